package account

import (
	"cmp"
	"context"
	"errors"
	"maps"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/realmkeep/realmkeep/internal/fault"
	"github.com/realmkeep/realmkeep/internal/store"
	"github.com/realmkeep/realmkeep/internal/text"
	"github.com/realmkeep/realmkeep/policy"
	"github.com/realmkeep/realmkeep/realm"
	"github.com/realmkeep/realmkeep/resolver"
)

const (
	// MaxPageSize is the most users on one page.
	MaxPageSize      = 1000
	maxPatternLength = 1024
	maxPatterns      = 32
)

// UserQuery is a search for users.
type UserQuery struct {
	Realms   []string
	Resolver string
	// Match has patterns by field of the store, and Attributes by key of a custom attribute.
	Match, Attributes map[string]string
	WithoutAttributes bool
	// Limit, unless zero, asks for a page, and Cursor says which.
	Limit  int
	Cursor string
	// WithGroups makes People read each person's groups.
	WithGroups bool

	// action is what the caller needs on each user. The default is userlist.
	action string
	// only, unless nil, has the ids that are wanted, by resolver and in order.
	only map[string][]string
}

func (q *UserQuery) restrictTo(users []store.Identity) {
	q.only = map[string][]string{}
	for _, who := range users {
		q.only[who.Resolver] = append(q.only[who.Resolver], who.UserID)
	}
	for name, ids := range q.only {
		slices.Sort(ids)
		q.only[name] = slices.Compact(ids)
	}
}

// Record is a user in a list. Realm and Custom are set only where a realm was named.
type Record struct {
	realm.User
	Realm  string
	Custom resolver.Fields
}

// Editable reports whether the user's store can be written.
func (r Record) Editable() bool { return isEditable(r.Source) }

// UserList is the answer to a UserQuery.
type UserList struct {
	Records []Record
	Failed  []Failure
	// Truncated names the resolvers that had more users than their limit.
	Truncated []string
	// Next is the cursor of the next page, or "".
	Next string
}

// Failure is a resolver that gave no answer.
type Failure struct {
	Resolver string `json:"resolver"`
	Message  string `json:"message"`
}

// ListUsers searches for users. An ordinary user finds themself, whatever they ask for.
func (r *Request) ListUsers(ctx context.Context, query UserQuery) (UserList, error) {
	query.action, query.Match = cmp.Or(query.action, policy.UserList), maps.Clone(query.Match)
	if !r.IsAdmin() {
		return r.listSelf(ctx, query)
	}
	login := r.normalize(&query)
	parts, err := r.listParts(query)
	if err != nil {
		return UserList{}, err
	}
	if err := checkQuery(query, parts); err != nil {
		return UserList{}, err
	}
	searches, err := r.searches(ctx, query, login, parts)
	if err != nil {
		return UserList{}, err
	}
	var list UserList
	var results []realm.Result
	if query.Limit == 0 {
		results = realm.Collect(ctx, searches)
	} else if results, list.Next, err = r.page(ctx, query, login, searches); err != nil {
		return UserList{}, err
	}
	for _, result := range results {
		part := parts[slices.IndexFunc(parts, func(p listPart) bool { return p.key() == result.Key })]
		if err := r.addResult(ctx, &list, part, result, query); err != nil {
			return UserList{}, err
		}
	}
	if len(results) == len(searches) && len(results) > 0 && !slices.ContainsFunc(results, func(r realm.Result) bool { return r.Err == nil }) {
		return UserList{}, results[0].Err
	}
	return list, nil
}

func (r *Request) listSelf(ctx context.Context, query UserQuery) (list UserList, err error) {
	if err := r.require(query.action, r.self(ctx)); err != nil {
		return list, err
	}
	if !text.MatchesAll(query.Match["password"]) {
		return list, errPasswordSearch
	}
	part := listPart{source: r.caller.User.Source, named: r.caller.Realm}
	err = r.addResult(ctx, &list, part, realm.Result{Users: []resolver.User{r.caller.User.User}}, query)
	return list, err
}

// normalize drops the patterns that do not filter, and takes out a user name that is to be looked up.
func (r *Request) normalize(query *UserQuery) (login string) {
	filtersNothing := func(_, pattern string) bool { return text.MatchesAll(pattern) }
	maps.DeleteFunc(query.Match, filtersNothing)
	maps.DeleteFunc(query.Attributes, filtersNothing)
	if text.MatchesAll(query.Resolver) {
		query.Resolver = ""
	}
	var realms []string
	for _, name := range query.Realms {
		if name = realm.Normalize(name); !text.MatchesAll(name) && !slices.Contains(realms, name) {
			realms = append(realms, name)
		}
	}
	query.Realms = realms
	if name := query.Match[resolver.FieldName]; strings.TrimSpace(name) != "" && !strings.Contains(name, "*") {
		var realmName string
		if login, realmName = r.snap.Realms.Split(name, ""); login == "" {
			return ""
		}
		if delete(query.Match, resolver.FieldName); len(realms) == 0 && realmName != "" {
			query.Realms = []string{realmName}
		}
	}
	return login
}

var errPasswordSearch = fault.Invalid.New("password cannot be searched")

func checkQuery(query UserQuery, parts []listPart) error {
	if len(query.Match)+len(query.Attributes) > maxPatterns {
		return fault.Invalid.New("a search has at most %d fields", maxPatterns)
	}
	for _, patterns := range []map[string]string{query.Match, query.Attributes} {
		for field, pattern := range patterns {
			if utf8.RuneCountInString(pattern) > maxPatternLength {
				return fault.Invalid.New("the pattern for %q is longer than %d characters", field, maxPatternLength)
			}
		}
	}
	for field := range query.Match {
		if field == "password" {
			return errPasswordSearch
		}
		if len(parts) > 0 && !slices.ContainsFunc(parts, func(p listPart) bool { return p.has(field) }) {
			return fault.Invalid.New("no resolver here has the field %q; a custom attribute is searched as attribute.KEY", field)
		}
	}
	return nil
}

func (r *Request) addResult(ctx context.Context, list *UserList, part listPart, result realm.Result, query UserQuery) error {
	name := part.source.Name()
	if err := result.Err; err != nil {
		_, fromStore := errors.AsType[*realm.SourceError](err)
		if !fromStore || ctx.Err() != nil || translate(err, true).Kind != fault.Unavailable {
			return err
		}
		r.svc.options.Log.WarnContext(ctx, "a resolver failed in a list", "resolver", name, "error", err)
		if failure := (Failure{name, outageReason(err)}); !slices.Contains(list.Failed, failure) {
			list.Failed = append(list.Failed, failure)
		}
	}
	if result.Truncated && !slices.Contains(list.Truncated, name) {
		list.Truncated = append(list.Truncated, name)
	}
	var custom map[string]resolver.Fields
	if part.named != "" && !query.WithoutAttributes {
		var err error
		if custom, err = r.svc.db.Attributes(ctx, part.named, name, idsOf(result.Users)...); err != nil {
			return err
		}
	}
	list.Records = slices.Grow(list.Records, len(result.Users))
	for _, user := range result.Users {
		list.Records = append(list.Records, Record{realm.User{User: user, Source: part.source}, part.named, custom[user.ID]})
	}
	return nil
}

func idsOf(users []resolver.User) []string {
	ids := make([]string, len(users))
	for i, user := range users {
		ids[i] = user.ID
	}
	return ids
}

// FlushUserCache empties the lookup caches of all nodes.
func (r *Request) FlushUserCache(ctx context.Context) error {
	if err := r.requireGlobal(policy.ResolverWrite); err != nil {
		return err
	}
	return r.commit(ctx, func(ctx context.Context, tx *store.Tx) error {
		return announce(ctx, tx, store.Change{Kind: store.CacheStale})
	})
}
