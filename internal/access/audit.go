package access

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/realmkeep/realmkeep/internal/audit"
	"github.com/realmkeep/realmkeep/internal/store"
	"github.com/realmkeep/realmkeep/policy"
	"github.com/realmkeep/realmkeep/realm"
)

// Trail collects what a request's audit row will say.
type Trail struct {
	audit.Entry
	policies []string
}

// Notef adds to the row's info. It must never be given a secret.
func (t *Trail) Notef(format string, args ...any) {
	if t.Info != "" {
		t.Info += "; "
	}
	t.Info += fmt.Sprintf(format, args...)
}

// Concerns names the user whom the row is about.
func (t *Trail) Concerns(realmName string, user realm.User) {
	t.Realm, t.Resolver = realmName, user.Source.Name()
	t.User, t.UserID = user.Name, user.ID
}

// Cite adds the policies behind a decision to the audit row.
func (r *Request) Cite(decision policy.Decision) {
	if !r.Origin.Changes && decision.Allowed {
		return // A read that is allowed gets no row.
	}
	for _, source := range decision.Sources() {
		if !slices.Contains(r.Audit.policies, source) {
			r.Audit.policies = append(r.Audit.policies, source)
		}
	}
}

// Commit makes a change to the service's own data and writes the audit row, as one transaction.
// The change may be nil.
func (r *Request) Commit(ctx context.Context, change store.Work) error {
	return r.Node.DB.Write(ctx, func(ctx context.Context, tx *store.Tx) error {
		if change != nil {
			if err := change(ctx, tx); err != nil {
				return err
			}
		}
		return r.AuditSuccess(ctx, tx)
	})
}

// AuditSuccess writes the row of a request that succeeded, within the transaction of its change.
func (r *Request) AuditSuccess(ctx context.Context, tx *store.Tx) error {
	entry := r.auditEntry()
	entry.Success = 1
	return tx.Audit(ctx, entry)
}

// AuditFailure writes the row of a request that failed, together with what else records that. If the
// database is away, the row goes to the log.
func (r *Request) AuditFailure(ctx context.Context, failure error, more ...store.Work) {
	r.Audit.Notef("%v", failure)
	entry := r.auditEntry()
	err := failure
	if !errors.Is(failure, store.ErrUnavailable) {
		err = r.Node.DB.Write(ctx, func(ctx context.Context, tx *store.Tx) error {
			for _, work := range more {
				if err := work(ctx, tx); err != nil {
					return err
				}
			}
			return tx.Audit(ctx, entry)
		})
	}
	if err != nil {
		r.logUnwrittenRow(ctx, entry, err)
	}
}

// logUnwrittenRow keeps an audit row that the database did not take.
func (r *Request) logUnwrittenRow(ctx context.Context, entry audit.Entry, cause error) {
	r.Node.Log.ErrorContext(ctx, "an audit row could not be written", "row", entry, "error", cause)
	r.Node.Metrics.LostAuditRows("database", 1)
	r.Node.DB.CopyAudit(entry)
}

func (r *Request) auditEntry() audit.Entry {
	entry := r.Audit.Entry
	entry.Date = time.Now().UTC().Format(audit.DateLayout)
	entry.Duration = time.Since(r.Start).Seconds()
	entry.Action = r.Origin.Action
	entry.Node = r.Node.Name
	entry.Policies = strings.Join(r.Audit.policies, ", ")
	if r.Origin.Client.IsValid() {
		entry.Client = r.Origin.Client.String()
	}
	// Two superuser realms may have administrators of the same name.
	if r.Caller.IsAdmin() && r.Caller.Realm != "" && len(r.Node.SuperuserRealms) > 1 {
		entry.Administrator += "@" + r.Caller.Realm
	}
	return entry
}
