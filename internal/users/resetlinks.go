package users

import (
	"context"
	"crypto/rand"
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"net/url"
	"time"

	"github.com/realmkeep/realmkeep/internal/access"
	"github.com/realmkeep/realmkeep/internal/fault"
	"github.com/realmkeep/realmkeep/internal/mail"
	"github.com/realmkeep/realmkeep/internal/store"
	"github.com/realmkeep/realmkeep/realm"
	"github.com/realmkeep/realmkeep/resolver"
)

// The hours for which an administrator's link lasts.
const (
	DefaultLinkHours = 24
	MaxLinkHours     = 168
)

// addressQuarantine is how long an address that the user chose gets no link. Their old one has been told by then.
const addressQuarantine = 24 * time.Hour

var (
	errNoPublicURL = fault.ConfigRefused.New("reset links are off; start the service with --public-url")
	errNoMail      = fault.ConfigRefused.New("mail is off; start the service with --smtp-url and --mail-from")
	errNoAddress   = fault.Invalid.New("the user's field email holds no address that mail can be sent to")
)

// ResetLink lets a user choose a password. URL is empty if it was mailed.
type ResetLink struct {
	URL     string    `json:"url,omitempty"`
	Expires time.Time `json:"expires"`
}

// checkLinksAreOn names the flag that is missing.
func checkLinksAreOn(node *access.Node, byMail bool) error {
	switch noMail := byMail && node.Mail == nil; {
	case noMail && node.PublicURL == "":
		return fault.ConfigRefused.New("mail is off; start the service with --smtp-url, --mail-from and --public-url")
	case noMail:
		return errNoMail
	case node.PublicURL == "":
		return errNoPublicURL
	}
	return nil
}

// MakeResetLink gives an administrator a link for a user, or mails it.
func (u Users) MakeResetLink(ctx context.Context, ref access.Ref, hours int, send bool) (ResetLink, error) {
	return u.makeLink(ctx, ref, access.MakeResetLink, hours, send)
}

func (u Users) makeLink(ctx context.Context, ref access.Ref, op access.Operation, hours int, send bool) (link ResetLink, err error) {
	d, err := u.changeUser(ctx, ref, op, func(ctx context.Context, d *diff) (err error) {
		if err := checkLinksAreOn(u.req.Node, send); err != nil {
			return err
		}
		if u.req.IsCaller(ctx, d.User) { // It would stand in for the old password.
			return fault.Invalid.New("a link is for somebody else; change your own password with the old one")
		}
		if send {
			if err := u.checkAddress(ctx, d.User); err != nil {
				return err
			}
			u.req.Audit.Notef("mailed")
		}
		u.req.Audit.Notef("a reset link for %d hours", hours)
		link, err = u.planLink(ctx, d, time.Duration(hours)*time.Hour)
		return err
	})
	if err != nil || !send {
		return link, err
	}
	return ResetLink{Expires: link.Expires}, u.mailLink(ctx, d, link)
}

func (r request) mailLink(ctx context.Context, d *diff, link ResetLink) error {
	if !r.req.Node.Mail.Post(r.recipient(ctx, d.Realm, d.User).ResetLink(link.URL, link.Expires.Local())) {
		return fault.Unavailable.New("the mail was not sent, since too many are waiting or the user has had too many; try again later")
	}
	return nil
}

func (r request) checkMayInvite(d *diff) error {
	if !mail.IsAddress(addressOf(d.After())) {
		return errNoAddress
	}
	return checkLinksAreOn(r.req.Node, true)
}

// invite needs only the right to create the user, with which the caller could have set a password.
func (u Users) invite(ctx context.Context, created *diff) error {
	ref := access.Ref{Realm: created.Realm, Resolver: created.Source.Name(), ID: created.result.ID}
	if _, err := u.makeLink(ctx, ref, access.CreateUser, DefaultLinkHours, true); err != nil {
		failure := *access.Translate(err, true)
		failure.Message = "the user was created and got no link: " + failure.Message
		return &failure
	}
	return nil
}

// checkAddress refuses an address that a link cannot be trusted to.
func (r request) checkAddress(ctx context.Context, user realm.User) error {
	if !mail.IsAddress(addressOf(user)) {
		return errNoAddress
	}
	events, err := r.db.Events(ctx, access.IdentityOf(user))
	if err == nil && time.Since(events[store.AddressChosen].Made) < addressQuarantine {
		return fault.Invalid.New("the user has set their address themself within the last 24 hours, so no link is mailed there yet")
	}
	return err
}

// checkMayReset refuses an account whose password no link can set, and returns its details otherwise.
func (r request) checkMayReset(ctx context.Context, target access.Target) (resolver.AccountDetails, error) {
	if _, changes := target.Source.Backend().(resolver.PasswordChanger); !changes || !target.Source.Schema().Editable {
		return resolver.AccountDetails{}, notEditable(target.Source)
	}
	if target.Realm == "" {
		return resolver.AccountDetails{}, fault.Invalid.New("the resolver %s is in no realm, so the user could not log in", target.Source.Name())
	}
	marks, err := r.req.WholeMarks(ctx, target.User)
	if err != nil {
		return resolver.AccountDetails{}, err
	}
	if state := access.StateOf(target.State, marks); access.IsBarred(state) {
		return resolver.AccountDetails{}, fault.Invalid.New("the account is %s", state)
	}
	return detailsOf(ctx, target.User)
}

// planLink makes a code, and has the difference store it.
func (r request) planLink(ctx context.Context, d *diff, lifetime time.Duration) (ResetLink, error) {
	details, err := r.checkMayReset(ctx, d.Target)
	if err != nil {
		return ResetLink{}, err
	}
	byAdmin := r.req.Caller.IsAdmin()
	if details.LockedByHand && !byAdmin {
		return ResetLink{}, fault.Invalid.New("an administrator has locked the account in its store")
	}
	code := rand.Text() // It has 130 random bits.
	stored := store.ResetCode{
		Hash: digest(code), Owner: d.Identity(), Realm: d.Realm, ByAdmin: byAdmin,
		Seal: sealOf(code, d.User, details), Expires: time.Now().Add(lifetime).UTC().Truncate(time.Second),
	}
	d.save = func(ctx context.Context, tx *store.Tx) error {
		if !byAdmin {
			if err := tx.AddRecoveryMail(ctx, stored.Owner, time.Now().Add(time.Hour)); err != nil {
				return err
			}
		}
		return tx.AddResetCode(ctx, stored)
	}
	query := fmt.Sprintf("realm=%s&user=%s&code=%s", url.QueryEscape(d.Realm), url.QueryEscape(d.Name), code)
	return ResetLink{URL: r.req.Node.PublicURL + "/console/reset?" + query, Expires: stored.Expires}, nil
}

// digest needs no salt or stretching, since what it is given has a random code in it.
func digest(s string) string {
	sum := sha256.Sum256([]byte(s))
	return hex.EncodeToString(sum[:])
}

// sealOf ends a code when the address or the password changes in the store itself.
func sealOf(code string, user realm.User, details resolver.AccountDetails) string {
	return digest(fmt.Sprintf("%q %q %q %t", code, addressOf(user), details.PasswordVersion, details.LockedByHand))
}
