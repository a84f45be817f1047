package console

import (
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/realmkeep/realmkeep/internal/audit"
	"github.com/realmkeep/realmkeep/policy"
)

// deed is a kind of row of the audit log, in words. USER and NAME stand for what the row names.
type deed struct {
	// action and note select the rows. Either may be nil.
	action, note *regexp.Regexp
	// do follows "tried to". label is for a user's own page.
	do, did, label string
}

func byAction(pattern, do, did, label string) deed {
	return deed{action: regexp.MustCompile(pattern), do: do, did: did, label: label}
}

func byNote(pattern, do, did, label string) deed {
	return deed{note: regexp.MustCompile(`(^|; )(` + pattern + `)($|; )`), do: do, did: did, label: label}
}

const (
	ofAccount  = "Change of the account"
	ofPassword = "Change of the password"
	otherLabel = "Other request"
)

// deeds are tried in order. Notes are the same at every door, so they come before the routes that need them less.
var deeds = []deed{
	byAction(`^POST /(auth|console/login)$`, "log in", "logged in", "Login"),
	byAction(`^LDAP bind`, "log in by LDAP", "logged in by LDAP", "Login"),
	byAction(`/console/logout idle$`, "log out", "was logged out after a time without activity", "Logout"),
	byAction(`^DELETE /auth$|/console/logout$`, "log out", "logged out", "Logout"),
	byAction(`^POST /(recover|console/forgot)$`, "get a reset link", "asked for a reset link", "Reset link"),
	byAction(`^POST /(recover|console)/reset$`, "set a password with a reset link", "set a password with a reset link", ofPassword),
	byAction(`^POST (/user/|.*/users|/console/new-user create)$`, "create USER", "created USER", ofAccount),
	byAction(`^DELETE (/user/<resolvername>.*|.*/(users|profiles)/<\w+>/?)$|/console/user delete$`, "delete USER", "deleted USER", ofAccount),
	byAction(`/user/resetlink$|/console/user link$`, "make a reset link for USER", "made a reset link for USER", "Reset link"),
	byAction(`[/ ]unlock$|/auth/throttle$`, "unlock USER", "unlocked USER", ofAccount),
	byAction(`/console/password change$`, "change their password", "changed their password", ofPassword),
	byNote(`password change`, "change their password", "changed their password", ofPassword),
	byNote(`password reset(, to be changed)?`, "reset the password of USER", "reset the password of USER", ofPassword),
	byAction(`/console/user reset$`, "reset the password of USER", "reset the password of USER", ofPassword),
	byNote(`disabled`, "disable USER", "disabled USER", ofAccount),
	byNote(`enabled`, "enable USER", "enabled USER", ofAccount),
	byNote(`expires \S+`, "set the last day of USER", "set the last day of USER", ofAccount),
	byAction(`/user/state$|/console/\w+ (disable|enable|expiry)$`, "switch the account of USER", "switched the account of USER", ofAccount),
	byAction(`^DELETE /user/attribute| unset$`, "remove the attribute NAME of USER", "removed the attribute NAME of USER", "Change of an attribute"),
	byAction(`^POST /user/attribute| attribute$`, "set the attribute NAME of USER", "set the attribute NAME of USER", "Change of an attribute"),
	byAction(`^DELETE .*(sshkey|/keys)| unkey$`, "remove an SSH key of USER", "removed an SSH key of USER", "SSH keys"),
	byAction(`^POST .*(sshkey|/keys| key)$`, "add an SSH key for USER", "added an SSH key for USER", "SSH keys"),
	byAction(`^DELETE /auth/token| revoke$`, "revoke an API token", "revoked an API token", "API tokens"),
	byAction(`^POST /auth/token| token$|token create$`, "make an API token", "made an API token", "API tokens"),
	byAction(`/user/roles$| roles$`, "set the roles of USER", "set the roles of USER", ofAccount),
	byNote(`adds \[""\]`, "add USER to the group NAME", "added USER to the group NAME", "Groups"),
	byNote(`removes \[""\]`, "take USER out of the group NAME", "took USER out of the group NAME", "Groups"),
	byAction(`^DELETE .*/groups?/<\w+>$|/console/group delete$`, "delete the group NAME", "deleted the group NAME", "Groups"),
	byAction(`^POST (.*/groups|/console/groups create)$`, "create the group NAME", "created the group NAME", "Groups"),
	byNote(`group ""`, "change the group NAME", "changed the group NAME", "Groups"),
	byAction(`^DELETE /policy/|/console/policy delete$`, "delete the policy NAME", "deleted the policy NAME", otherLabel),
	byAction(`^POST /policy/enable`, "enable the policy NAME", "enabled the policy NAME", otherLabel),
	byAction(`^POST /policy/disable`, "disable the policy NAME", "disabled the policy NAME", otherLabel),
	byAction(`^POST (/policy/|/console/policy )`, "save the policy NAME", "saved the policy NAME", otherLabel),
	byAction(`^POST .*/resolver[/ ]test$`, "test the resolver RESOLVER", "tested the resolver RESOLVER", otherLabel),
	byAction(`^DELETE /resolver/|/console/resolver delete$`, "delete the resolver RESOLVER", "deleted the resolver RESOLVER", otherLabel),
	byAction(`^POST (/resolver/|/console/resolver )`, "save the resolver RESOLVER", "saved the resolver RESOLVER", otherLabel),
	byAction(`^DELETE /realm/|/console/realms delete$`, "delete the realm REALM", "deleted the realm REALM", otherLabel),
	byAction(`^POST /defaultrealm|/console/realms default$`, "make REALM the default realm", "made REALM the default realm", otherLabel),
	byAction(`^POST (/realm/|/console/realms )`, "save the realm REALM", "saved the realm REALM", otherLabel),
	byAction(`^(PUT|PATCH) .*/(user|users|profiles)/| details$`, "edit USER", "edited USER", ofAccount),
	byAction(`^realmkeep `, "run ACTION", "ran ACTION", otherLabel),
	byAction(`^GET `, "read ACTION", "read ACTION", otherLabel),
	byAction(``, "send ACTION", "sent ACTION", otherLabel),
}

var (
	// quoted finds what a note cites, which is users' text and must not be read as a note.
	quoted        = regexp.MustCompile(`"(?:[^"\\]|\\.)*"`)
	placeholders  = regexp.MustCompile(`USER|NAME|RESOLVER|REALM|ACTION|[^A-Z]+|.`)
	refusedAction = regexp.MustCompile(`the policies do not allow you (\w+)`)
)

// auditLine is a row with its meaning.
type auditLine struct {
	audit.Entry
	Time time.Time
	deed deed
}

func auditLines(entries []audit.Entry) []auditLine {
	lines := make([]auditLine, len(entries))
	for i, entry := range entries {
		notes := quoted.ReplaceAllString(entry.Info, `""`)
		fits := func(d deed) bool {
			return (d.action == nil || d.action.MatchString(entry.Action)) && (d.note == nil || d.note.MatchString(notes))
		}
		when, _ := time.Parse(audit.DateLayout, entry.Date) // It is zero where a policy hides it.
		lines[i] = auditLine{entry, when, deeds[slices.IndexFunc(deeds, fits)]}
	}
	return lines
}

// Label says what kind of row it is, to the user whom it is about.
func (line auditLine) Label() string { return line.deed.label }

// phrase is a part of a sentence. Link is "" for plain words, and for what the caller cannot open.
type phrase struct {
	Text, Link string
	IsName     bool
}

// Sentence says who did what.
func (v *visit) Sentence(line auditLine) []phrase {
	words := " " + line.deed.did
	if line.Success == 0 {
		words = " tried to " + line.deed.do
	}
	sentence := []phrase{v.actorOf(line)}
	for _, word := range placeholders.FindAllString(words, -1) {
		sentence = append(sentence, v.fillIn(word, line))
	}
	return sentence
}

func (v *visit) actorOf(line auditLine) phrase {
	switch {
	case line.Administrator != "":
		return phrase{line.Administrator, v.Link("audit", "administrator", line.Administrator), true}
	case line.User != "":
		return v.userOf(line)
	case strings.HasPrefix(line.Action, "realmkeep "):
		return phrase{Text: "An operator"}
	}
	return phrase{Text: "Somebody"}
}

func (v *visit) userOf(line auditLine) phrase {
	if line.User == "" {
		return phrase{Text: "a user"}
	}
	user := phrase{Text: line.login(), IsName: true}
	if line.UserID != "" && line.Resolver != "" && v.WorksOnUsers() {
		user.Link = v.Link("user", "realm", line.Realm, "resolver", line.Resolver, "userid", line.UserID)
	}
	return user
}

func (line auditLine) login() string { return strings.TrimSuffix(line.User+"@"+line.Realm, "@") }

func (v *visit) fillIn(word string, line auditLine) phrase {
	named := func(name, page, right string, isOfPage bool) phrase {
		if isGone := strings.HasPrefix(line.deed.do, "delete"); !isOfPage || isGone || line.Success == 0 || name == "" || !v.May(right) {
			return phrase{Text: name, IsName: true}
		}
		return phrase{name, v.Link(page, "name", name), true}
	}
	switch word {
	case "USER":
		return v.userOf(line)
	case "NAME":
		name, _ := strconv.Unquote(quoted.FindString(line.Info)) // A refusal may come before the note.
		return named(name, "policy", policy.PolicyRead, strings.Contains(line.deed.do, "policy"))
	case "RESOLVER":
		return named(line.Resolver, "resolver", policy.ResolverRead, strings.HasPrefix(line.deed.do, "save"))
	case "REALM":
		return phrase{Text: line.Realm, IsName: true}
	case "ACTION":
		return phrase{Text: strings.TrimPrefix(line.Action, "GET "), IsName: true}
	}
	return phrase{Text: word}
}

// WhyLinkFor asks about a row that the policies refused. It is "" for any other.
func (v *visit) WhyLinkFor(line auditLine) string {
	refused := refusedAction.FindStringSubmatch(line.Info)
	if line.Success == 1 || refused == nil || !v.May(policy.PolicyRead) {
		return ""
	}
	user := ""
	if line.User != "" {
		user = line.login()
	}
	return v.Link("why", "admin", line.Administrator, "user", user, "action", refused[1])
}
