package users

import (
	"context"
	"strings"

	"github.com/realmkeep/realmkeep/internal/access"
	"github.com/realmkeep/realmkeep/internal/mail"
	"github.com/realmkeep/realmkeep/internal/text"
	"github.com/realmkeep/realmkeep/realm"
)

// addressOf returns the store's own email field. An attribute or a profile is never trusted with a link.
func addressOf(user realm.User) string { return strings.TrimSpace(user.Fields["email"].String()) }

// recipient addresses a user in the language of their profile, else in that of their own request.
func (r request) recipient(ctx context.Context, realmName string, user realm.User) mail.Recipient {
	people, _ := r.db.People(ctx, user.Source.Name(), user.ID) // English is better than no mail.
	wanted := people[user.ID].Profile["locale"]
	if wanted == "" && r.req.Caller.Owner == access.IdentityOf(user) {
		wanted = r.req.Origin.Header.Get("Accept-Language")
	}
	return mail.Recipient{Address: addressOf(user), Name: user.Name, Realm: realmName, Language: text.Language(wanted)}
}

// notify tells a user of a new password, and their old address of a new one.
func (r request) notify(ctx context.Context, d *diff) {
	outbox := r.req.Node.Mail
	oldAddress, newAddress := addressOf(d.User), addressOf(d.result)
	hasMoved := !strings.EqualFold(oldAddress, newAddress)
	if outbox == nil || d.password == nil && !hasMoved {
		return
	}
	now := r.recipient(context.WithoutCancel(ctx), d.Realm, d.result)
	recipients := []mail.Recipient{now}
	if hasMoved && mail.IsAddress(oldAddress) {
		former := now
		former.Address = oldAddress
		outbox.Post(former.AddressChanged())
		recipients = append(recipients, former)
	}
	for _, recipient := range recipients {
		if d.password != nil && mail.IsAddress(recipient.Address) {
			outbox.Post(recipient.PasswordChanged())
		}
	}
}
