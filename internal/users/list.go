package users

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"

	"github.com/realmkeep/realmkeep/internal/access"
	"github.com/realmkeep/realmkeep/internal/fault"
	"github.com/realmkeep/realmkeep/internal/text"
	"github.com/realmkeep/realmkeep/realm"
	"github.com/realmkeep/realmkeep/resolver"
)

// Record is a user in a list. Realm and Custom are set only where a realm was named.
type Record struct {
	realm.User
	Realm  string
	Custom resolver.Fields

	// bare marks a group's member of whom the caller may see only who they are.
	bare bool
}

// Editable reports whether the user's store can be written.
func (r Record) Editable() bool { return r.Source.Editable() }

// List is the answer to a Query.
type List struct {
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

// List searches for users. An ordinary user finds themself, whomever they ask for.
func (u Users) List(ctx context.Context, query Query) (List, error) {
	search := &search{request: u.request, query: query}
	var err error
	if u.req.Caller.IsAdmin() {
		err = search.run(ctx)
	} else {
		err = search.findSelf(ctx)
	}
	if err != nil {
		return List{}, err
	}
	return search.found, nil
}

// search is one query on its way through the resolvers.
type search struct {
	request
	query Query
	parts []listPart
	found List
}

func (s *search) findSelf(ctx context.Context) error {
	if err := s.req.Require(s.query.operation(), s.req.Self(ctx)); err != nil {
		return err
	}
	if !text.MatchesAll(s.query.Match[resolver.FieldPassword]) {
		return errPasswordSearch
	}
	self := s.req.Caller.User
	part := listPart{source: self.Source, realm: s.req.Caller.Realm}
	matches, err := s.selfMatches(ctx, part)
	if !matches {
		return err
	}
	return s.addRecords(ctx, part, []resolver.User{self.User})
}

// selfMatches applies the filters to an ordinary user. Those that say who is meant are replaced by themself.
func (s *search) selfMatches(ctx context.Context, part listPart) (bool, error) {
	q := Query{Match: withoutMatchAll(s.query.Match), Attributes: withoutMatchAll(s.query.Attributes)}
	delete(q.Match, resolver.FieldName)
	delete(q.Match, resolver.FieldID)
	if err := q.check([]listPart{part}); err != nil {
		return false, err
	}
	self := s.req.Caller.User
	match, states := splitMatch(self.Source, q.Match)
	if states != nil {
		if kept, err := s.inStates(ctx, self.Source, []resolver.User{self.User}, states); len(kept) == 0 || err != nil {
			return false, err
		}
	}
	match, words := splitWords(self.Source, match)
	matches := resolver.Query{Match: match}.Matches(self.User) && words.Match(self.User)
	if !matches || len(q.Attributes) == 0 {
		return matches, nil
	}
	custom, err := s.attributesOf(ctx, access.Target{User: self, Realm: part.realm})
	return err == nil && resolver.Query{Match: q.Attributes}.Matches(resolver.User{Fields: custom}), err
}

func (s *search) run(ctx context.Context) error {
	s.query.normalize(ctx, s.req)
	if err := s.chooseParts(); err != nil {
		return err
	}
	if err := s.query.check(s.parts); err != nil {
		return err
	}
	searches, err := s.resolverSearches(ctx)
	if err != nil {
		return err
	}
	results, err := s.ask(ctx, searches)
	if err != nil {
		return err
	}
	for _, result := range results {
		if err := s.addResult(ctx, result); err != nil {
			return err
		}
	}
	answered := func(result realm.Result) bool { return result.Err == nil }
	if allFailed := len(results) > 0 && len(results) == len(searches) && !slices.ContainsFunc(results, answered); allFailed {
		return results[0].Err
	}
	return nil
}

// ask reads the whole list, or one page of it. A cursor is encrypted, and opens only for the same caller
// and the same search. It holds a position and no right: the policies are asked again for every page.
func (s *search) ask(ctx context.Context, searches []realm.Search) ([]realm.Result, error) {
	q := s.query
	if q.Limit == 0 {
		return realm.Collect(ctx, searches), nil
	}
	if q.Limit < 1 || q.Limit > MaxPageSize {
		return nil, fault.Invalid.New("limit must be from 1 to %d", MaxPageSize)
	}
	ring := s.req.Node.Snapshots.Ring
	label := fmt.Sprintf("cursor %q %q %q %q %q %q", s.req.Caller.Owner, q.Realms, q.Resolver, q.login, q.Match, q.Attributes)
	var from realm.Cursor
	if q.Cursor != "" {
		plain, err := ring.Open(label, q.Cursor)
		if err != nil || json.Unmarshal(plain, &from) != nil {
			return nil, fault.Invalid.New("the cursor is not one of this search; send it with the parameters of the page that gave it")
		}
	}
	results, next, err := realm.Page(ctx, s.db, searches, from, q.Limit)
	if err != nil || next == nil {
		return results, err
	}
	plain, err := json.Marshal(next)
	s.found.Next = ring.Seal(label, plain)
	return results, err
}

// addResult notes a store's outage in the list. Any other error spoils the list.
func (s *search) addResult(ctx context.Context, result realm.Result) error {
	part := s.parts[slices.IndexFunc(s.parts, func(p listPart) bool { return p.key() == result.Key })]
	name := part.source.Name()
	if err := result.Err; err != nil {
		_, fromStore := errors.AsType[*realm.SourceError](err)
		if !fromStore || ctx.Err() != nil || access.Translate(err, true).Kind != fault.Unavailable {
			return err
		}
		s.req.Node.Log.WarnContext(ctx, "a resolver failed in a list", "resolver", name, "error", err)
		failure := Failure{Resolver: name, Message: access.OutageReason(err)}
		if !slices.Contains(s.found.Failed, failure) {
			s.found.Failed = append(s.found.Failed, failure)
		}
	}
	if result.Truncated && !slices.Contains(s.found.Truncated, name) {
		s.found.Truncated = append(s.found.Truncated, name)
	}
	return s.addRecords(ctx, part, result.Users)
}

func (s *search) addRecords(ctx context.Context, part listPart, users []resolver.User) (err error) {
	if users, err = s.withStates(ctx, part.source, users); err != nil {
		return err
	}
	var custom map[string]resolver.Fields
	if part.realm != "" && !s.query.WithoutAttributes {
		if custom, err = s.req.Kept().Attributes(ctx, part.realm, part.source.Name(), resolver.IDs(users)...); err != nil {
			return err
		}
	}
	s.found.Records = slices.Grow(s.found.Records, len(users))
	first := len(s.found.Records)
	s.found.Records = s.found.Records[:first+len(users)]
	for i := range users {
		record := &s.found.Records[first+i] // Filled in place, since a record is large to copy.
		record.User.User, record.Source = users[i], part.source
		record.Realm, record.Custom = part.realm, custom[users[i].ID]
	}
	if s.query.ofMembers {
		return s.hideDetails(s.req.StoredData(ctx, part.realm, part.source, resolver.IDs(users)...), s.found.Records[first:])
	}
	return nil
}

// hideDetails strips the members whom a list of users would not show: grouplist tells only who is in a group.
func (s *search) hideDetails(stored *access.StoredData, members []Record) error {
	for i, member := range members {
		mayList, err := s.req.AllowsRow(access.ListUsers, stored.Subject(member.User))
		if err != nil {
			return err
		}
		if !mayList {
			members[i] = Person{Record: member}.withoutDetails().Record
			members[i].bare = true
		}
	}
	return nil
}
