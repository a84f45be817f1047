package transfer

import (
	"context"
	"errors"

	"github.com/realmkeep/realmkeep/internal/rekey"
	"github.com/realmkeep/realmkeep/internal/snapshot"
	"github.com/realmkeep/realmkeep/internal/transfer/configfile"
	"github.com/realmkeep/realmkeep/resolver"
)

// planRekeys asks the user stores before the transaction begins.
func (im *importer) planRekeys(ctx context.Context) error {
	if !im.Rekey {
		return nil
	}
	current := im.manager.Acquire()
	defer current.Release()
	im.rekeys = map[string]*rekey.Plan{}
	for _, r := range im.file.Resolvers {
		stored := current.Resolvers[r.Name]
		if stored == nil {
			continue
		}
		settings, err := im.settingsOf(r, stored)
		if err == nil {
			im.rekeys[r.Name], err = im.manager.PlanRekey(ctx, stored, settings)
		}
		if err != nil {
			return r.Errorf("%s: %v", named("resolver", r.Name), err)
		}
	}
	return nil
}

// followIDs takes nil for a resolver that is new.
func (im *importer) followIDs(ctx context.Context, r configfile.Resolver, stored *snapshot.Resolver, settings resolver.Settings) error {
	if stored == nil || !rekey.IsNeeded(im.manager.Types[r.Type], stored.Settings, settings) {
		return nil
	}
	subject, plan := named("resolver", r.Name), im.rekeys[r.Name]
	err := rekey.Apply(ctx, im.tx, r.Name, plan)
	if errors.Is(err, rekey.ErrNeeded) {
		im.refusals = append(im.refusals, r.Errorf("%s: %v; add --rekey to move them by login name", subject, err))
		return nil
	}
	if err != nil || plan == nil {
		return err
	}
	im.Changed[len(im.Changed)-1] += "; " + plan.String()
	for _, user := range plan.Missing {
		im.Warnf("%s: the user %q with the id %q was not found, so what is kept about them is set aside", subject, user.Name, user.ID)
	}
	return nil
}
