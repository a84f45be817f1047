package login

import (
	"context"
	"errors"

	"github.com/realmkeep/realmkeep/internal/access"
	"github.com/realmkeep/realmkeep/internal/fault"
	"github.com/realmkeep/realmkeep/internal/store"
	"github.com/realmkeep/realmkeep/policy"
	"github.com/realmkeep/realmkeep/realm"
	"github.com/realmkeep/realmkeep/resolver"
)

// readToken checks that a token is genuine, and that this node is not behind the one that made it.
func (s *Service) readToken(ctx context.Context, raw string) (access.Token, error) {
	token, err := s.verify(ctx, raw)
	if err != nil {
		return token, err
	}
	// Without the database, the node goes on with what it knows, as it does for every other token.
	if err := s.options.Feed.Reach(ctx, token.Seq); err != nil && !errors.Is(err, store.ErrUnavailable) {
		return token, err
	}
	return token, nil
}

func (s *Service) verify(ctx context.Context, raw string) (access.Token, error) {
	if raw == "" {
		return access.Token{}, errNoToken
	}
	if isAPIToken(raw) {
		token, err := s.apiTokens.Verify(ctx, raw)
		token.Role = s.node.RoleIn(token.Realm)
		return token, err
	}
	token, err := s.signer.Verify(raw)
	if errors.Is(err, errUnreadable) {
		return s.options.Trusted.Value().Verify(raw)
	}
	return token, err
}

// identify checks that a token's owner is still who and what they were, and makes them the request's caller.
func (s *Service) identify(ctx context.Context, r *access.Request, caller access.Caller) error {
	if err := r.CheckClient(); err != nil {
		return err
	}
	token := caller.Token
	roleComesFromRealm := !token.Foreign && !token.PasswordOnly && !token.PassOnly
	if roleComesFromRealm && token.Role != s.node.RoleIn(token.Realm) {
		return errEnded
	}
	if s.ended.Has(token) { // This is known even while a store or the database is away.
		return errEnded
	}
	if token.Realm != "" {
		user, err := findOwner(ctx, r, token)
		if access.NamesNobody(err) {
			return errEnded
		}
		if err != nil {
			return err
		}
		caller.User, caller.Name, caller.Owner = user, user.Name, access.IdentityOf(user)
		if err := checkOwner(ctx, r, caller); err != nil {
			return err
		}
		if s.ended.Has(caller.Token) { // A trusted JWT has its owner's id only now.
			return errEnded
		}
	}
	if err := checkCutoffs(ctx, r.Node.DB, caller.Token); err != nil {
		return err
	}
	r.SetCaller(ctx, caller)
	return checkLoginMode(ctx, r)
}

// Recheck brings a request up to date with all changes on any node, and makes sure that its token is
// still good. A write calls it once it holds its locks.
func (s *Service) Recheck(ctx context.Context, r *access.Request) error {
	if err := s.Refresh(ctx, r); err != nil {
		return err
	}
	owner := r.Caller.Owner
	if err := s.identify(ctx, r, r.Caller); err != nil {
		return err
	}
	if r.Caller.Owner != owner { // A trusted JWT goes by name.
		return errEnded
	}
	return nil
}

// Refresh is Recheck for a request that has no token.
func (s *Service) Refresh(ctx context.Context, r *access.Request) error {
	if _, err := s.options.Feed.CatchUp(ctx); err != nil {
		return err
	}
	r.Refresh()
	return nil
}

// checkLoginMode decides an open login again, since login_mode may depend on the client, the time and the
// user. API tokens go on, since that is how an account for scripts is set up.
func checkLoginMode(ctx context.Context, r *access.Request) error {
	caller := r.Caller
	if !r.Snapshot.HasLoginMode || caller.API || caller.IsLocalAdmin() {
		return nil
	}
	question := r.Question(policy.LoginMode, r.Self(ctx))
	question.Scope = policy.ScopeWebUI
	now, err := r.Snapshot.Policies.Decide(question)
	if err != nil {
		return err
	}
	switch mode := now.Value(policy.LoginUserStore); {
	case mode == policy.LoginDisabled:
		return fault.EndedToken.New(loginIsOff)
	case mode != policy.LoginMFA, caller.SecondFactor:
		return nil
	case caller.Basic:
		return errNeedsSecondFactor
	case !caller.Client.IsValid(): // Another system vouches for this login.
		return nil
	}
	// A second factor that is newly demanded holds from the next login on. One that this login avoided
	// by its client or its time holds now.
	question.Client, question.Time = caller.Client, caller.Issued
	then, err := r.Snapshot.Policies.Decide(question)
	if err == nil && then.Value(policy.LoginUserStore) != policy.LoginMFA {
		return errNeedsSecondFactor
	}
	return err
}

func findOwner(ctx context.Context, r *access.Request, token access.Token) (realm.User, error) {
	age := r.LookupAge()
	if home := r.Snapshot.Realms.Realm(token.Realm); token.Foreign && token.Owner.Resolver == "" && home != nil {
		return home.Find(ctx, token.Name, age)
	}
	member, found := r.Snapshot.Member(token.Realm, token.Owner.Resolver)
	joinedAfterLogin := !token.Foreign && member.Since > token.Seq
	if !found || joinedAfterLogin {
		return realm.User{}, resolver.ErrNotFound
	}
	isOwner := func(user realm.User) bool {
		return token.Foreign || user.ID == token.Owner.UserID && user.Name == token.Name
	}
	source := r.Snapshot.Realms.Source(member.Resolver)
	user, err := source.Find(ctx, token.Name, age)
	if err == nil && age == realm.Cached && (!isOwner(user) || access.IsBarred(user.State)) {
		// Logins bypass the cache, so it may be the cache that is behind.
		user, err = source.Find(ctx, token.Name, realm.Fresh)
	}
	if err == nil && !isOwner(user) {
		err = resolver.ErrNotFound
	}
	return user, err
}

// checkOwner refuses a realm's user whose account cannot be used.
func checkOwner(ctx context.Context, r *access.Request, caller access.Caller) error {
	readMarks := r.ListedMarksOf
	if caller.Foreign { // Any other token comes from a login here, which has read them whole.
		readMarks = r.WholeMarks
	}
	marks, err := readMarks(ctx, caller.User)
	if err != nil {
		return err
	}
	// Anybody can lock an account by guessing, so a lock does not stop its owner from reading.
	state := access.StateOf(caller.User.State, marks)
	if access.IsBarred(state) || state == resolver.Locked && r.Origin.Changes {
		return fault.EndedToken.New("this account is %s", state)
	}
	// Any other token comes from a login here, which has made this check.
	if caller.IsAdmin() && (caller.Foreign || caller.API) {
		clash, err := isLocalAdminsName(ctx, r.Node.DB, caller.Name)
		if err != nil {
			return err
		}
		if clash {
			return errEnded
		}
	}
	return nil
}

// isLocalAdminsName finds a namesake, whom a policy's adminuser could not tell from the real one.
func isLocalAdminsName(ctx context.Context, db *store.Store, name string) (bool, error) {
	_, err := db.Admin(ctx, name)
	if errors.Is(err, store.ErrNotFound) {
		return false, nil
	}
	return err == nil, err
}

// Impersonate starts a request as a local administrator or a realm's user, without any proof. It is for
// commands on the host. Unless it fails, the request must be ended.
func (s *Service) Impersonate(ctx context.Context, origin access.Origin, name string) (*access.Request, error) {
	seq, err := s.options.Feed.CatchUp(ctx)
	if err != nil {
		return nil, err
	}
	r := s.node.Begin(origin)
	caller, err := findByName(ctx, r, name)
	if err != nil {
		r.End()
		return nil, access.Translate(err, true)
	}
	caller.Seq = seq
	r.SetCaller(ctx, caller)
	return r, nil
}

func findByName(ctx context.Context, r *access.Request, name string) (access.Caller, error) {
	admin, err := r.Node.DB.Admin(ctx, name)
	if !errors.Is(err, store.ErrNotFound) {
		return localAdmin(admin), err
	}
	place := r.PlaceOf(access.Ref{Login: name}, access.MakeAPIToken)
	if place.ParamErr != nil {
		return access.Caller{}, place.ParamErr
	}
	user, err := r.Snapshot.Realms.Realm(place.Realms[0]).Find(ctx, place.Name, realm.Fresh)
	if err != nil {
		return access.Caller{}, err
	}
	caller := realmUser(r.Node, place.Realms[0], user)
	caller.API = true
	return caller, checkOwner(ctx, r, caller)
}

func localAdmin(admin store.Admin) access.Caller {
	return access.Caller{Token: access.Token{Role: access.RoleAdmin, Name: admin.Name, Owner: store.Identity{UserID: admin.Name}}}
}

func realmUser(node *access.Node, realmName string, user realm.User) access.Caller {
	token := access.Token{Role: node.RoleIn(realmName), Name: user.Name, Realm: realmName, Owner: access.IdentityOf(user)}
	return access.Caller{Token: token, User: user}
}
