package users

import (
	"context"
	"runtime/debug"
	"strings"
	"sync"
	"time"

	"github.com/realmkeep/realmkeep/internal/access"
	"github.com/realmkeep/realmkeep/internal/fault"
	"github.com/realmkeep/realmkeep/internal/gate"
	"github.com/realmkeep/realmkeep/internal/login"
	"github.com/realmkeep/realmkeep/internal/store"
	"github.com/realmkeep/realmkeep/internal/text"
	"github.com/realmkeep/realmkeep/policy"
	"github.com/realmkeep/realmkeep/realm"
	"github.com/realmkeep/realmkeep/resolver"
)

const (
	recoveryLinkLife = time.Hour
	maxMailsAnHour   = 3
	// recoveryReplyTime is how long every request for a link takes, whatever becomes of it.
	recoveryReplyTime = 300 * time.Millisecond
	// maxRecoveries may be at work at once, each for at most recoveryTimeout.
	maxRecoveries   = 64
	recoveryTimeout = 30 * time.Second
)

// Recovery has the use cases for users who have forgotten their password, and so have no token.
type Recovery struct {
	node    *access.Node
	logins  *login.Service
	slots   chan struct{}
	running sync.WaitGroup
}

// NewRecovery returns the use cases of one node.
func NewRecovery(node *access.Node, logins *login.Service) *Recovery {
	return &Recovery{node: node, logins: logins, slots: make(chan struct{}, maxRecoveries)}
}

// Wait returns when no work is left over from a request.
func (rec *Recovery) Wait() { rec.running.Wait() }

// IsOffered reports whether anybody can get a link by asking.
func (rec *Recovery) IsOffered() bool {
	if checkLinksAreOn(rec.node, true) != nil {
		return false
	}
	r := rec.node.Begin(access.Origin{})
	defer r.End()
	question := r.FutureQuestion(policy.PasswordReset, access.Anybody())
	question.AnyClient = true
	decision, _ := r.Snapshot.Policies.Decide(question) // An error refuses.
	return decision.Allowed
}

// Forgetter is who somebody says that they are.
type Forgetter struct {
	Login, Realm string
	// DefaultRealm, if set, stands in for the service's.
	DefaultRealm string
	// Email, unless empty, must be theirs.
	Email string
}

// AskForLink mails a link if the user can have one. Neither the answer nor its time says whether: the work
// is done apart from the request, and the audit log has the cause. The error is always a *fault.Error.
func (rec *Recovery) AskForLink(ctx context.Context, origin access.Origin, who Forgetter) error {
	due := time.After(recoveryReplyTime)
	if err := checkLinksAreOn(rec.node, true); err != nil {
		return err
	}
	origin.Header = origin.Header.Clone() // The work may outlive the request.
	r, err := rec.begin(ctx, origin)
	if err != nil {
		return access.Translate(err, false)
	}
	select {
	case rec.slots <- struct{}{}:
	default:
		r.End()
		return access.Translate(gate.ErrBusy, false)
	}
	rec.running.Go(func() {
		defer func() { <-rec.slots }()
		defer r.End()
		rec.workApart(ctx, r, who)
	})
	select {
	case <-due:
	case <-ctx.Done():
	}
	return nil
}

// begin counts a request against its address. Unless it fails, the request must be ended.
func (rec *Recovery) begin(ctx context.Context, origin access.Origin) (*access.Request, error) {
	r := rec.node.Begin(origin)
	err := r.CheckClient()
	if err == nil {
		err = rec.logins.CountRecoveryRequest(ctx, origin.Client)
	}
	if err != nil {
		r.End()
		return nil, err
	}
	return r, nil
}

func (rec *Recovery) workApart(ctx context.Context, r *access.Request, who Forgetter) {
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), recoveryTimeout)
	defer cancel()
	// Nothing above this goroutine could recover, so one faulty resolver would end the process.
	defer func() {
		if cause := recover(); cause != nil {
			rec.node.Log.ErrorContext(ctx, "a request for a reset link failed", "panic", cause, "stack", string(debug.Stack()))
		}
	}()
	if err := rec.mailLink(ctx, r, who); err != nil {
		r.AuditFailure(ctx, access.Translate(err, true))
	}
}

func (rec *Recovery) mailLink(ctx context.Context, r *access.Request, who Forgetter) error {
	if err := rec.logins.Refresh(ctx, r); err != nil {
		return err
	}
	realmName, user, err := login.FindUser(ctx, r, login.Credentials{Login: who.Login, Realm: who.Realm, DefaultRealm: who.DefaultRealm})
	if err != nil {
		return err
	}
	r.SetCaller(ctx, access.Recoverer(realmName, user))
	u := rec.requestOf(r, func(ctx context.Context, r *access.Request) error {
		return becomeUser(ctx, r, realmName, access.IdentityOf(user))
	})
	var link ResetLink
	d, err := u.changeUser(ctx, access.Ref{}, access.UpdateUser, func(ctx context.Context, d *diff) (err error) {
		if err := u.checkMayAsk(ctx, d.User, who.Email); err != nil {
			return err
		}
		if link, err = u.planLink(ctx, d, recoveryLinkLife); err == nil {
			r.Audit.Notef("a reset link is mailed")
		}
		return err
	})
	if err != nil {
		return err
	}
	return u.mailLink(ctx, d, link)
}

// requestOf returns a request whose writes, once they have their locks, ask identify who the caller is.
func (rec *Recovery) requestOf(r *access.Request, identify func(context.Context, *access.Request) error) request {
	recheck := func(ctx context.Context, r *access.Request) error {
		if err := rec.logins.Refresh(ctx, r); err != nil {
			return err
		}
		return identify(ctx, r)
	}
	return request{req: r, db: rec.node.DB, logins: rec.logins, recheck: recheck}
}

// becomeUser reads a user afresh, and makes them the request's caller.
func becomeUser(ctx context.Context, r *access.Request, realmName string, who store.Identity) error {
	if _, isMember := r.Snapshot.Member(realmName, who.Resolver); !isMember {
		return resolver.ErrNotFound
	}
	user, err := r.Snapshot.Realms.Source(who.Resolver).ByID(ctx, who.UserID)
	if err == nil {
		r.SetCaller(ctx, access.Recoverer(realmName, user))
	}
	return err
}

func (r request) checkMayAsk(ctx context.Context, user realm.User, email string) error {
	rules, err := r.req.RecoveryRules(ctx)
	if err != nil {
		return err
	}
	if rules.Refusal != nil {
		return rules.Refusal
	}
	if err := r.checkAddress(ctx, user); err != nil {
		return err
	}
	if email = strings.TrimSpace(email); email != "" && !text.SameName(email, addressOf(user)) {
		return fault.Invalid.New("the address that was sent is not the user's")
	}

	var mails int64
	for _, self := range append([]realm.User{user}, r.req.Aliases(ctx, user).Found...) {
		count, err := r.db.CountRecoveryMails(ctx, access.IdentityOf(self))
		if err != nil {
			return err
		}
		mails += count
	}
	if mails >= maxMailsAnHour {
		return fault.Throttled.New("the user has had %d links within an hour", maxMailsAnHour)
	}
	return nil
}
