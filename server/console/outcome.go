package console

import (
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"strings"

	"github.com/realmkeep/realmkeep/internal/fault"
	"github.com/realmkeep/realmkeep/internal/text"
)

// outcome is what an action has done.
type outcome struct {
	// notice says it, on the page at next. That is relative to the prefix, and "" comes back.
	notice, next string
	// secret is shown once, below the notice. Loading that page again does not make another.
	secret string
	// result, if set, is shown by the page at once, with the form's input.
	result any
}

// said words an outcome in the visitor's language.
func (v *visit) said(phrase string, args ...any) outcome {
	return outcome{notice: v.T(phrase, args...)}
}

// told is said for the pages that are only in English.
func told(format string, args ...any) outcome { return outcome{notice: fmt.Sprintf(format, args...)} }

func (o outcome) at(next string) outcome {
	o.next = next
	return o
}

func (o outcome) with(secret string) outcome {
	o.secret = secret
	return o
}

// maxNoticeLength keeps the cookie far below the 4 KiB that browsers take.
const maxNoticeLength = 1000

// leaveNotice keeps a notice for the next page. It is sealed, so that no link can put words into the console's mouth.
func (v *visit) leaveNotice(o outcome) {
	v.sealCookie(noticeCookie, o.secret+"\n"+text.Clip(o.notice, maxNoticeLength))
}

func (v *visit) takeNotice() {
	if v.cookie(noticeCookie) != "" {
		v.setCookie(noticeCookie, "")
	}
	v.Secret, v.Notice, _ = strings.Cut(v.sealedCookie(noticeCookie), "\n")
	if v.cases == nil { // The session that it was for has ended.
		v.Secret = ""
	}
}

// warning is something odd in a form, which its sender can insist on.
type warning struct {
	// field is "" unless the warning stands beside one.
	field, Text string
}

// warns sends the form back with the warnings, unless its sender has seen just those and insists.
func (v *visit) warns(warnings []warning) bool {
	if len(warnings) == 0 || v.Text("anyway") == versionOf(fmt.Sprint(warnings)) {
		return false
	}
	v.Warnings = warnings
	return true
}

// Anyway is the value of the box that overrides the warnings.
func (v *visit) Anyway() string { return versionOf(fmt.Sprint(v.Warnings)) }

// versionOf is a short text that changes whenever a value does.
func versionOf(value any) string {
	encoded, _ := json.Marshal(value) // It is plain data.
	sum := sha256.Sum256(encoded)
	return hex.EncodeToString(sum[:8])
}

// checkVersion refuses a form that replaces something whole, if that has changed since the form was shown.
func (v *visit) checkVersion(kind string, stored any) error {
	if shown := v.Text("version"); shown != "" && shown != versionOf(stored) {
		return fault.Taken.New("somebody has changed this %s meanwhile, so nothing was saved; open it again to see their change, "+
			"or save once more to replace it", kind).For(fault.Stale)
	}
	return nil
}
