package console

import (
	"html/template"
	"maps"
	"math"
	"net/url"
	"slices"
	"strconv"
	"strings"

	"github.com/realmkeep/realmkeep/internal/access"
	"github.com/realmkeep/realmkeep/internal/fault"
	"github.com/realmkeep/realmkeep/internal/text"
	"github.com/realmkeep/realmkeep/policy"
)

// What templates can ask of a visit.

var functions = template.FuncMap{
	"join":     strings.Join,
	"has":      slices.Contains[[]string],
	"list":     func(items ...string) []string { return items },
	"sentence": sentence,
	"plural":   func(count int, noun string) string { return text.Plural(int64(count), noun) },
	"fullName": fullName,
	"state":    stateName,
}

// Base is the console's own path, as the browser sees it.
func (v *visit) Base() string { return v.console.Proxies.Prefix(v.r) + prefix }

// Link is link for a page.
func (v *visit) Link(path string, pairs ...string) string { return v.Base() + link(path, pairs...) }

// Here is this page's address, with pairs of parameter and value replaced.
func (v *visit) Here(pairs ...string) string {
	return v.Base() + (&url.URL{Path: strings.TrimLeft(v.here.Path, "/"), RawQuery: v.queryWith(pairs...)}).String()
}

func (v *visit) queryWith(pairs ...string) string {
	query := v.here.Query()
	for pair := range slices.Chunk(pairs, 2) {
		query.Set(pair[0], pair[1])
	}
	maps.DeleteFunc(query, func(_ string, values []string) bool { return values[0] == "" })
	return query.Encode()
}

// Caller is nil before a login.
func (v *visit) Caller() *access.Caller {
	if v.cases == nil {
		return nil
	}
	return new(v.cases.Caller)
}

// IsAdmin reports whether an administrator is logged in.
func (v *visit) IsAdmin() bool { return v.cases != nil && v.cases.Caller.IsAdmin() }

// May reports whether to offer at least one of some actions.
func (v *visit) May(actions ...string) bool {
	return v.cases != nil && slices.ContainsFunc(actions, func(action string) bool { return v.cases.Offers.May(v.ctx, action) })
}

// WorksOnUsers reports whether an administrator has anything to do on the pages about users.
func (v *visit) WorksOnUsers() bool {
	return v.May(policy.UserList, policy.AddUser, policy.UpdateUser, policy.UserState, policy.DeleteUser,
		policy.SetAttributes, policy.DeleteAttributes, policy.UserRoles, policy.SSHKeys, policy.GroupWrite)
}

// CanChangePassword reports whether to offer that.
func (v *visit) CanChangePassword() bool {
	possible, _, _ := v.cases.Offers.OwnPasswordRules(v.ctx)
	return possible
}

// Query returns a parameter of the address.
func (v *visit) Query(name string) string { return v.r.URL.Query().Get(name) }

// RefusedFor reports whether the last form was refused for a cause.
func (v *visit) RefusedFor(cause fault.Cause) bool {
	return v.Problem != nil && v.Problem.Cause == cause
}

// NameIsTaken says that the last form was refused for a name that somebody has.
func (v *visit) NameIsTaken() bool { return v.Problem != nil && v.Problem.Kind == fault.Taken }

// part is what a template that shows a part of a page is given.
type part struct {
	Page *visit
	Part any
}

// Showing pairs the page with a part of it.
func (v *visit) Showing(shown any) part { return part{v, shown} }

// pager links the pages of a list.
type pager struct {
	First, Last, Total int
	Previous, Next     string
	size               int
}

// turnPage reads which page is wanted. A policy's action may set its size.
func (v *visit) turnPage(sizeAction string, usualSize int) (p pager, err error) {
	if p.size, err = v.cases.Offers.ConsoleSetting(v.ctx, sizeAction, usualSize); err != nil {
		return p, err
	}
	p.First = (v.Int("page", 1, 1, math.MaxInt32/p.size)-1)*p.size + 1
	return p, nil
}

// of completes the pager once the length of the list is known.
func (p pager) of(v *visit, total int) pager {
	number := (p.First-1)/p.size + 1
	p.Total, p.Last = total, min(p.First+p.size-1, total)
	if number > 1 {
		p.Previous = v.Here("page", strconv.Itoa(number-1))
	}
	if p.Last < total {
		p.Next = v.Here("page", strconv.Itoa(number+1))
	}
	return p
}
