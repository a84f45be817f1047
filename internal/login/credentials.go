package login

import (
	"cmp"
	"context"
	"errors"
	"strings"
	"unicode/utf8"

	"github.com/realmkeep/realmkeep/internal/access"
	"github.com/realmkeep/realmkeep/internal/edumfa"
	"github.com/realmkeep/realmkeep/internal/fault"
	"github.com/realmkeep/realmkeep/internal/passhash"
	"github.com/realmkeep/realmkeep/internal/store"
	"github.com/realmkeep/realmkeep/internal/text"
	"github.com/realmkeep/realmkeep/policy"
	"github.com/realmkeep/realmkeep/realm"
	"github.com/realmkeep/realmkeep/resolver"
)

// maxLoginLength is well above a name and a realm of the greatest length.
const maxLoginLength = 1024

const loginIsOff = "a policy has turned your login off; ask an administrator"

// wrongLogin is a refusal whose cause the client does not learn.
type wrongLogin struct {
	cause Failure
	// detail, if any, stands in the audit row in the place of the cause. It may quote a store.
	detail string
}

func (w wrongLogin) Error() string { return cmp.Or(w.detail, string(w.cause)) }

func isWrongLogin(err error) bool {
	_, wrong := errors.AsType[wrongLogin](err)
	return wrong
}

// credentialCheck is one try at logging in. Unless it fails, the request has its caller afterwards.
type credentialCheck struct {
	Credentials
	service *Service
	request *access.Request

	// challenge is set if the MFA server wants another step.
	challenge *Challenge
	// mfaLogin is the answer of a linked MFA server that has checked the login.
	mfaLogin *edumfa.Login
}

func (c *credentialCheck) run(ctx context.Context) error {
	r := c.request
	r.Audit.User, r.Audit.Realm = r.Snapshot.Realms.Split(c.Login, c.Realm)
	return c.service.throttled(ctx, addressCounter(r.Origin.Client), func() (bool, error) {
		err := c.checkAdminOrUser(ctx)
		return isWrongLogin(err), err
	})
}

// throttled runs a check as one of a counter's tries. A check that panics counts as a wrong guess.
func (s *Service) throttled(ctx context.Context, counter Counter, check func() (wrong bool, err error)) error {
	attempt, err := s.options.Throttle.Reserve(ctx, counter)
	if err != nil {
		return err
	}
	wrong := true
	defer func() { attempt.End(wrong) }()
	wrong, err = check()
	return err
}

// checkAdminOrUser tries the local administrator of that name, and then the realm's user.
func (c *credentialCheck) checkAdminOrUser(ctx context.Context) error {
	tooLong := len(c.Login) > maxLoginLength || utf8.RuneCountInString(c.Password) > policy.MaxPasswordLength
	if tooLong || !text.Storable(c.Login+c.Realm+c.Password) {
		return wrongLogin{WrongPassword, "the name or the password is too long or is not text"}
	}
	if c.Bind {
		return c.checkRealmUser(ctx, true)
	}
	admin, err := c.request.Node.DB.Admin(ctx, strings.TrimSpace(c.Login))
	if errors.Is(err, store.ErrNotFound) {
		return c.checkRealmUser(ctx, true)
	}
	if err != nil {
		return err
	}
	return c.service.throttled(ctx, userCounter(localAdmin(admin).Owner), func() (bool, error) {
		return c.checkLocalAdmin(ctx, admin)
	})
}

func (c *credentialCheck) checkLocalAdmin(ctx context.Context, admin store.Admin) (wrong bool, err error) {
	r := c.request
	right, err := passhash.Verify(ctx, admin.PasswordHash, c.Password)
	if err != nil {
		return false, err
	}
	if right {
		r.Audit.User, r.Audit.Realm = "", ""
		r.SetCaller(ctx, localAdmin(admin))
		return false, nil
	}
	// An ordinary user may have the same name. Whatever else stops them, it was a wrong guess at this password.
	err = c.checkRealmUser(ctx, false)
	if isWrongLogin(err) && r.Audit.UserID == "" {
		r.Audit.User, r.Audit.Realm, r.Audit.Administrator = "", "", admin.Name
		err = wrongLogin{cause: WrongPassword}
	}
	return err != nil, err
}

// FindUser returns the user whom a login names, and their realm. Without one, the user has the name that was sought last.
func FindUser(ctx context.Context, r *access.Request, c Credentials) (realmName string, user realm.User, err error) {
	realms := r.Snapshot.Realms
	name, realmName := realms.Split(c.Login, c.Realm)
	realmName = cmp.Or(realmName, c.DefaultRealm, realms.Default())
	readings := []string{name}
	if c.Bind {
		name, readings = c.Login, []string{c.Login}
	} else if c.Realm != "" || c.DefaultRealm != "" {
		readings = realms.Readings(c.Login)
	}
	r.Audit.User, r.Audit.Realm = name, realmName

	home := realms.Realm(realmName)
	err = resolver.ErrNotFound
	for _, reading := range readings {
		if home == nil || reading == "" || len(reading) > maxLoginLength {
			continue
		}
		name = reading
		// An outage ends the search too, so that a later reading's user never gets in for it.
		if user, err = home.Find(ctx, name, realm.Fresh); !errors.Is(err, resolver.ErrNotFound) {
			break
		}
	}
	if err != nil {
		user.Name = name
	}
	return realmName, user, err
}

// checkRealmUser counts a name that nobody has only if countUnknown is set.
func (c *credentialCheck) checkRealmUser(ctx context.Context, countUnknown bool) error {
	r := c.request
	realmName, user, err := FindUser(ctx, r, c.Credentials)
	if access.NamesNobody(err) {
		unknown := wrongLogin{detail: err.Error()}
		if !countUnknown {
			return unknown
		}
		return c.service.throttled(ctx, nameCounter(realmName, user.Name), func() (bool, error) {
			if errors.Is(err, resolver.ErrNotFound) && c.isMFAAdmin(ctx) {
				return false, nil
			}
			return true, unknown
		})
	}
	if err != nil {
		return err
	}
	r.Audit.Concerns(realmName, user)
	return c.service.throttled(ctx, userCounter(access.IdentityOf(user)), func() (bool, error) {
		err := c.checkUser(ctx, realmUser(r.Node, realmName, user))
		// A second challenge in answer to the first may be a wrong one-time password.
		challengedAgain := c.challenge != nil && c.TransactionID != ""
		return isWrongLogin(err) || challengedAgain, err
	})
}

// checkUser has whoever login_mode names check the password of a user who was found.
func (c *credentialCheck) checkUser(ctx context.Context, caller access.Caller) error {
	r := c.request
	marks, err := r.WholeMarks(ctx, caller.User)
	if err != nil {
		return err
	}
	if err := c.checkAccount(ctx, caller, access.StateOf(caller.User.State, marks)); err != nil {
		return err
	}
	decision, policyErr := r.Setting(policy.ScopeWebUI, policy.LoginMode, r.About(ctx, caller.Realm, caller.User))
	r.Cite(decision)
	mode := decision.Value(policy.LoginUserStore)

	if mode == policy.LoginMFA {
		caller.SecondFactor = true
		// Where the password cannot be changed here, that would only keep the user out.
		caller.PasswordOnly = caller.User.State == resolver.MustChange && caller.User.Source.Editable()
		err = c.checkSecondFactor(ctx, caller)
	} else {
		caller.PasswordOnly, err = c.service.checkPassword(ctx, caller.User, c.Password)
	}
	// The policy's refusal comes after the password, or it would tell anybody that the user exists.
	switch {
	case err != nil:
		return err
	case policyErr != nil:
		return policyErr
	case mode == policy.LoginDisabled:
		return fault.Forbidden.New(loginIsOff)
	}
	if caller.PasswordOnly || marks.MustChange {
		if c.Bind {
			return errMustChange
		}
		caller.PasswordOnly = true
		caller.Role = access.RoleUser
		r.Audit.Notef("the password has to be changed")
	}
	r.SetCaller(ctx, caller)
	return nil
}

// checkAccount refuses a user who cannot log in with any password.
func (c *credentialCheck) checkAccount(ctx context.Context, caller access.Caller, state resolver.State) error {
	switch state {
	case resolver.Disabled:
		return wrongLogin{cause: AccountDisabled}
	case resolver.Expired:
		return wrongLogin{cause: AccountExpired}
	}
	if !caller.IsAdmin() {
		return nil
	}
	clash, err := isLocalAdminsName(ctx, c.request.Node.DB, caller.Name)
	if clash {
		return wrongLogin{NameClash, "a local administrator has the same name"}
	}
	if err != nil {
		return err
	}
	return c.checkOwnsName(ctx, caller)
}

// checkOwnsName is for an administrator who came by a second login attribute. Policies know them by their
// first, which a resolver ahead of theirs may give to somebody else.
func (c *credentialCheck) checkOwnsName(ctx context.Context, caller access.Caller) error {
	realms := c.request.Snapshot.Realms
	if typed, _ := realms.Split(c.Login, c.Realm); typed == caller.Name {
		return nil
	}
	owner, err := realms.Realm(caller.Realm).Find(ctx, caller.Name, realm.Fresh)
	if access.NamesNobody(err) || err == nil && !c.request.IsSamePerson(ctx, caller.User, owner) {
		return wrongLogin{NameClash, "another administrator owns the name"}
	}
	return err
}

func (c *credentialCheck) checkSecondFactor(ctx context.Context, caller access.Caller) error {
	if link := c.linkToLogInAt(); link != nil {
		return c.checkThere(ctx, link, caller)
	}
	mfa := c.service.mfaServer()
	if mfa == nil {
		const cause = "login_mode wants a second factor, and no MFA server is linked or named by --mfa-url"
		c.request.Node.Log.ErrorContext(ctx, "a login is refused: "+cause, "realm", caller.Realm)
		return wrongLogin{WrongSecondFactor, cause}
	}
	timed := c.service.pacer.Begin()
	verdict, err := mfa.Check(ctx, MFAQuestion{
		User: caller.Name, Realm: caller.Realm, Resolver: caller.Owner.Resolver, Client: c.request.Origin.Client,
		Pass: c.Password, TransactionID: c.TransactionID,
	})
	rejected := errors.Is(err, errRejected)
	timed.End(rejected)
	if rejected {
		return wrongLogin{WrongSecondFactor, err.Error()}
	}
	if err != nil {
		return mfaIsAway(err)
	}
	c.challenge = verdict.Challenge
	return nil
}
