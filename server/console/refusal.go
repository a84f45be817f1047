package console

import (
	"cmp"
	"errors"
	"strings"

	"github.com/realmkeep/realmkeep/internal/fault"
	"github.com/realmkeep/realmkeep/internal/users"
	"github.com/realmkeep/realmkeep/resolver"
	"github.com/realmkeep/realmkeep/server/internal/edge"
)

var ruleTexts = map[resolver.PasswordRule]string{
	resolver.TooShort:    "The new password is too short.",
	resolver.TooLong:     "The new password is too long.",
	resolver.TooSimple:   "The new password is too simple. Make it longer, and leave your name out. Your organisation may also ask for capitals, digits or signs.",
	resolver.UsedBefore:  "You have used this password before. Please choose a new one.",
	resolver.TooRecent:   "Your password was changed too recently. Please try again later.",
	resolver.Unencrypted: "Your password cannot be changed safely at the moment. Please tell your helpdesk.",
}

var causeTexts = map[fault.Cause]string{
	fault.SecondFactor:  "The PIN or the one-time code is wrong.",
	fault.RecoveryLimit: "There were too many requests to reset a password. Please try again later.",
	fault.PrivateKey:    "This is a private key, which must stay secret. Paste the .pub file instead.",
	fault.KeyTaken:      "This key is in use already.",
}

var kindTexts = map[fault.Kind]string{
	fault.WrongCredentials: "The name or the password is wrong.",
	fault.WrongOldPassword: "That is not your current password.",
	fault.NoUsername:       "Please enter your user name.",
	fault.Throttled:        "There were too many wrong passwords. Please try again later.",
	fault.Forbidden:        "Your account is not allowed to do this. Your helpdesk can say more.",
	fault.NotAdmin:         "This page is for administrators.",
	fault.ReadOnly:         "This cannot be changed here. Please ask your helpdesk.",
	fault.Taken:            "Somebody else has this value already.",
	fault.NotFound:         "This does not exist any more.",
	fault.TooLarge:         "That is too much text.",
	fault.Unavailable:      "The service is not available at the moment. Please try again later.",
}

// invalidTexts say, by action, what is likely wrong with a form.
var invalidTexts = map[string]string{
	"key":    "This key cannot be added. Paste one line of a .pub file: Ed25519, ECDSA, or RSA of at least 2048 bits.",
	"token":  "A token needs a name of one line, and a number of days within the limit.",
	"change": "The new password was not accepted. Please choose another, or ask your helpdesk.",
	"reset":  "The new password was not accepted. Please choose another, or ask your helpdesk.",
}

const (
	invalidText = "That was not accepted. Please check what you entered, or ask your helpdesk."
	badLinkText = "This link is wrong, has been used or has expired."
	failureText = "Something went wrong. Please try again, or tell your helpdesk."
)

var advice = edge.Advice{
	fault.NeedsLogin:          "log in again",
	fault.OldPasswordRequired: "enter it on the page Password",
	fault.LosesSwitches:       "tick “Forget who is switched off” to delete it all the same",
	fault.RealmHasTokens:      "tick “Let its tokens lose their owners” to delete it all the same",
	fault.IDsChange:           "choose below what happens to them",
	fault.LocksCallerOut:      "the box beside Save does that",
	fault.RealmHasAttributes:  "tick “Delete its custom attributes” to delete them with it",
}

// Refusal is the reason to show above the page.
func (v *visit) Refusal() string {
	switch {
	case v.Problem == nil:
		return ""
	case v.byAdmin && (!v.Translated || v.Section == ""):
		return wordForAdmins(v.Problem)
	case v.Problem.Rule == string(resolver.TooShort) && v.isLongEnough():
		return v.T("The new password is too short for your organisation's own rules.")
	}
	return v.T(wordForUsers(v.Problem, v.Text("do")))
}

func wordForAdmins(problem *fault.Error) string { return sentence(advice.Word(problem)) }

// wordForUsers never passes a use case's message on, since that may hold a DN or a directory's own words.
func wordForUsers(problem *fault.Error, action string) string {
	if errors.Is(problem, users.ErrBadCode) {
		return badLinkText
	}
	if _, isOwnWording := germanTexts[problem.Message]; isOwnWording {
		return problem.Message
	}
	fallback := failureText
	if problem.Kind == fault.Invalid {
		fallback = cmp.Or(invalidTexts[action], invalidText)
	}
	return cmp.Or(causeTexts[problem.Cause], ruleTexts[resolver.PasswordRule(problem.Rule)], kindTexts[problem.Kind], fallback)
}

// sentence gives a message a full stop, and a capital unless it starts with a name such as ldap://.
func sentence(message string) string {
	if first, _, _ := strings.Cut(message, " "); first != "" && strings.Trim(first, "abcdefghijklmnopqrstuvwxyz") == "" {
		message = strings.ToUpper(message[:1]) + message[1:]
	}
	return strings.TrimSuffix(message, ".") + "."
}

// WhyLink asks about what an administrator was just refused. It is "" for any other problem.
func (v *visit) WhyLink() string { return v.whyLink(v.Problem, v.subject) }

func (v *visit) whyLink(problem *fault.Error, user string) string {
	if problem == nil || problem.Kind != fault.Forbidden || errors.Is(problem, errStaleForm) || !v.IsAdmin() {
		return ""
	}
	question := []string{"admin", v.cases.Caller.Login(), "action", problem.Action, "user", user}
	if problem.Cause == fault.AttributeNotAllowed {
		question = append(question, "key", v.Value("key").String(), "value", v.Value("value").String())
	}
	return v.Link("why", question...)
}
