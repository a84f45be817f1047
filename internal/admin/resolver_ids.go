package admin

import (
	"context"
	"errors"

	"github.com/realmkeep/realmkeep/internal/access"
	"github.com/realmkeep/realmkeep/internal/fault"
	"github.com/realmkeep/realmkeep/internal/rekey"
	"github.com/realmkeep/realmkeep/internal/snapshot"
	"github.com/realmkeep/realmkeep/internal/store"
)

func (r Resolvers) planRekey(ctx context.Context, edit ResolverEdit, stored *snapshot.Resolver) (*rekey.Plan, error) {
	if err := r.req.RequireGlobal(access.WriteResolvers); err != nil {
		return nil, err
	}
	if edit.KeepIDs {
		return nil, fault.Invalid.New("the users' ids are either moved or kept; choose one")
	}
	whole, err := r.complete(edit, stored)
	if err != nil {
		return nil, err
	}
	plan, err := r.manager.PlanRekey(ctx, stored, whole.Settings)
	if err != nil && !errors.Is(err, store.ErrUnavailable) {
		const message = "nothing was changed, since the users have to be found under both the stored and the new settings: %s"
		return nil, fault.Unavailable.New(message, access.OutageReason(err)).Because(err)
	}
	return plan, err
}

// followIDs refuses an edit that would orphan what is kept about the users, unless there is a plan for that.
func (r Resolvers) followIDs(ctx context.Context, tx *store.Tx, stored *snapshot.Resolver, edit ResolverEdit, plan *rekey.Plan) error {
	isLinked := r.req.Snapshot.Link != nil // The link refuses other ids, with a plan too.
	if edit.KeepIDs || isLinked || !rekey.IsNeeded(r.manager.Types[stored.Type], stored.Settings, edit.Settings) {
		return nil
	}
	err := rekey.Apply(ctx, tx, edit.Name, plan)
	switch {
	case errors.Is(err, rekey.ErrNeeded):
		return fault.ConfigRefused.New("%v", err).For(fault.IDsChange)
	case errors.Is(err, rekey.ErrStale), errors.Is(err, rekey.ErrNobody):
		return fault.ConfigRefused.New("%v", err)
	case err == nil && plan != nil:
		r.req.Audit.Notef("%s", plan)
	}
	return err
}
