package mail

import (
	"fmt"
	"html/template"
	"slices"
	"strings"
	"time"
)

// Message is one mail: a greeting, an opening, perhaps a link, and a closing.
type Message struct {
	To, Language, Subject      string
	Greeting, Opening, Closing string
	Link, LinkText             string
}

// Text returns the mail as plain text.
func (m Message) Text() string {
	parts := slices.DeleteFunc([]string{m.Greeting, m.Opening, m.Link, m.Closing}, func(part string) bool { return part == "" })
	return strings.Join(parts, "\n\n") + "\n"
}

var page = template.Must(template.New("mail").Parse(`<!doctype html>
<html lang="{{.Language}}"><head><meta charset="utf-8"><title>{{.Subject}}</title></head>
<body style="font: 16px/1.5 sans-serif; max-width: 36em">
<p>{{.Greeting}}</p>
<p>{{.Opening}}</p>
{{with .Link}}<p><a href="{{.}}">{{$.LinkText}}</a></p>
{{end}}<p>{{.Closing}}</p>
</body></html>
`))

// HTML returns the mail as a page.
func (m Message) HTML() string {
	var html strings.Builder
	_ = page.Execute(&html, m) // It has only texts to fill in.
	return html.String()
}

// Recipient is whom a mail is for. The name is their login name: one that they can choose could say anything.
type Recipient struct {
	Address, Name, Realm string
	// Language is "de", or else the mail is in English.
	Language string
}

// wording is a kind of mail in one language. Its opening has a %s for the account.
type wording struct{ subject, opening, closing string }

func (r Recipient) write(english, german wording) Message {
	m := Message{To: r.Address, Language: "en", Greeting: "Hello,", LinkText: "Choose a password"}
	words := english
	if r.Language == "de" {
		m = Message{To: r.Address, Language: "de", Greeting: "Guten Tag,", LinkText: "Passwort wählen"}
		words = german
	}
	account := r.Name
	if r.Realm != "" {
		account += " (" + r.Realm + ")"
	}
	m.Subject, m.Opening, m.Closing = words.subject, fmt.Sprintf(words.opening, strings.Join(strings.Fields(account), " ")), words.closing
	return m
}

const (
	ifNotYou   = "If that was not you, and you did not ask for it, tell your helpdesk at once."
	ifNotYouDE = "Falls Sie das nicht waren und es nicht veranlasst haben, wenden Sie sich bitte sofort an Ihren Helpdesk."
)

// ResetLink is for a user who has forgotten their password, or has none yet.
func (r Recipient) ResetLink(link string, expires time.Time) Message {
	m := r.write(
		wording{"Choose a new password", "With this link you can choose a new password for the account %s:",
			"It works once, until " + expires.Format("2 January 2006, 15:04 MST") + ". If you did not expect it, ignore this mail: nothing has changed."},
		wording{"Neues Passwort wählen", "mit diesem Link können Sie ein neues Passwort für das Konto %s wählen:",
			"Er gilt einmal, bis " + expires.Format("02.01.2006, 15:04 MST") + ". Falls Sie ihn nicht erwartet haben, ignorieren Sie diese E-Mail: Es wurde nichts geändert."})
	m.Link = link
	return m
}

// PasswordChanged tells of a change or a reset.
func (r Recipient) PasswordChanged() Message {
	return r.write(
		wording{"Your password was changed", "The password of the account %s has just been changed.", ifNotYou},
		wording{"Ihr Passwort wurde geändert", "das Passwort des Kontos %s wurde soeben geändert.", ifNotYouDE})
}

// AddressChanged goes to the old address.
func (r Recipient) AddressChanged() Message {
	return r.write(
		wording{"Your email address was changed", "The email address of the account %s has just been changed, and is no longer this one.", ifNotYou},
		wording{"Ihre E-Mail-Adresse wurde geändert", "die E-Mail-Adresse des Kontos %s wurde soeben geändert und ist nicht mehr diese.", ifNotYouDE})
}

// Trial is for an operator who tries the settings.
func Trial(address string) Message {
	return Message{To: address, Language: "en", Subject: "A test from realmkeep", Greeting: "Hello,", Opening: "realmkeep can send mail with these settings."}
}
