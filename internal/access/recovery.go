package access

import (
	"context"

	"github.com/realmkeep/realmkeep/internal/fault"
	"github.com/realmkeep/realmkeep/policy"
	"github.com/realmkeep/realmkeep/realm"
	"github.com/realmkeep/realmkeep/resolver"
)

// Recoverer is the caller of a request that acts for a user who has forgotten their password.
func Recoverer(realmName string, user realm.User) Caller {
	token := Token{Role: RoleUser, Name: user.Name, Realm: realmName, Owner: IdentityOf(user), PasswordOnly: true}
	return Caller{Token: token, User: user, Recovers: true}
}

// RecoveryRules are what the policies say about a reset of the caller's forgotten password.
type RecoveryRules struct {
	// Refusal is why they cannot ask for a link themself, or nil.
	Refusal error
	// SecondFactor is whose token the reset needs, or nil.
	SecondFactor *Subject
}

// RecoveryRules asks every realm that has the caller, so that naming the most lenient one gains nothing.
func (r *Request) RecoveryRules(ctx context.Context) (rules RecoveryRules, err error) {
	isAdmin := false
	for _, self := range r.everySelf(ctx) {
		isAdmin = isAdmin || r.Node.IsSuperuserRealm(self.Realm)
		decision, err := r.Setting(policy.ScopeUser, policy.PasswordResetSecondFactor, self)
		if err != nil {
			return rules, err
		}
		if decision.Allowed && rules.SecondFactor == nil {
			rules.SecondFactor = &self
		}
	}

	decision, err := r.Setting(policy.ScopeUser, policy.PasswordReset, r.Self(ctx))
	switch {
	case err != nil:
		rules.Refusal = err
	case !decision.Allowed:
		rules.Refusal = fault.Forbidden.New("the policies do not allow the user %s", policy.PasswordReset)
	case isAdmin && rules.SecondFactor == nil:
		rules.Refusal = fault.Forbidden.New("the user is in a superuser realm, and so needs %s", policy.PasswordResetSecondFactor)
	}
	return rules, nil
}

// everySelf returns the caller as each realm has them, their own first. A resolver that cannot say counts as having them.
func (r *Request) everySelf(ctx context.Context) []Subject {
	selves := []Subject{r.Self(ctx)}
	aliases := r.Aliases(ctx, r.Caller.User)
	for _, user := range append([]realm.User{r.Caller.User}, aliases.Found...) {
		for _, realmName := range r.Snapshot.Realms.Holding(user.Source.Name()) {
			selves = append(selves, r.About(ctx, realmName, user))
		}
	}
	for _, unknown := range aliases.Unknown {
		likely := realm.User{User: resolver.User{Name: unknown.Name}, Source: unknown.Source}
		for _, realmName := range r.Snapshot.Realms.Holding(unknown.Source.Name()) {
			selves = append(selves, r.About(ctx, realmName, likely))
		}
	}
	return selves
}
