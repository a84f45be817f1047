package configfile

import (
	"maps"
	"regexp"
	"slices"
	"strings"

	"github.com/realmkeep/realmkeep/attributes"

	"github.com/realmkeep/realmkeep/internal/text"
	"github.com/realmkeep/realmkeep/internal/transfer/document"
	"github.com/realmkeep/realmkeep/policy"
	"github.com/realmkeep/realmkeep/resolver"
)

// This file knows where the same configuration behaves differently in eduMFA.

func (r *reader) readSystemSettings(n *document.Node) {
	if len(r.unknown(n, "__timestamp__")) > 0 {
		r.Notes.Leavef(`section "config": it stays with the MFA server`)
	}
	value := func(key string) string {
		if setting := n.Get(key); setting != nil && setting.Get("Value") != nil {
			return setting.Get("Value").Text
		}
		return ""
	}
	if splits, isSet := text.Bool(value("splitAtSign")); isSet && !splits {
		r.Notes.Warnf("splitAtSign is off, but here a name is always split at its last @ if a realm follows")
	}
	if value("OverrideAuthorizationClient") != "" {
		r.Notes.Warnf("OverrideAuthorizationClient is not read; if it names proxies besides realmkeep's nodes, give serve those as --trusted-proxies")
	}
}

func (r *reader) comparePolicy(p Policy) {
	r.comparePatterns(p)
	if !p.Active || p.IsInert() {
		return
	}
	if grants(p.Policy, policy.LoginMode).Value("") == policy.LoginMFA {
		r.warnf("its login_mode asks the MFA server, so these logins are refused until realmkeep mfa link has run, or serve has --mfa-url")
	}
	if lost := lostGlobals(p.Policy); len(lost) > 0 {
		r.warnf("it no longer grants %s: those are global, and need a policy without realm, resolver, user or a userinfo condition", strings.Join(lost, ", "))
	}
	if p.Scope == policy.ScopeAdmin && len(p.AdminRealms) > 0 && !slices.Contains(p.AdminRealms, "*") {
		r.warnf("it is for the administrators of %q; an export lacks SUPERUSER_REALM, so give serve --superuser-realms", p.AdminRealms)
	}
	for _, days := range wrappingDays(p.Time) {
		r.warnf("the days %q run over the end of the week, so they match here and never did in eduMFA", days)
	}
	if len(p.Nodes) > 0 {
		r.warnf("it holds only on the nodes %q; give each its name with --node-name", p.Nodes)
	}
	if len(p.Clients) > 0 {
		r.warnf("it depends on the client's address; behind a proxy, give serve --trusted-proxies")
	}
	for _, c := range p.Conditions {
		if c.Active && c.Section == policy.SectionUserInfo {
			r.warnf("its condition reads %.255q, so users can change their own only where a policy names it, as in updateuser_fields", c.Key)
		}
	}
}

var dayRange = regexp.MustCompile(`(?i)([a-z]{3})\s*-\s*([a-z]{3})`)

// wrappingDays returns the ranges of days that run backwards in eduMFA's week, which starts on Monday.
func wrappingDays(times string) (ranges []string) {
	week := []string{"mon", "tue", "wed", "thu", "fri", "sat", "sun"}
	for _, parts := range dayRange.FindAllStringSubmatch(times, -1) {
		if slices.Index(week, strings.ToLower(parts[1])) > slices.Index(week, strings.ToLower(parts[2])) {
			ranges = append(ranges, parts[0])
		}
	}
	return ranges
}

// adaptActions gives attribute rules the meaning that they have in eduMFA.
func (r *reader) adaptActions(actions []policy.Action) {
	for i, action := range actions {
		if action.Name != policy.SetAttributes {
			continue
		}
		switch adapted := attributes.FromEduMFA(action.Value); adapted {
		case action.Value:
		case "":
			actions[i] = policy.Action{Name: "!" + action.Name}
			r.warnf("the attribute rule %.255q grants nothing in eduMFA, and is stored as %s", action.Value, actions[i])
		default:
			actions[i].Value = adapted
			r.warnf("the attribute rule %.255q is stored as %.255q, which is how eduMFA reads it", action.Value, adapted)
		}
	}
}

// grants asks about one action of a policy, for nobody in particular and without its limits.
func grants(p policy.Policy, action string) policy.Decision {
	return decide(policy.Policy{Scope: p.Scope, Actions: p.Actions}, action)
}

func decide(p policy.Policy, action string) policy.Decision {
	p.Active = true
	engine, err := policy.Compile([]policy.Policy{p}, policy.RuleFile{})
	if err != nil {
		return policy.Decision{}
	}
	decision, _ := engine.Decide(policy.Request{ // An error refuses.
		Scope: p.Scope, Action: action, Key: policy.Any, Value: policy.Any,
	})
	return decision
}

func lostGlobals(p policy.Policy) (lost []string) {
	limited := policy.Policy{Scope: p.Scope, Actions: p.Actions, Realms: p.Realms, Resolvers: p.Resolvers, Users: p.Users, Conditions: p.Conditions}
	for _, definition := range policy.Definitions(p.Scope) {
		if definition.Global && grants(p, definition.Name).Allowed && !decide(limited, definition.Name).Allowed {
			lost = append(lost, definition.Name)
		}
	}
	return lost
}

// Go compiles these and reads them otherwise than Python does.
var (
	otherMeaning = regexp.MustCompile(`\{,\d*\}|\[:\^?[a-z]+:\]`)
	// Python's classes know all alphabets, and Go's only ASCII.
	asciiClass = regexp.MustCompile(`(?:^|[^\\])(?:\\\\)*\\[wWbB]`)
	inverted   = regexp.MustCompile(`\\[WbB]|\[\^`)
)

func (r *reader) comparePatterns(p Policy) {
	for _, action := range p.Actions {
		if _, err := regexp.Compile(action.Name); err != nil && strings.Contains(action.Name, "(?") {
			r.failf(p.Place, "it cannot be evaluated: the action %q is a pattern that only Python reads; list the actions", action.Name)
		}
	}
	if p.IsInert() {
		return
	}
	for _, entry := range slices.Concat(p.Users, p.AdminUsers) {
		if name := strings.TrimLeft(entry, "!- "); strings.HasPrefix(name, "group:") || strings.HasPrefix(name, "role:") {
			r.warnf("%q names the members of a group or role here, and no login", entry)
		}
		r.comparePattern(p, entry, strings.HasPrefix(entry, "!") || strings.HasPrefix(entry, "-"))
	}
	for _, entry := range slices.Concat(p.Realms, p.Resolvers, p.AdminRealms, p.Nodes) {
		r.comparePattern(p, otherMeaning.FindString(entry), false) // Their names are ASCII.
	}
	for _, c := range p.Conditions {
		if c.Active && strings.HasSuffix(c.Comparator, "matches") {
			r.comparePattern(p, c.Value, c.Comparator != "matches")
		}
	}
}

// comparePattern lets a pattern pass that can only match fewer people, where that grants less.
func (r *reader) comparePattern(p Policy, pattern string, negated bool) {
	switch {
	case otherMeaning.MatchString(pattern):
		r.failf(p.Place, "it cannot be evaluated: Python and Go read %q differently; write {0,N} for {,N}, and no [:class:]", pattern)
	case !asciiClass.MatchString(pattern):
	case negated || inverted.MatchString(pattern) || p.Scope == policy.ScopeWebUI:
		r.failf(p.Place, `it cannot be evaluated: in %q, \w and \b know only ASCII here, which could widen access; write [\pL\pN_] for \w`, pattern)
	default:
		r.warnf(`in %q, \w knows only ASCII here; write [\pL\pN_] to match other letters too`, pattern)
	}
}

// adaptResolver leaves a secret as it is that was read from a file or the environment: eduMFA never saw it.
func (r *reader) adaptResolver(parsed Resolver) {
	adapt := r.types[parsed.Type].FromEduMFA
	if adapt == nil {
		return
	}
	referenced := resolver.Settings{}
	for _, key := range parsed.Referenced {
		referenced[key] = parsed.Settings[key]
		delete(parsed.Settings, key)
	}
	for _, warning := range adapt(parsed.Settings) {
		r.warnf("%s", warning)
	}
	maps.Copy(parsed.Settings, referenced)
}
