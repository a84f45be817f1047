// Package admin holds the use cases on the service itself: resolvers, realms, policies, the audit log
// and the resolvers' health. Its types group them by what they work on, and each value serves one request.
package admin

import (
	"context"

	"github.com/realmkeep/realmkeep/internal/access"
	"github.com/realmkeep/realmkeep/internal/login"
	"github.com/realmkeep/realmkeep/internal/mfalink"
	"github.com/realmkeep/realmkeep/internal/snapshot"
	"github.com/realmkeep/realmkeep/internal/store"
)

// request is what the use cases of one request share.
type request struct {
	req     *access.Request
	manager *snapshot.Manager
	logins  *login.Service
}

// The groups of use cases.
type (
	// Resolvers are the connections to user stores.
	Resolvers struct{ request }
	// Realms are the lists of resolvers in which names are looked up.
	Realms struct{ request }
	// Policies say who may do what.
	Policies struct{ request }
	// AuditLog is the record of changes, logins and refusals.
	AuditLog struct{ request }
)

// UseCases are all of this package's use cases.
type UseCases struct {
	Resolvers Resolvers
	Realms    Realms
	Policies  Policies
	AuditLog  AuditLog
}

// For returns the use cases for one request.
func For(req *access.Request, logins *login.Service) UseCases {
	r := request{req: req, manager: req.Node.Snapshots, logins: logins}
	return UseCases{Resolvers{r}, Realms{r}, Policies{r}, AuditLog{r}}
}

// changeConfig makes a change of the configuration and writes its audit row, as one transaction. Its steps
// may run twice, and its Finish may be nil.
func (r request) changeConfig(ctx context.Context, op access.Operation, change mfalink.Change) error {
	if err := r.logins.Recheck(ctx, r.req); err != nil {
		return err
	}
	if err := r.req.RequireGlobal(op); err != nil {
		return err
	}
	edit, trail := change.Edit, r.req.Audit
	change.Apply = func(ctx context.Context, tx *store.Tx, before *snapshot.Snapshot) error {
		r.req.Audit = trail
		// Asked again under the lock, or a request under way could bring back the policy that was its right.
		if err := r.req.Under(before).RequireGlobal(op); err != nil {
			return err
		}
		return edit.Apply(ctx, tx, before)
	}
	change.Finish = func(ctx context.Context, tx *store.Tx, after *snapshot.Snapshot) error {
		if edit.Finish != nil {
			if err := edit.Finish(ctx, tx, after); err != nil {
				return err
			}
		}
		return r.req.AuditSuccess(ctx, tx)
	}
	return change.Make(ctx, r.manager)
}

// applying returns a change of one step.
func applying(step snapshot.Step) mfalink.Change {
	return mfalink.Change{Edit: snapshot.Edit{Apply: step}}
}
