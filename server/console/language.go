package console

import (
	"cmp"
	"fmt"
	"time"

	"github.com/realmkeep/realmkeep/internal/text"
)

const (
	english = text.English
	german  = text.German
)

// chooseLanguage takes that of the switch, which is remembered, or else the browser's.
func (v *visit) chooseLanguage() string {
	if switched := v.Query("lang"); switched != "" {
		v.here.RawQuery = v.queryWith("lang", "")
		v.setCookie(languageCookie, text.Language(switched))
		return text.Language(switched)
	}
	return text.Language(cmp.Or(v.cookie(languageCookie), v.r.Header.Get("Accept-Language")))
}

// T gives an English text of the users' pages in the visitor's language.
func (v *visit) T(phrase string, args ...any) string {
	if v.Lang == german {
		phrase = cmp.Or(germanTexts[phrase], phrase)
	}
	if len(args) > 0 {
		return fmt.Sprintf(phrase, args...)
	}
	return phrase
}

// zone is the browser's, or else the server's.
func (v *visit) zone() *time.Location {
	if v.location == nil {
		v.location = time.Local
		if name := v.cookie(zoneCookie); name != "" {
			if location, err := time.LoadLocation(name); err == nil {
				v.location = location
			}
		}
	}
	return v.location
}

// Moment shows a time in the visitor's zone and language.
func (v *visit) Moment(t time.Time) string {
	return t.In(v.zone()).Format(v.T("2 Jan 2006, 15:04 MST"))
}
