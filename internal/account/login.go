package account

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/realmkeep/realmkeep/internal/auth"
	"github.com/realmkeep/realmkeep/internal/fault"
	"github.com/realmkeep/realmkeep/internal/metrics"
	"github.com/realmkeep/realmkeep/internal/passhash"
	"github.com/realmkeep/realmkeep/internal/store"
	"github.com/realmkeep/realmkeep/internal/text"
	"github.com/realmkeep/realmkeep/policy"
	"github.com/realmkeep/realmkeep/realm"
	"github.com/realmkeep/realmkeep/resolver"
)

// maxLoginLength is well above a name and a realm of the greatest length.
const maxLoginLength = 1024

// Credentials are what somebody logs in with.
type Credentials struct {
	Login, Realm, Password string
	// DefaultRealm, if set, stands in for the service's.
	DefaultRealm string
	// TransactionID answers a challenge of the MFA server.
	TransactionID string
}

// Session is the outcome of a login. It has a Token or a Challenge.
type Session struct {
	Token       string
	Challenge   *auth.Challenge
	Role        auth.Role
	Name, Realm string
	// PasswordOnly says that the token can do nothing but change the password.
	PasswordOnly  bool
	Rights, Menus []string
	LogoutTime    int

	secondFactor bool
}

// wrongLogin is a refusal whose cause goes into the audit row alone.
type wrongLogin struct{ cause string }

func (w wrongLogin) Error() string { return w.cause }

func isWrongLogin(err error) bool {
	_, wrong := errors.AsType[wrongLogin](err)
	return wrong
}

// Login checks credentials and makes a token. The error is always a *fault.Error.
func (s *Service) Login(ctx context.Context, origin Origin, credentials Credentials) (Session, error) {
	session, err := s.startSession(ctx, origin, credentials)
	if session.Challenge != nil {
		s.options.Metrics.LoggedIn(metrics.Challenged)
	} else {
		s.options.Metrics.LoggedIn(outcome(err))
	}
	return session, err
}

func (s *Service) startSession(ctx context.Context, origin Origin, credentials Credentials) (Session, error) {
	if strings.TrimSpace(credentials.Login) == "" {
		return Session{}, fault.NoUsername.New("username is required")
	}
	// Read before the password is checked, so that a reset under way ends this login too.
	seq, err := s.feed.CatchUp(ctx)
	if err != nil {
		return Session{}, translate(err, false)
	}
	r := s.begin(origin)
	defer r.snap.Release()
	session, err := r.login(ctx, credentials, seq)
	if err == nil {
		return session, nil
	}
	if !isWrongLogin(err) {
		failure := translate(err, false)
		if r.auditFailure(ctx, failure); failure.RetryAfter > 0 {
			s.pacer.Brake(ctx, r.start)
		}
		return Session{}, failure
	}
	r.note(err.Error())
	r.auditUnsuccessful(ctx, nil)
	s.pacer.Wait(ctx, r.start)
	return Session{}, fault.WrongCredentials.New("wrong credentials; check the name, the realm and the password")
}

func (r *Request) login(ctx context.Context, credentials Credentials, seq int64) (Session, error) {
	r.entry.User, r.entry.Realm = r.snap.Realms.Split(credentials.Login, credentials.Realm)
	fromAddress, err := r.svc.options.Throttle.Reserve(ctx, auth.AddressCounter(r.origin.Client))
	if err != nil {
		return Session{}, err
	}
	wrong := true
	defer func() { fromAddress.End(wrong) }()
	challenge, err := r.authenticate(ctx, credentials)
	if wrong = isWrongLogin(err); err != nil {
		return Session{}, err
	}

	session := Session{Challenge: challenge, Role: r.caller.Role, Name: r.caller.Name, Realm: r.caller.Realm, secondFactor: r.caller.secondFactor}
	if challenge != nil {
		r.note("the MFA server sent a challenge")
		r.auditUnsuccessful(ctx, nil)
		return session, nil
	}
	r.caller.Seq, r.caller.Issued = seq, time.Now()
	if err := r.describeRights(ctx, &session); err != nil {
		return Session{}, err
	}
	if session.Token, err = r.svc.signer.Sign(r.caller.Token); err != nil {
		return Session{}, err
	}
	return session, r.commit(ctx, nil)
}

// authenticate tries the local administrator of that name, then the realm's user. Unless it fails, the
// request has its caller afterwards.
func (r *Request) authenticate(ctx context.Context, c Credentials) (challenge *auth.Challenge, err error) {
	if !text.Storable(c.Login+c.Realm+c.Password) || len(c.Login) > maxLoginLength || utf8.RuneCountInString(c.Password) > policy.MaxPasswordLength {
		return nil, wrongLogin{"the name or the password is too long or is not text"}
	}
	admin, err := r.svc.db.Admin(ctx, strings.TrimSpace(c.Login))
	if errors.Is(err, store.ErrNotFound) {
		return r.authenticateUser(ctx, c, true)
	} else if err != nil {
		return nil, err
	}
	owner := store.Identity{UserID: admin.Name}
	attempt, err := r.svc.options.Throttle.Reserve(ctx, auth.UserCounter(owner))
	if err != nil {
		return nil, err
	}
	wrong := false
	defer func() { attempt.End(wrong) }()
	right, err := passhash.Verify(ctx, admin.PasswordHash, c.Password)
	if err != nil {
		return nil, err
	}
	if right {
		r.entry.User, r.entry.Realm = "", ""
		r.become(ctx, Caller{Token: auth.Token{Role: auth.Admin, Name: admin.Name, Owner: owner}})
		return nil, nil
	}
	// An ordinary user may have the same name. Whatever else happens, it was a wrong guess at this password.
	challenge, err = r.authenticateUser(ctx, c, false)
	if wrong = err != nil; isWrongLogin(err) && r.entry.UserID == "" {
		r.entry.User, r.entry.Realm, r.entry.Administrator = "", "", admin.Name
		err = wrongLogin{"wrong password"}
	}
	return challenge, err
}

func (r *Request) authenticateUser(ctx context.Context, c Credentials, countUnknown bool) (*auth.Challenge, error) {
	name, realmName := r.snap.Realms.Split(c.Login, c.Realm)
	realmName = cmp.Or(realmName, c.DefaultRealm, r.snap.Realms.Default())
	r.entry.Realm = realmName
	user, err := realm.User{}, resolver.ErrNotFound
	if home := r.snap.Realms.Realm(realmName); home != nil && name != "" {
		user, err = home.Find(ctx, name, realm.Fresh)
	}
	counter := auth.NameCounter(realmName, name)
	switch {
	case err == nil:
		r.concerns(realmName, user)
		counter = auth.UserCounter(identityOf(user))
	case !errors.Is(err, resolver.ErrNotFound) && !errors.Is(err, resolver.ErrAmbiguous):
		return nil, err
	case !countUnknown:
		return nil, wrongLogin{err.Error()}
	}
	attempt, reserveErr := r.svc.options.Throttle.Reserve(ctx, counter)
	if reserveErr != nil {
		return nil, reserveErr
	}
	wrong := true
	defer func() { attempt.End(wrong) }()
	if err != nil {
		return nil, wrongLogin{err.Error()}
	}
	challenge, err := r.checkLogin(ctx, realmName, user, c)
	// A second challenge in answer to the first may be a wrong one-time password.
	wrong = isWrongLogin(err) || challenge != nil && c.TransactionID != ""
	return challenge, err
}

func (r *Request) checkLogin(ctx context.Context, realmName string, user realm.User, c Credentials) (challenge *auth.Challenge, err error) {
	token := auth.Token{Role: r.svc.roleIn(realmName), Name: user.Name, Realm: realmName, Owner: identityOf(user)}
	if isBarred(user.State) {
		return nil, wrongLogin{fmt.Sprintf("the account is %s", user.State)}
	}
	if token.Role == auth.Admin {
		if clash, err := r.hasLocalAdminsName(ctx, user); err != nil {
			return nil, err
		} else if clash {
			return nil, wrongLogin{"a local administrator has the same name"}
		}
	}
	decision, refusal := r.setting(policy.ScopeWebUI, policy.LoginMode, r.about(ctx, realmName, user))
	r.cite(decision)
	mode := decision.Value(policy.LoginUserStore)
	if mode == policy.LoginMFA {
		challenge, err = r.checkSecondFactor(ctx, realmName, user, c)
	} else {
		token.PasswordOnly, err = r.checkPassword(ctx, user, c.Password)
	}
	// The policy's refusal comes after the password, or it would tell anybody that the user exists.
	if mode == policy.LoginDisabled {
		refusal = fault.Forbidden.New("a policy has turned your login off; ask an administrator")
	}
	if err = cmp.Or(err, refusal); err != nil {
		return nil, err
	}
	if token.PasswordOnly {
		token.Role = auth.User
		r.note("the password has to be changed")
	}
	r.become(ctx, Caller{token, user, mode == policy.LoginMFA})
	return challenge, nil
}

func (r *Request) checkPassword(ctx context.Context, user realm.User, password string) (mustChange bool, err error) {
	check := r.svc.pacer.Begin()
	defer func() { check.End(err == nil || isWrongLogin(err)) }()
	err = user.Source.Call("password", func() error { return user.Source.Backend().CheckPassword(ctx, user.User, password) })
	switch {
	case errors.Is(err, resolver.ErrPasswordExpired):
		return true, nil
	case errors.Is(err, resolver.ErrWrongPassword):
		err = wrongLogin{errors.Unwrap(err).Error()}
	}
	return false, err
}

func (r *Request) checkSecondFactor(ctx context.Context, realmName string, user realm.User, c Credentials) (*auth.Challenge, error) {
	if r.svc.options.MFA == nil {
		r.svc.options.Log.ErrorContext(ctx, "a login is refused: login_mode wants a second factor, and --mfa-url is not set", "realm", realmName)
		return nil, wrongLogin{"login_mode wants a second factor, and --mfa-url is not set"}
	}
	check := r.svc.pacer.Begin()
	challenge, err := r.svc.options.MFA.Check(ctx, user.Name, realmName, c.Password, c.TransactionID)
	if check.End(errors.Is(err, auth.ErrRejected)); errors.Is(err, auth.ErrRejected) {
		return nil, wrongLogin{err.Error()}
	} else if err != nil {
		return nil, fault.Unavailable.New("the MFA server is unavailable; try again later").Because(err)
	}
	return challenge, nil
}
