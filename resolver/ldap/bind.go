package ldap

import (
	"context"
	"errors"
	"fmt"
	"regexp"

	"github.com/go-ldap/ldap/v3"

	"github.com/realmkeep/realmkeep/resolver"
)

// Active Directory says why a bind failed as "data 52e". It gives these two only for the right password:
// 532 is expired, 773 must be changed.
var adMustChange = regexp.MustCompile(`\bdata (532|773)\b`)

var adLocked = regexp.MustCompile(`\bdata 775\b`)

func (d *directory) CheckPassword(ctx context.Context, user resolver.User, password string) error {
	return d.pool.asUser(ctx, func(c *conn) error {
		_, err := bindUser(ctx, c, user, password)
		return err
	})
}

// bindUser answers as CheckPassword does. With an expired password the bind may or may not have succeeded.
func bindUser(ctx context.Context, c *conn, user resolver.User, password string) (bound bool, err error) {
	if password == "" || user.Ref == "" {
		return false, resolver.ErrWrongPassword // A server would take it for an anonymous bind.
	}
	var controls []ldap.Control
	err = c.exchange(ctx, func() error {
		result, err := c.SimpleBind(ldap.NewSimpleBindRequest(user.Ref, password, []ldap.Control{ldap.NewControlBeheraPasswordPolicy()}))
		if result != nil {
			controls = result.Controls
		}
		return err
	})
	policy := passwordPolicyOf(controls)
	switch {
	case err == nil && (policy.Error == ldap.BeheraChangeAfterReset || policy.Grace >= 0):
		return true, resolver.ErrPasswordExpired
	case err == nil:
		return true, nil
	case policy.Error == ldap.BeheraPasswordExpired, adMustChange.MatchString(diagnostic(err)):
		return false, resolver.ErrPasswordExpired
	case policy.Error == ldap.BeheraAccountLocked, adLocked.MatchString(diagnostic(err)):
		return false, resolver.ErrLocked
	case ldap.IsErrorAnyOf(err, ldap.LDAPResultInvalidCredentials, ldap.LDAPResultInappropriateAuthentication,
		ldap.LDAPResultConstraintViolation, ldap.LDAPResultUnwillingToPerform, ldap.LDAPResultNoSuchObject):
		// Some servers use the last three for a locked, a disabled and a vanished account.
		answer, _ := errors.AsType[*ldap.Error](err)
		return false, fmt.Errorf("%w: %s", resolver.ErrWrongPassword, describe(answer))
	}
	return false, err
}

// passwordPolicyOf returns the ppolicy overlay's control, with -1 for what the server did not say.
func passwordPolicyOf(controls []ldap.Control) *ldap.ControlBeheraPasswordPolicy {
	if policy, ok := ldap.FindControl(controls, ldap.ControlTypeBeheraPasswordPolicy).(*ldap.ControlBeheraPasswordPolicy); ok {
		return policy
	}
	return ldap.NewControlBeheraPasswordPolicy()
}
