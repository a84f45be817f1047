package users

import (
	"cmp"
	"context"
	"slices"
	"time"

	"github.com/realmkeep/realmkeep/internal/access"
	"github.com/realmkeep/realmkeep/internal/edumfa"
	"github.com/realmkeep/realmkeep/internal/mfalink"
	"github.com/realmkeep/realmkeep/internal/store"
	"github.com/realmkeep/realmkeep/policy"
	"github.com/realmkeep/realmkeep/realm"
	"github.com/realmkeep/realmkeep/resolver"
)

// tokensTimeout keeps an MFA server that hangs from holding up the rest of a status.
const tokensTimeout = 3 * time.Second

// Status says why a user can log in or cannot. A time is nil where it is not known.
type Status struct {
	State resolver.State `json:"state"`
	// StateSource is "store" or "service".
	StateSource string `json:"state_source"`
	// Reason is nil in a user's own.
	Reason           *string    `json:"reason,omitempty"`
	Expires          *time.Time `json:"expires"`
	PausedUntil      *time.Time `json:"paused_until"`
	LastLogin        *time.Time `json:"last_login"`
	LastFailure      *time.Time `json:"last_failure"`
	LastFailureCause *string    `json:"last_failure_cause"`
	PasswordChanged  *time.Time `json:"password_changed"`
	LoginMode        string     `json:"login_mode"`
	// NoPassword is false where the store does not tell.
	NoPassword bool `json:"-"`
	// Tokens is nil without a linked MFA server, and where TokensMissing says why it could not be asked.
	Tokens        []edumfa.Token `json:"tokens,omitzero"`
	TokensMissing string         `json:"tokens_missing,omitempty"`
}

// Status returns a user's. One's own needs no policy.
func (u Users) Status(ctx context.Context, ref access.Ref) (Status, error) {
	target, err := u.locateForStatus(ctx, ref)
	if err != nil {
		return Status{}, err
	}
	marks, marksErr := u.req.WholeMarks(ctx, target.User)
	events, pausedUntil, eventsErr := u.historyOf(ctx, target.User)
	details, detailsErr := detailsOf(ctx, target.User)
	mode, modeErr := u.loginModeOf(ctx, target)
	if err := cmp.Or(marksErr, eventsErr, detailsErr, modeErr); err != nil {
		return Status{}, err
	}

	status := Status{
		State:       cmp.Or(access.StateOf(target.State, marks), resolver.Active),
		StateSource: "service",
		Expires:     known(marks.Join(store.Marks{Expires: details.Expires}).Expires),
		PausedUntil: known(pausedUntil),
		LastLogin:   known(events[store.LoggedIn].Made),
		LastFailure: known(events[store.LoginFailed].Made),
		LoginMode:   mode,
		NoPassword:  details.NoPassword,
	}
	if status.State == target.State {
		status.StateSource = "store"
	}
	if status.LastFailure != nil {
		status.LastFailureCause = new(events[store.LoginFailed].Cause)
	}
	status.PasswordChanged = known(slices.MaxFunc([]time.Time{events[store.PasswordChanged].Made, details.PasswordChanged}, time.Time.Compare))
	if !u.req.IsCaller(ctx, target.User) {
		status.Reason = &marks.Reason
	}
	if u.req.Snapshot.Link != nil {
		if status.Tokens, err = u.tokensOf(ctx, target.User); err != nil {
			status.TokensMissing = access.Translate(mfalink.Fault(err), false).Message
		}
	}
	return status, nil
}

// tokensOf asks the MFA server with the caller's own right.
func (r request) tokensOf(ctx context.Context, user realm.User) ([]edumfa.Token, error) {
	client, err := r.logins.MFAClient(ctx, r.req)
	if err != nil {
		return nil, err
	}
	ctx, cancel := context.WithTimeout(ctx, tokensTimeout)
	defer cancel()
	return client.TokensOf(ctx, user.Source.Name(), user.ID)
}

// historyOf returns a user's latest events and pause, in any resolver that has them.
func (r request) historyOf(ctx context.Context, user realm.User) (latest map[store.EventKind]store.Event, pausedUntil time.Time, err error) {
	latest = map[store.EventKind]store.Event{}
	for _, self := range append([]realm.User{user}, r.req.Aliases(ctx, user).Found...) {
		events, err := r.db.Events(ctx, access.IdentityOf(self))
		if err != nil {
			return nil, pausedUntil, err
		}
		for kind, event := range events {
			if event.Made.After(latest[kind].Made) {
				latest[kind] = event
			}
		}
		if until := r.logins.PausedUntil(ctx, access.IdentityOf(self)); until.After(pausedUntil) {
			pausedUntil = until
		}
	}
	return latest, pausedUntil, nil
}

func known(when time.Time) *time.Time {
	if when.IsZero() {
		return nil
	}
	return new(when.UTC().Truncate(time.Second))
}

// locateForStatus reads past the resolver's cache: a helpdesk asks because something has just gone wrong.
func (u Users) locateForStatus(ctx context.Context, ref access.Ref) (access.Target, error) {
	caller := u.req.Caller
	if err := caller.Admit(access.ReadStatus); err != nil {
		return access.Target{}, err
	}
	ref = u.req.Settle(ctx, ref)
	named := ref
	named.Realm = cmp.Or(realm.Normalize(ref.Realm), u.req.Snapshot.Realms.Default())
	namesNobody := ref.Name == "" && ref.ID == ""
	namesSelf := u.IsSelf(named) && cmp.Or(ref.Resolver, caller.Owner.Resolver) == caller.Owner.Resolver

	target := access.Target{User: caller.User, Realm: caller.Realm}
	var err error
	if caller.IsLocalAdmin() || !namesNobody && !namesSelf {
		if target, err = u.req.Locate(ctx, ref, access.ReadStatus); err != nil {
			return target, err
		}
	}
	if target.Source.Schema().CacheFor > 0 {
		target.User, err = target.Source.ByID(ctx, target.ID)
	}
	return target, err
}

// loginModeOf answers for any client, since the user's is not known.
func (r request) loginModeOf(ctx context.Context, target access.Target) (string, error) {
	question := r.req.FutureQuestion(policy.LoginMode, r.req.About(ctx, target.Realm, target.User))
	question.Scope, question.AnyClient = policy.ScopeWebUI, true
	decision, err := r.req.Decide(question)
	return decision.Value(policy.LoginUserStore), err
}
