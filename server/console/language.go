package console

import (
	"cmp"
	"errors"
	"fmt"
	"net/http"
	"strings"

	"github.com/realmkeep/realmkeep/internal/fault"
	"github.com/realmkeep/realmkeep/internal/text"
	"github.com/realmkeep/realmkeep/internal/users"
	"github.com/realmkeep/realmkeep/server/internal/edge"
)

const (
	english = text.English
	german  = text.German
)

func languageOf(r *http.Request) string { return text.Language(r.Header.Get("Accept-Language")) }

// T gives an English text of the users' pages in the visitor's language.
func (v *visit) T(phrase string, args ...any) string {
	phrase = translate(v.Lang, phrase)
	if len(args) > 0 {
		return fmt.Sprintf(phrase, args...)
	}
	return phrase
}

func translate(lang, phrase string) string {
	if lang == german {
		return cmp.Or(germanTexts[phrase], phrase)
	}
	return phrase
}

// lengthTexts are only for translating. In English the use case's message is better, since it has the limit.
var lengthTexts = map[string]string{
	"too_short": "The new password is too short.",
	"too_long":  "The new password is too long.",
}

var ruleTexts = map[string]string{
	"too_simple":    "The new password is too simple. Make it longer, mix capitals, digits and signs, and leave your name out.",
	"used_before":   "You have used this password before. Please choose a new one.",
	"too_recent":    "Your password was changed too recently. Please try again later.",
	"not_encrypted": "The connection to the directory is not encrypted, so the password cannot be changed. Please tell your administrators.",
}

var causeTexts = map[fault.Cause]string{
	fault.SecondFactor:  "The PIN or the one-time code is wrong.",
	fault.RecoveryLimit: "There were too many requests to reset a password. Please try again later.",
}

var kindTexts = map[fault.Kind]string{
	fault.WrongCredentials: "The name or the password is wrong.",
	fault.WrongOldPassword: "That is not your current password.",
	fault.Throttled:        "There were too many wrong passwords. Please try again later.",
}

var advice = edge.Advice{
	fault.NeedsLogin:          "log in again",
	fault.OldPasswordRequired: "enter it on the page Password",
	fault.PolicyRefuses:       "an administrator can see why under Policies",
	fault.LosesSwitches:       "tick “Forget who is switched off” to delete it all the same",
	fault.RealmHasTokens:      "tick “Let its tokens lose their owners” to delete it all the same",
	fault.IDsChange:           "choose below what happens to them",
	fault.RealmHasAttributes:  "tick “Delete its custom attributes” to delete them with it",
}

// explain words a refusal for people. What has no wording of its own keeps the use case's English message.
func explain(lang string, problem *fault.Error) string {
	if errors.Is(problem, users.ErrBadCode) {
		return translate(lang, "This link is wrong, has been used or has expired.")
	}
	if text := causeTexts[problem.Cause]; text != "" {
		return translate(lang, text)
	}
	if text := lengthTexts[problem.Rule]; text != "" && lang != english {
		return translate(lang, text)
	}
	if text := cmp.Or(ruleTexts[problem.Rule], kindTexts[problem.Kind]); text != "" {
		return translate(lang, text)
	}
	if _, isOwnWording := germanTexts[problem.Message]; isOwnWording {
		return translate(lang, problem.Message)
	}
	message := strings.TrimSuffix(advice.Word(problem), ".") + "."
	return translate(lang, "That did not work:") + " " + message
}
