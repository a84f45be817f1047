package ldap

import (
	"context"
	"errors"
	"fmt"

	asn1ber "github.com/go-asn1-ber/asn1-ber"
	"github.com/go-ldap/ldap/v3"

	"github.com/realmkeep/realmkeep/resolver"
)

const oidPasswordModify = "1.3.6.1.4.1.4203.1.11.1"

var errUnencrypted = refusedBy(resolver.Unencrypted)

var ruleMessages = map[resolver.PasswordRule]string{
	resolver.TooShort:    "the new password is too short for the directory",
	resolver.TooLong:     "the new password is too long for the directory",
	resolver.TooSimple:   "the new password is too simple for the directory; mix more kinds of characters, and leave your name out",
	resolver.UsedBefore:  "the new password was used before; choose another",
	resolver.TooRecent:   "the password was changed too recently; try again later",
	resolver.Unencrypted: "the connection to the directory is not encrypted, so it takes no password; the resolver needs ldaps:// or START_TLS",
}

func refusedBy(rule resolver.PasswordRule) error {
	return &resolver.RefusedError{Rule: rule, Message: ruleMessages[rule]}
}

type passwordChange struct {
	dn, old, password string
	// proxied makes BINDDN act as the user.
	proxied bool
}

func (d *directory) ChangePassword(ctx context.Context, user resolver.User, old, password string) error {
	_, err := d.SetPassword(ctx, user, resolver.PasswordChange{Old: old, New: password, Own: old != ""})
	return err
}

// SetPassword acts as the user where it can, so that the directory's rules for users apply.
func (d *directory) SetPassword(ctx context.Context, user resolver.User, wanted resolver.PasswordChange) (result resolver.PasswordResult, err error) {
	change := passwordChange{dn: user.Ref, old: wanted.Old, password: wanted.New}
	if change.old != "" {
		bound := false
		err := d.pool.asUser(ctx, func(c *conn) error {
			// Before the bind: after it, a user who must change their password may not search.
			server, err := readFeatures(ctx, c)
			if err != nil && !isServerAnswer(err) {
				return err
			}
			if server.activeDirectory && !c.encrypted {
				return errUnencrypted
			}
			if bound, err = bindUser(ctx, c, user, change.old); !bound {
				return err
			}
			if err := setPassword(ctx, c, server, change); err != nil {
				return err
			}
			result.Stamp = readStamp(ctx, c, user)
			return nil
		})
		// An expired password does not bind. The service then carries the change, old password included.
		if bound || !errors.Is(err, resolver.ErrPasswordExpired) {
			return result, err
		}
	}
	is389 := false
	err = d.pool.asService(ctx, func(c *conn) error {
		server, err := readFeatures(ctx, c)
		if err != nil {
			return err
		}
		is389 = server.is389
		before, err := d.reread(ctx, c, user)
		if err != nil {
			return err
		}
		if wanted.Own {
			err = carryOwnChange(ctx, c, server, before, change)
		} else {
			err = setPassword(ctx, c, server, change)
		}
		if err == nil {
			result.Stamp = readStamp(ctx, c, user)
		}
		return err
	})
	if err == nil && wanted.Own && is389 {
		// 389 starts the new password's time at its first bind. If this one fails, the next login does it.
		_ = d.CheckPassword(ctx, user, change.password)
	}
	return result, err
}

// readStamp reads on the connection that wrote, since a replica may not have the change yet. The password
// has changed by now, so a failure only leaves the version empty.
func readStamp(ctx context.Context, c *conn, user resolver.User) resolver.PasswordStamp {
	stamp := resolver.PasswordStamp{Account: user.PasswordStamp.Account}
	if stamp.Account == "" {
		return stamp
	}
	if e, err := c.read(context.WithoutCancel(ctx), user.Ref, anyEntry, "pwdLastSet"); err == nil && e != nil {
		stamp.Version = e.first("pwdlastset")
	}
	return stamp
}

// setPassword never writes userPassword itself, where a server would keep the clear text.
func setPassword(ctx context.Context, c *conn, server features, change passwordChange) error {
	if server.activeDirectory {
		return setADPassword(ctx, c, server, change)
	}
	return passwordRefusal(modifyPassword(ctx, c, change))
}

// modifyPassword is RFC 3062's operation. go-ldap's own cannot carry the control that makes the server say
// which rule refused.
func modifyPassword(ctx context.Context, c *conn, change passwordChange) error {
	value := asn1ber.NewSequence("")
	for tag, part := range []string{change.dn, change.old, change.password} {
		if part != "" {
			value.AppendChild(asn1ber.NewString(asn1ber.ClassContext, asn1ber.TypePrimitive, asn1ber.Tag(tag), part, ""))
		}
	}
	request := ldap.NewExtendedRequest(oidPasswordModify, value)
	request.Controls = []ldap.Control{ldap.NewControlBeheraPasswordPolicy()}
	if change.proxied {
		request.Controls = append(request.Controls, ldap.NewControlString(oidProxiedAuthorization, true, "dn:"+change.dn))
	}
	return c.write(ctx, func() error {
		_, err := c.Extended(request)
		return err
	})
}

// beheraPasswordTooLong is newer than go-ldap's constants.
const beheraPasswordTooLong = 9

var ppolicyRules = map[int8]resolver.PasswordRule{
	ldap.BeheraInsufficientPasswordQuality: resolver.TooSimple,
	ldap.BeheraPasswordTooShort:            resolver.TooShort,
	ldap.BeheraPasswordTooYoung:            resolver.TooRecent,
	ldap.BeheraPasswordInHistory:           resolver.UsedBefore,
	beheraPasswordTooLong:                  resolver.TooLong,
}

func passwordRefusal(err error) error {
	answer, ok := errors.AsType[*ldap.Error](err)
	if !ok {
		return err
	}
	verdict := passwordPolicyOf(controlsOf(answer)).Error
	switch {
	case ppolicyRules[verdict] != "":
		return refusedBy(ppolicyRules[verdict])
	case verdict == ldap.BeheraMustSupplyOldPassword:
		return resolver.ErrOldPasswordRequired
	case answer.ResultCode == ldap.LDAPResultConfidentialityRequired, answer.ResultCode == ldap.LDAPResultStrongAuthRequired:
		return errUnencrypted
	case answer.ResultCode == ldap.LDAPResultInvalidCredentials:
		return fmt.Errorf("%w: %s", resolver.ErrWrongPassword, describe(answer))
	}
	return refusal(err)
}

// controlsOf decodes the controls of a refusal, which go-ldap leaves in the raw packet.
func controlsOf(answer *ldap.Error) []ldap.Control {
	var controls []ldap.Control
	if answer.Packet != nil && len(answer.Packet.Children) > 2 {
		for _, packet := range answer.Packet.Children[2].Children {
			if control, err := ldap.DecodeControl(packet); err == nil {
				controls = append(controls, control)
			}
		}
	}
	return controls
}
