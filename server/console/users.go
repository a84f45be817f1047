package console

import (
	"bytes"
	"cmp"
	"net/url"
	"slices"
	"strings"

	"golang.org/x/text/collate"
	"golang.org/x/text/language"

	"github.com/realmkeep/realmkeep/internal/access"
	"github.com/realmkeep/realmkeep/internal/fault"
	"github.com/realmkeep/realmkeep/internal/users"
	"github.com/realmkeep/realmkeep/policy"
	"github.com/realmkeep/realmkeep/resolver"
)

const (
	usersPerPage = 25
	// maxSorted is how many users of each resolver a search reads, since it has to have them all to sort them.
	maxSorted = 5000
)

type usersView struct {
	// Realms are those that the caller may search. Without any, they can only open a user by name.
	Realms []string
	users.List
	Pager     pager
	CanCreate bool
	// Trouble is why there is no list.
	Trouble *fault.Error
}

var usersPage = page{path: "users", template: "users.html", section: "users", forAdmins: true, load: loadUsers}

func loadUsers(v *visit) (_ any, err error) {
	view := usersView{Realms: v.cases.Offers.RealmsFor(access.ListUsers), CanCreate: v.cases.Offers.Destinations() != nil}
	if !v.WorksOnUsers() {
		return nil, access.Refusal(access.ListUsers)
	}
	if view.Pager, err = v.turnPage(policy.UserPageSize, usersPerPage); err != nil || view.Realms == nil {
		return view, err
	}
	query := users.Query{
		Realms: view.Realms, AtMost: maxSorted, WithoutAttributes: true,
		Match: map[string]string{users.FieldWords: v.Text("q"), access.FieldState: v.Text("state")},
	}
	if realmName := v.Text("realm"); realmName != "" {
		query.Realms = []string{realmName}
	}
	for _, realmName := range view.Realms { // The console shows a user as name@realm.
		if name, found := strings.CutSuffix(strings.TrimSpace(v.Text("q")), "@"+realmName); found && slices.Contains(query.Realms, realmName) {
			query.Realms, query.Match[users.FieldWords] = []string{realmName}, name
		}
	}
	if view.List, err = v.cases.Users.List(v.ctx, query); err != nil { // The form stays, so that another search can be tried.
		view.Trouble = access.Translate(err, true)
	}
	sortUsers(view.Records, v.Text("sort"))
	view.Pager = view.Pager.of(v, len(view.Records))
	view.Records = view.Records[min(view.Pager.First-1, view.Pager.Last):view.Pager.Last]
	return view, v.Err()
}

// Troubled words why there is no list.
func (view usersView) Troubled() string { return wordForAdmins(view.Trouble) }

// States are those that the filter offers.
func (usersView) States() []resolver.State { return access.States }

var sortKeys = map[string]func(users.Record) string{
	"name": func(r users.Record) string {
		return cmp.Or(r.Fields["surname"].String()+r.Fields["givenname"].String(), r.Name)
	},
	"login": func(r users.Record) string { return r.Name },
	"email": func(r users.Record) string { return r.Fields["email"].String() },
	"realm": func(r users.Record) string { return r.Realm },
	"state": func(r users.Record) string { return stateName(r.State) },
}

const usualOrder = "name"

// sortUsers takes a key of sortKeys, with a minus for descending. Accented letters stand with their plain ones.
func sortUsers(records []users.Record, order string) {
	name, descending := strings.CutPrefix(order, "-")
	key, known := sortKeys[name]
	if !known {
		key = sortKeys[usualOrder]
	}
	type keyed struct {
		key []byte
		users.Record
	}
	collator, buffer := collate.New(language.Und, collate.Numeric), &collate.Buffer{}
	sorted := make([]keyed, len(records))
	for i, record := range records {
		sorted[i] = keyed{collator.KeyFromString(buffer, key(record)), record}
	}
	slices.SortStableFunc(sorted, func(a, b keyed) int { return cmp.Or(bytes.Compare(a.key, b.key), cmp.Compare(a.Name, b.Name)) })
	if descending {
		slices.Reverse(sorted)
	}
	for i, each := range sorted {
		records[i] = each.Record
	}
}

// column is the head of one that can be sorted by. Order is its aria-sort.
type column struct{ Label, Link, Order string }

// Column links to the list in the order of a column, or in its reverse if the list has that order.
func (v *visit) Column(key, label string) column {
	switch cmp.Or(v.Query("sort"), usualOrder) {
	case key:
		return column{label, v.Here("sort", "-"+key, "page", ""), "ascending"}
	case "-" + key:
		return column{label, v.Here("sort", key, "page", ""), "descending"}
	}
	return column{label, v.Here("sort", key, "page", ""), "none"}
}

// UserLink leads to a user's page, and from a search also back.
func (v *visit) UserLink(r users.Record) string {
	back := ""
	if v.here.Path == "users" {
		back = v.queryWith()
	}
	return v.Link("user", "realm", r.Realm, "resolver", r.Source.Name(), "userid", r.ID, "back", back)
}

// BackLink leads to the search that a user's page was opened from.
func (v *visit) BackLink() string {
	search, _ := url.ParseQuery(v.Query("back")) // What can be read of it is good enough.
	return v.Base() + (&url.URL{Path: "users", RawQuery: search.Encode()}).String()
}

func fullName(r users.Record) string {
	name := strings.TrimSpace(r.Fields["givenname"].String() + " " + r.Fields["surname"].String())
	return cmp.Or(name, r.Fields["displayname"].String(), r.Name)
}

func stateName(state resolver.State) string {
	if state == resolver.MustChange {
		return "must change password"
	}
	return string(cmp.Or(state, resolver.Active))
}

// WhyLinkTo is WhyLink for the refusal of a search.
func (v *visit) WhyLinkTo(trouble *fault.Error) string { return v.whyLink(trouble, "") }
