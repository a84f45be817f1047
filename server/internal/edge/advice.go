package edge

import (
	"regexp"
	"slices"
	"strings"

	"github.com/realmkeep/realmkeep/internal/fault"
)

// Advice is what a door tells its clients to do. The use cases word a refusal as "cause; mend", and
// their mends are for the native API.
type Advice struct {
	// Token is the mend for a token that is missing or no good.
	Token string
	// OwnPassword is that for a change of one's own password that lacks the current one.
	OwnPassword string
	// Why, if set, says where to learn why a policy refused.
	Why string
}

var nativeRoute = regexp.MustCompile(`^(GET|POST|PUT|DELETE) /[^"]*$`)

// Reword returns a refusal's message with the door's mend. One that only points to a native route is dropped.
func (a Advice) Reword(err *fault.Error) string {
	cause, mend := err.Message, ""
	if i := strings.LastIndex(cause, "; "); i >= 0 {
		cause, mend = cause[:i], cause[i+2:]
	}
	switch {
	case strings.HasPrefix(cause, "old_password is required"), mend == "send old_password":
		return "this change needs your current password; " + a.OwnPassword
	case mend != "" && slices.Contains([]fault.Kind{fault.NoToken, fault.BadToken, fault.EndedToken}, err.Kind):
		return cause + "; " + a.Token
	case strings.HasSuffix(mend, "GET /policy/explain") && a.Why != "":
		return cause + "; " + a.Why
	case nativeRoute.MatchString(mend):
		return cause
	}
	return err.Message
}
