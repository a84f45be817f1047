package ldap

import (
	"context"
	"errors"
	"strings"

	"github.com/realmkeep/realmkeep/resolver/internal/backend"

	"github.com/go-ldap/ldap/v3"

	"github.com/realmkeep/realmkeep/resolver"
)

// carryOwnChange makes a user's own change for them, who cannot bind: their old password has expired, or
// was not sent. A directory takes that for a reset, unless it is told otherwise.
func carryOwnChange(ctx context.Context, c *conn, server features, before *entry, change passwordChange) error {
	if server.activeDirectory {
		return carryOwnADChange(ctx, c, server, change)
	}
	done, err := changeByProxy(ctx, c, server, change)
	if !done && err == nil {
		err = changeAsService(ctx, c, server, before, change)
	}
	if err != nil {
		return err
	}
	// 389 marks even a change by proxy. The password has changed, and the caller must learn that: a mark
	// that stays only asks for one more change.
	_ = clearResetMarks(context.WithoutCancel(ctx), c, change.dn)
	return nil
}

// changeByProxy acts as the user. It is not done if BINDDN may not do that, or if only BINDDN may write passwords.
func changeByProxy(ctx context.Context, c *conn, server features, change passwordChange) (done bool, err error) {
	if !server.proxies {
		return false, nil
	}
	change.proxied = true
	err = modifyPassword(ctx, c, change)
	answer, isAnswer := errors.AsType[*ldap.Error](err)
	// That is OpenLDAP's pwdAllowUserChange. 389 says the same for any missing right.
	if isAnswer && !server.is389 && passwordPolicyOf(controlsOf(answer)).Error == ldap.BeheraPasswordModNotAllowed {
		return false, passwordRefusal(err)
	}
	if ldap.IsErrorAnyOf(err, ldap.LDAPResultAuthorizationDenied, ldap.LDAPResultInsufficientAccessRights, ldap.LDAPResultUnavailableCriticalExtension) {
		return false, nil
	}
	return err == nil, passwordRefusal(err)
}

func changeAsService(ctx context.Context, c *conn, server features, before *entry, change passwordChange) error {
	if err := checkHistory(ctx, c, change); err != nil {
		return err
	}
	if err := checkMayClearMarks(ctx, c, before, change); err != nil {
		return err
	}
	return setPassword(ctx, c, server, change)
}

// checkHistory stands in for OpenLDAP, which applies no rule to an account that may manage passwords.
func checkHistory(ctx context.Context, c *conn, change passwordChange) error {
	e, err := c.read(ctx, change.dn, anyEntry, "pwdHistory", "userPassword")
	if err != nil || e == nil || e.values["pwdhistory"] == nil {
		return err
	}
	earlier := e.values["userpassword"]
	for _, record := range e.values["pwdhistory"] {
		parts := strings.SplitN(record, "#", 4) // The time, the syntax, the length and the value.
		earlier = append(earlier, parts[len(parts)-1])
	}
	for _, stored := range earlier {
		err := backend.CheckHash(ctx, stored, change.password)
		if err == nil || stored == change.password {
			return refusedBy(resolver.UsedBefore)
		}
		if resolver.IsOutage(err) {
			return err
		}
	}
	return nil
}

// checkMayClearMarks refuses a change after which the user would be asked for another, for ever. It writes
// the marks that the entry has with the values that they have.
func checkMayClearMarks(ctx context.Context, c *conn, before *entry, change passwordChange) error {
	request := ldap.NewModifyRequest(change.dn, nil)
	for _, attribute := range []string{"pwdreset", "passwordexpirationtime"} {
		if values := before.values[attribute]; values != nil {
			request.Replace(attribute, values)
		}
	}
	// With the old password there is no better way: it has expired, and the new one will bind.
	if len(request.Changes) == 0 || change.old != "" {
		return nil
	}
	err := c.modify(ctx, request)
	if isServerAnswer(err) {
		return resolver.ErrOldPasswordRequired
	}
	return err
}

// clearResetMarks deletes them. At the next bind, 389 works out anew when the password expires.
func clearResetMarks(ctx context.Context, c *conn, dn string) error {
	e, err := c.read(ctx, dn, anyEntry, stateAttributes...)
	if err != nil || e == nil || resetMarks(e) == nil {
		return err
	}
	request := ldap.NewModifyRequest(dn, nil)
	for _, attribute := range resetMarks(e) {
		request.Replace(attribute, nil)
	}
	return c.modify(ctx, request)
}

// carryOwnADChange holds a change without the old password to the minimum age, which a reset skips. The
// history is the business of the policy hints.
func carryOwnADChange(ctx context.Context, c *conn, server features, change passwordChange) error {
	if change.old == "" {
		if policy, ok := readADPolicy(ctx, c, server, change.dn); ok && policy.isTooRecent() {
			return refusedBy(resolver.TooRecent)
		}
	}
	return setADPassword(ctx, c, server, change)
}
