package account

import (
	"context"
	"errors"
	"net/http"
	"net/netip"
	"strings"
	"time"

	"github.com/realmkeep/realmkeep/internal/audit"
	"github.com/realmkeep/realmkeep/internal/auth"
	"github.com/realmkeep/realmkeep/internal/config"
	"github.com/realmkeep/realmkeep/internal/fault"
	"github.com/realmkeep/realmkeep/internal/store"
	"github.com/realmkeep/realmkeep/policy"
)

// Origin is what a front door knows about a request.
type Origin struct {
	// Action names it in the audit log, as in "DELETE /policy/<name>".
	Action string
	// Changes says that it may change something. Its caller is then checked afresh, and a failure is audited.
	Changes bool
	Client  netip.Addr
	Header  http.Header
}

// Request is one caller's request. Its methods are the use cases.
type Request struct {
	svc    *Service
	snap   *config.Snapshot
	origin Origin
	start  time.Time
	caller Caller
	// callerLinks reads an administrator's groups and roles, once.
	callerLinks policy.Links
	// isBasic says that the token stands for a password that comes with every request.
	isBasic bool

	// entry collects what the audit row will say.
	entry    audit.Entry
	policies []string
}

// Do is the only way to a Request. It checks the token, runs the use cases that work calls on one
// snapshot, and audits a refusal or a failed change. The error is always a *fault.Error.
func (s *Service) Do(ctx context.Context, origin Origin, token string, work func(*Request) error) error {
	presented, err := s.readToken(ctx, token)
	if err != nil {
		return translate(err, false)
	}
	r := s.begin(origin)
	defer r.snap.Release()
	if err := r.identify(ctx, presented); err != nil {
		return translate(err, false)
	}
	if err := work(r); err != nil {
		failure := translate(err, r.IsAdmin())
		if origin.Changes || failure.Kind == fault.Forbidden || failure.Kind == fault.NotAdmin {
			r.auditFailure(ctx, failure)
		}
		return failure
	}
	return nil
}

func (s *Service) begin(origin Origin) *Request {
	if origin.Header == nil {
		origin.Header = http.Header{} // To the policies, nil would mean "skip conditions on it".
	}
	return &Request{svc: s, snap: s.options.Config.Acquire(), origin: origin, start: time.Now()}
}

// Caller returns who asks.
func (r *Request) Caller() Caller { return r.caller }

// IsAdmin reports whether the caller is an administrator.
func (r *Request) IsAdmin() bool { return r.caller.Role == auth.Admin }

// RequireAdmin refuses ordinary users. The use cases do so too; a door calls it before it reads parameters.
func (r *Request) RequireAdmin() error {
	if r.caller.PasswordOnly {
		return errPasswordOnly
	}
	if !r.IsAdmin() {
		return fault.NotAdmin.New("this is for administrators; log in as one")
	}
	return nil
}

// commit makes a change to the service's own data and writes its audit row, as one transaction.
func (r *Request) commit(ctx context.Context, change store.Work) error {
	return r.svc.db.Write(ctx, r.audited(change))
}

func (r *Request) audited(change store.Work) store.Work {
	return func(ctx context.Context, tx *store.Tx) error {
		if change != nil {
			if err := change(ctx, tx); err != nil {
				return err
			}
		}
		return tx.Audit(ctx, r.auditEntry(1))
	}
}

func (r *Request) auditEntry(success int) audit.Entry {
	entry := r.entry
	entry.Date, entry.Duration = time.Now().UTC().Format(audit.DateLayout), time.Since(r.start).Seconds()
	entry.Action, entry.Success, entry.Node = r.origin.Action, success, r.svc.options.NodeName
	entry.Policies = strings.Join(r.policies, ", ")
	if r.origin.Client.IsValid() {
		entry.Client = r.origin.Client.String()
	}
	// Two superuser realms may have administrators of the same name.
	if r.IsAdmin() && r.caller.Realm != "" && len(r.svc.options.SuperuserRealms) > 1 {
		entry.Administrator += "@" + r.caller.Realm
	}
	return entry
}

func (r *Request) auditFailure(ctx context.Context, failure *fault.Error) {
	r.note(failure.Message)
	r.auditUnsuccessful(ctx, failure)
}

func (r *Request) auditUnsuccessful(ctx context.Context, cause error) {
	err := cause
	if !errors.Is(cause, store.ErrUnavailable) {
		err = r.svc.db.Write(ctx, func(ctx context.Context, tx *store.Tx) error { return tx.Audit(ctx, r.auditEntry(0)) })
	}
	if err != nil {
		r.svc.options.Log.ErrorContext(ctx, "an audit row could not be written", "row", r.auditEntry(0), "error", err)
	}
}

// note adds to the audit row's info. It must never be given a secret.
func (r *Request) note(info string) {
	if r.entry.Info != "" {
		r.entry.Info += "; "
	}
	r.entry.Info += info
}
