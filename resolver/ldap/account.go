package ldap

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"strconv"

	"github.com/go-ldap/ldap/v3"

	"github.com/realmkeep/realmkeep/resolver"
)

// lockedByHand is the time by which OpenLDAP's administrators lock an account for good.
const lockedByHand = "000001010000Z"

// withAccount gives work the user's entry as it is now.
func (d *directory) withAccount(ctx context.Context, user resolver.User, work func(*conn, features, *entry) error) error {
	return d.pool.asService(ctx, func(c *conn) error {
		server, err := readFeatures(ctx, c)
		if err != nil {
			return err
		}
		e, err := d.readAccount(ctx, c, user)
		if err != nil {
			return err
		}
		return work(c, server, e)
	})
}

// readAccount does without the resolver's filter, which may leave out whoever has just been disabled.
func (d *directory) readAccount(ctx context.Context, c *conn, user resolver.User) (*entry, error) {
	e, err := c.read(ctx, user.Ref, anyEntry, slices.Concat(d.fetched, []string{"pwdChangedTime", "pwdUpdateTime"})...)
	if err == nil && (!d.isUser(e) || e.text(d.idAttr) != user.ID) {
		err = resolver.ErrNotFound
	}
	return e, err
}

func (c *conn) modify(ctx context.Context, request *ldap.ModifyRequest) error {
	return c.write(ctx, func() error { return c.Modify(request) })
}

func (d *directory) AccountDetails(ctx context.Context, user resolver.User) (details resolver.AccountDetails, err error) {
	err = d.withAccount(ctx, user, func(_ *conn, server features, e *entry) error {
		isDomain := server.activeDirectory && e.first("useraccountcontrol") != ""
		details = resolver.AccountDetails{
			Expires: expiryOf(e), PasswordChanged: cmp.Or(e.time("pwdchangedtime"), e.time("pwdupdatetime")),
			PasswordVersion: e.first("pwdlastset") + e.first("pwdchangedtime") + e.first("pwdupdatetime"),
			LockedByHand:    e.first("pwdaccountlockedtime") == lockedByHand,
			CanDisable:      isDomain || server.is389, CanExpire: isDomain,
		}
		if lastSet := e.number("pwdlastset"); lastSet > 0 {
			details.PasswordChanged = fileTime(lastSet)
		}
		return nil
	})
	return details, err
}

func (d *directory) Switch(ctx context.Context, user resolver.User, change resolver.AccountSwitch) error {
	return d.withAccount(ctx, user, func(c *conn, server features, e *entry) error {
		request := ldap.NewModifyRequest(e.dn, nil)
		switch {
		case change.Disabled == nil:
		case server.activeDirectory:
			control := e.number("useraccountcontrol") &^ accountDisabled
			if *change.Disabled {
				control |= accountDisabled
			}
			request.Replace("userAccountControl", []string{strconv.FormatInt(control, 10)})
		case *change.Disabled:
			request.Replace("nsAccountLock", []string{"true"})
		default:
			request.Replace("nsAccountLock", nil)
		}
		if change.Expires != nil {
			request.Replace("accountExpires", []string{strconv.FormatInt(fileTicks(*change.Expires), 10)})
		}
		if err := c.modify(ctx, request); err != nil {
			return refusal(err)
		}
		if change.Disabled == nil || *change.Disabled || !server.is389 {
			return nil
		}
		after, err := d.readAccount(ctx, c, user)
		if err == nil && stateOf(after) == resolver.Disabled {
			return resolver.Refuse("the directory has the account disabled through a role; take the user out of that there")
		}
		return err
	})
}

func (d *directory) Unlock(ctx context.Context, user resolver.User) error {
	return d.withAccount(ctx, user, func(c *conn, server features, e *entry) error {
		if !isLocked(e) {
			return nil
		}
		request := ldap.NewModifyRequest(e.dn, nil)
		switch {
		case server.activeDirectory:
			request.Replace("lockoutTime", []string{"0"})
		case server.is389:
			request.Replace("accountUnlockTime", nil)
			request.Replace("passwordRetryCount", []string{"0"})
		default:
			request.Delete("pwdAccountLockedTime", nil) // The overlay then forgets the failures.
		}
		if err := c.modify(ctx, request); isServerAnswer(err) {
			return resolver.Refuse("the lock stays, since BINDDN may not lift it: %v", refusal(err))
		} else if err != nil {
			return err
		}
		after, err := d.readAccount(ctx, c, user)
		if err == nil && isLocked(after) {
			return resolver.Refuse("the lock stays: the directory has taken the change and still reports it")
		}
		return err
	})
}

func (d *directory) DemandChange(ctx context.Context, user resolver.User, password string) (result resolver.PasswordResult, err error) {
	isAD := false
	err = d.withAccount(ctx, user, func(c *conn, server features, e *entry) error {
		isAD = server.activeDirectory
		request := ldap.NewModifyRequest(e.dn, nil)
		switch {
		case isAD && e.number("useraccountcontrol")&neverExpires != 0:
			return errors.ErrUnsupported
		case resetMarks(e) != nil:
			return nil
		case isAD:
			request.Replace("pwdLastSet", []string{"0"})
		case server.is389:
			request.Replace("passwordExpirationTime", []string{epoch})
		default:
			request.Replace("pwdReset", []string{"TRUE"})
		}
		if err := c.modify(ctx, request); isServerAnswer(err) {
			return errors.ErrUnsupported
		} else if err != nil {
			return err
		}
		result.Stamp = readStamp(ctx, c, user)
		return nil
	})
	if err != nil || isAD {
		return result, err
	}

	// Only a bind tells whether the directory's policy heeds the mark.
	if errors.Is(d.CheckPassword(ctx, user, password), resolver.ErrPasswordExpired) {
		return result, nil
	}
	// A mark that nothing heeds would never be cleared.
	err = d.pool.asService(ctx, func(c *conn) error { return clearResetMarks(ctx, c, user.Ref) })
	return result, cmp.Or(err, errors.ErrUnsupported)
}
