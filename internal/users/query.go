package users

import (
	"cmp"
	"context"
	"maps"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/realmkeep/realmkeep/internal/access"
	"github.com/realmkeep/realmkeep/internal/fault"
	"github.com/realmkeep/realmkeep/internal/store"
	"github.com/realmkeep/realmkeep/internal/text"
	"github.com/realmkeep/realmkeep/realm"
	"github.com/realmkeep/realmkeep/resolver"
)

const (
	// MaxPageSize is the most users on one page.
	MaxPageSize = 1000
	// MaxPatternLength is the most characters in a pattern.
	MaxPatternLength = 1024
	maxPatterns      = 32
	maxWords         = 8
	// FieldWords stands in Query.Match for realm.Words, unless a store has a field of that name.
	FieldWords = "q"
)

// Query is a search for users.
type Query struct {
	Realms   []string
	Resolver string
	// Match has patterns by field of the store, and Attributes by key of a custom attribute.
	Match, Attributes map[string]string
	WithoutAttributes bool
	// Limit, unless zero, asks for a page, and Cursor says which.
	Limit  int
	Cursor string
	// AtMost, unless zero, stands in for each resolver's limit on a list that is not paged.
	AtMost int
	// WithGroups makes People read each person's groups.
	WithGroups bool

	// ofMembers marks the list of a group's members, which needs grouplist in place of userlist.
	ofMembers bool
	// only, unless nil, has the ids that are wanted, by resolver and in order.
	only map[string][]string
	// login is a user name without a wildcard, which is looked up and not searched for.
	login string
}

// operation is what the caller needs on each user of the list.
func (q *Query) operation() access.Operation {
	if q.ofMembers {
		return access.ReadGroups
	}
	return access.ListUsers
}

func (q *Query) restrictTo(users []store.Identity) {
	q.only = map[string][]string{}
	for _, who := range users {
		q.only[who.Resolver] = append(q.only[who.Resolver], who.UserID)
	}
	for name, ids := range q.only {
		slices.Sort(ids)
		q.only[name] = slices.Compact(ids)
	}
}

// normalize drops the patterns that do not filter, and takes out a user name that is to be looked up.
func (q *Query) normalize(ctx context.Context, r *access.Request) {
	q.Match = withoutMatchAll(q.Match)
	q.Attributes = withoutMatchAll(q.Attributes)
	if text.MatchesAll(q.Resolver) {
		q.Resolver = ""
	}
	var named []string
	for _, name := range q.Realms {
		name = realm.Normalize(name)
		if !text.MatchesAll(name) && !slices.Contains(named, name) {
			named = append(named, name)
		}
	}
	q.Realms = named

	pattern := q.Match[resolver.FieldName]
	if strings.Contains(pattern, "*") {
		return
	}
	name, realmName := r.ReadLogin(ctx, pattern, q.Realms, q.Resolver)
	if name == "" {
		return
	}
	q.login = name
	delete(q.Match, resolver.FieldName)
	if len(q.Realms) == 0 && realmName != "" {
		q.Realms = []string{realmName}
	}
}

// withoutMatchAll returns a copy, which is nil if nothing is left.
func withoutMatchAll(patterns map[string]string) (kept map[string]string) {
	for field, pattern := range patterns {
		if text.MatchesAll(pattern) {
			continue
		}
		if kept == nil {
			kept = map[string]string{}
		}
		kept[field] = pattern
	}
	return kept
}

var errPasswordSearch = fault.Invalid.New("password cannot be searched")

// check refuses a query that is too large, or that searches a field which none of the resolvers has.
func (q *Query) check(parts []listPart) error {
	if len(q.Match)+len(q.Attributes) > maxPatterns {
		return fault.Invalid.New("a search has at most %d fields", maxPatterns)
	}
	for _, patterns := range []map[string]string{q.Match, q.Attributes} {
		for field, pattern := range patterns {
			if utf8.RuneCountInString(pattern) > MaxPatternLength {
				return fault.Invalid.New("the pattern for %q is longer than %d characters", field, MaxPatternLength)
			}
		}
	}
	for field := range q.Match {
		if field == resolver.FieldPassword {
			return errPasswordSearch
		}
		hasField := func(part listPart) bool { return access.HasField(part.source, field) }
		switch {
		case len(parts) == 0 || slices.ContainsFunc(parts, hasField):
		case field == FieldWords:
			if len(realm.ParseWords(q.Match[field])) > maxWords {
				return fault.Invalid.New("a search has at most %d words", maxWords)
			}
		case field == access.FieldState:
			if len(statesLike(q.Match[field])) == 0 {
				return fault.Invalid.New("state must be one of %s", access.States)
			}
		default:
			return fault.Invalid.New("no resolver here has the field %q; a custom attribute is searched as attribute.KEY", field)
		}
	}
	return nil
}

// splitWords takes the words out of the patterns for a store.
func splitWords(source *realm.Source, match map[string]string) (map[string]string, realm.Words) {
	typed, hasWords := match[FieldWords]
	if !hasWords || access.HasField(source, FieldWords) {
		return match, nil
	}
	fields := maps.Clone(match)
	delete(fields, FieldWords)
	return fields, realm.ParseWords(typed)
}

// RealmQuery returns the query for all users of a realm, or for "" of the default one.
func (u Users) RealmQuery(realmName string) (Query, error) {
	realmName = cmp.Or(realmName, u.req.Snapshot.Realms.Default())
	if realmName != "" {
		return Query{Realms: []string{realmName}}, nil
	}
	if err := u.req.Require(access.ListUsers, access.Anybody()); err != nil {
		return Query{}, err
	}
	return Query{}, access.ErrNoRealm
}
