// Package policy compiles policies into Casbin rules, and asks Casbin what is allowed and why.
package policy

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"
)

// The scopes that have an effect. Policies of other scopes are kept and do nothing.
const (
	ScopeAdmin = "admin"
	ScopeUser  = "user"
	ScopeWebUI = "webui"
)

// ErrBadClient marks a policy whose client list cannot be read.
var ErrBadClient = errors.New("is not an address or a network such as 192.0.2.0/24")

// Policy is a policy as eduMFA defines it. Its JSON form is how it is stored.
type Policy struct {
	ID                  int64       `json:"-"`
	Name                string      `json:"name"`
	Scope               string      `json:"scope"`
	Actions             []Action    `json:"actions"`
	Realms              []string    `json:"realms,omitempty"`
	Resolvers           []string    `json:"resolvers,omitempty"`
	Users               []string    `json:"users,omitempty"`
	AdminRealms         []string    `json:"admin_realms,omitempty"`
	AdminUsers          []string    `json:"admin_users,omitempty"`
	Clients             []string    `json:"clients,omitempty"`
	Nodes               []string    `json:"nodes,omitempty"`
	Time                string      `json:"time,omitempty"`
	CheckAllResolvers   bool        `json:"check_all_resolvers,omitempty"`
	UserCaseInsensitive bool        `json:"user_case_insensitive,omitempty"`
	Conditions          []Condition `json:"conditions,omitempty"`
	Priority            int         `json:"priority"`
	Active              bool        `json:"active"`
	Description         string      `json:"description,omitempty"`
}

// Action is "name" or "name=value".
type Action struct {
	Name  string `json:"name"`
	Value string `json:"value,omitempty"`
}

func (a Action) String() string {
	if a.Value == "" {
		return a.Name
	}
	return a.Name + "=" + a.Value
}

// ParseAction reads one action.
func ParseAction(s string) Action {
	name, value, _ := strings.Cut(s, "=")
	return Action{strings.TrimSpace(name), strings.TrimSpace(value)}
}

// ParseActions reads comma-separated actions. A comma inside a value is written \,.
func ParseActions(s string) []Action {
	var actions []Action
	start := 0
	for i := range len(s) + 1 {
		endsItem := i == len(s) || s[i] == ',' && !strings.HasSuffix(s[:i], `\`)
		if !endsItem {
			continue
		}
		if item := strings.TrimSpace(s[start:i]); item != "" {
			actions = append(actions, ParseAction(strings.ReplaceAll(item, `\,`, ",")))
		}
		start = i + 1
	}
	return actions
}

// The length is checked apart: as a count in the pattern, it takes megabytes.
var nameSyntax = regexp.MustCompile(`^[\pL\pN_. -]+$`)

// Validate says why the policy cannot be saved, or returns nil.
func (p Policy) Validate() error {
	if err := p.validateOutline(); err != nil {
		return err
	}
	if err := p.checkSize(); err != nil {
		return err
	}
	if definitions[p.Scope] == nil {
		// The patterns and conditions of other scopes are the MFA server's business.
		_, err := parseClients(p.Clients)
		return err
	}
	if _, err := compilePolicy(p); err != nil {
		return err
	}
	return p.checkValues()
}

func (p Policy) validateOutline() error {
	switch {
	case !nameSyntax.MatchString(p.Name) || utf8.RuneCountInString(p.Name) > 255 || strings.Trim(p.Name, ". ") == "":
		return errors.New("a policy's name has 1 to 255 letters, digits, blanks, _, . or -")
	case slices.Contains([]string{"check", "explain", "defs"}, p.Name):
		return fmt.Errorf("%q is a route under /policy/ and cannot name a policy", p.Name)
	case p.Scope == "":
		return errors.New("scope is required")
	case definitions[p.Scope] == nil && definitions[plainScope(p.Scope)] != nil:
		return fmt.Errorf("the scope %q would do nothing; write it as %s, in lower case", p.Scope, plainScope(p.Scope))
	case len(p.Actions) == 0:
		return errors.New("action is required")
	case p.Priority < 1:
		return errors.New("priority must be at least 1")
	}
	return nil
}

// plainScope undoes the slips that would leave a scope open unnoticed: case, punctuation, wide letters and a plural.
func plainScope(scope string) string {
	letters := strings.FieldsFunc(strings.ToLower(norm.NFKC.String(scope)), func(r rune) bool { return !unicode.IsLetter(r) })
	return strings.TrimSuffix(strings.Join(letters, ""), "s")
}

// CoversRealm reports whether the policy's realm field matches a realm.
func (p Policy) CoversRealm(name string) bool {
	realms, err := parseList(p.Realms, true)
	return err == nil && realms.matches(name) || slices.Contains(p.Realms, name)
}

// Lists returns the policy's list fields, by the names that the API and files have for them.
func (p *Policy) Lists() map[string]*[]string {
	return map[string]*[]string{
		"realm": &p.Realms, "resolver": &p.Resolvers, "user": &p.Users, "adminrealm": &p.AdminRealms,
		"adminuser": &p.AdminUsers, "client": &p.Clients, "edumfanode": &p.Nodes,
	}
}

// CloseScope reports whether any of some policies is active in a scope, so that only what they grant is allowed there.
func CloseScope(policies []Policy, scope string) bool {
	return slices.ContainsFunc(policies, func(p Policy) bool { return p.Active && p.Scope == scope })
}
