package login

import (
	"context"
	"crypto/rand"
	"errors"
	"net/url"
	"slices"
	"strings"

	"github.com/realmkeep/realmkeep/internal/access"
	"github.com/realmkeep/realmkeep/internal/edumfa"
	"github.com/realmkeep/realmkeep/internal/fault"
	"github.com/realmkeep/realmkeep/internal/metrics"
	"github.com/realmkeep/realmkeep/internal/store"
	"github.com/realmkeep/realmkeep/policy"
)

// ConsoleSettings are what the scope webui tells a console.
type ConsoleSettings struct{ LogoutTime, UserPageSize, AuditPageSize int }

// Credentials are what somebody logs in with.
type Credentials struct {
	Login, Realm, Password string
	// DefaultRealm, if set, stands in for the service's.
	DefaultRealm string
	// TransactionID answers a challenge of the MFA server.
	TransactionID string
	// Bind marks an LDAP bind. Its Login is a name in Realm as it stands, and it cannot go on to change a password.
	Bind bool
	// Others are the request's further parameters, for a linked MFA server.
	Others url.Values
	// TakesMFAAdmins lets in a local administrator of a linked MFA server whom this service does not know.
	TakesMFAAdmins bool

	// basic marks HTTP Basic.
	basic bool
}

// Session is the outcome of a login. It has a Token or a Challenge.
type Session struct {
	Token       string
	Challenge   *Challenge
	Role        access.Role
	Name, Realm string
	// PasswordOnly says that the token can do nothing but change the password.
	PasswordOnly  bool
	Rights, Menus []string
	ConsoleSettings

	// MFA is a linked MFA server's answer, if that counts. Its token is not for the client.
	MFA *edumfa.Login

	// secondFactor says that the MFA server checked the login.
	secondFactor bool
}

// Login checks credentials and makes a token. The error is always a *fault.Error.
func (s *Service) Login(ctx context.Context, origin access.Origin, credentials Credentials) (Session, error) {
	session, err := s.startSession(ctx, origin, credentials)
	if session.Challenge != nil {
		s.node.Metrics.LoggedIn(metrics.Challenged)
	} else {
		s.node.Metrics.LoggedIn(Outcome(err))
	}
	return session, err
}

func (s *Service) startSession(ctx context.Context, origin access.Origin, credentials Credentials) (Session, error) {
	if strings.TrimSpace(credentials.Login) == "" {
		return Session{}, fault.NoUsername.New("username is required")
	}
	// Read before the password is checked, so that a reset under way ends this login too.
	seq, err := s.options.Feed.CatchUp(ctx)
	if err != nil {
		return Session{}, access.Translate(err, false)
	}
	r := s.node.Begin(origin)
	defer r.End()
	if err := r.CheckClient(); err != nil {
		return Session{}, access.Translate(err, false)
	}
	check := &credentialCheck{service: s, request: r, Credentials: credentials}
	if err := check.run(ctx); err != nil {
		return Session{}, s.refuse(ctx, r, err)
	}
	session := Session{Challenge: check.challenge, Role: r.Caller.Role, Name: r.Caller.Name, Realm: r.Caller.Realm, secondFactor: r.Caller.SecondFactor}
	session.MFA = check.mfaLogin
	if session.Challenge != nil {
		r.AuditFailure(ctx, errors.New("the MFA server sent a challenge"))
		return session, nil
	}
	if !r.Caller.SecondFactor && !r.Caller.PassOnly {
		session.MFA = check.alsoLogInThere(ctx)
	}
	if r.Caller.PasswordOnly {
		session.MFA = nil
	}
	if err := s.issueToken(ctx, r, &session, seq); err != nil {
		return Session{}, s.refuse(ctx, r, err)
	}
	return session, nil
}

// refuse audits a login that failed, and holds the answer back so that its time tells nothing.
func (s *Service) refuse(ctx context.Context, r *access.Request, err error) error {
	note := noteEvent(r, store.LoginFailed, failureOf(err))
	if isWrongLogin(err) {
		r.AuditFailure(ctx, err, note)
		s.pacer.Wait(ctx, r.Start)
		return fault.WrongCredentials.New("wrong credentials; check the name, the realm and the password")
	}
	failure := access.Translate(err, false)
	r.AuditFailure(ctx, failure, note)
	if failure.RetryAfter > 0 {
		s.pacer.Brake(ctx, r.Start)
	} else if failure.Kind == fault.Forbidden { // A bind words it as a wrong password.
		s.pacer.Wait(ctx, r.Start)
	}
	return failure
}

func (s *Service) issueToken(ctx context.Context, r *access.Request, session *Session, seq int64) (err error) {
	r.Caller.ID = rand.Text()
	r.Caller.Seq = seq
	r.Caller.Issued = r.Start
	r.Caller.Client = r.Origin.Client
	r.Caller.HasMFALogin = session.MFA != nil
	session.PasswordOnly = r.Caller.PasswordOnly
	if session.Rights, session.Menus, err = rightsOf(ctx, r); err != nil {
		return err
	}
	if session.ConsoleSettings, err = consoleSettings(ctx, r); err != nil {
		return err
	}
	if session.Token, err = s.signer.Sign(r.Caller.Token); err != nil {
		return err
	}
	if session.MFA != nil {
		session.addMFARights(r.Scope())
	}
	return r.Commit(ctx, func(ctx context.Context, tx *store.Tx) error {
		if session.MFA != nil {
			if err := s.keepMFALogin(ctx, tx, r.Caller.Token, session.MFA.Token); err != nil {
				return err
			}
		}
		return noteEvent(r, store.LoggedIn, "")(ctx, tx)
	})
}

// rightsOf tells a console what to offer. It grants nothing.
func rightsOf(ctx context.Context, r *access.Request) (rights, menus []string, err error) {
	if r.Caller.PasswordOnly {
		return []string{policy.UpdateUser}, []string{"users"}, nil
	}
	rights, menus = []string{}, []string{}
	if r.Caller.PassOnly {
		return rights, menus, nil
	}
	about := r.Reach(ctx)
	for _, action := range policy.Definitions(r.Scope()) {
		decision, err := r.Decide(r.FutureQuestion(action.Name, about))
		if err != nil {
			return nil, nil, err
		}
		if !decision.Allowed {
			continue
		}
		for _, rule := range decision.Rules {
			rights = append(rights, rule.Action.String())
		}
		if action.Menu != "" && !slices.Contains(menus, action.Menu) {
			menus = append(menus, action.Menu)
		}
	}
	slices.Sort(rights)
	return slices.Compact(rights), menus, nil
}

func consoleSettings(ctx context.Context, r *access.Request) (settings ConsoleSettings, err error) {
	settings = ConsoleSettings{LogoutTime: 120, UserPageSize: 15, AuditPageSize: 10}
	for action, value := range map[string]*int{
		policy.LogoutTime: &settings.LogoutTime, policy.UserPageSize: &settings.UserPageSize, policy.AuditPageSize: &settings.AuditPageSize,
	} {
		if *value, err = ConsoleSetting(ctx, r, action, *value); err != nil {
			break
		}
	}
	return settings, err
}

// ConsoleSetting returns a number of the scope webui for the caller, or the fallback if no policy has it.
func ConsoleSetting(ctx context.Context, r *access.Request, action string, fallback int) (int, error) {
	question := r.FutureQuestion(action, r.Self(ctx))
	question.Scope = policy.ScopeWebUI
	decision, err := r.Decide(question)
	return decision.Int(fallback), err
}
