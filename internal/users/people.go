package users

import (
	"cmp"
	"context"
	"iter"
	"slices"

	"github.com/realmkeep/realmkeep/internal/access"
	"github.com/realmkeep/realmkeep/internal/fault"
	"github.com/realmkeep/realmkeep/resolver"
)

// People returns one page of a list, and the next one's cursor. It is for APIs that cannot say that a
// list is incomplete, so a resolver that fails or is cut off is an error.
func (u Users) People(ctx context.Context, query Query) (people []Person, next string, err error) {
	query.Limit = cmp.Or(query.Limit, MaxPageSize)
	list, err := u.List(ctx, query)
	switch {
	case err != nil:
		return nil, "", err
	case len(list.Failed) > 0:
		return nil, "", fault.Unavailable.New("the resolver %s is unavailable: %s", list.Failed[0].Resolver, list.Failed[0].Message)
	case len(list.Truncated) > 0:
		return nil, "", cutsListsOff(list.Truncated[0])
	}
	for rest := list.Records; len(rest) > 0; {
		count := slices.IndexFunc(rest, func(other Record) bool { return other.Source != rest[0].Source })
		if count < 0 {
			count = len(rest)
		}
		batch, err := u.peopleOf(ctx, rest[:count], query)
		if err != nil {
			return nil, "", err
		}
		people = append(people, batch...)
		rest = rest[count:]
	}
	return people, list.Next, nil
}

func cutsListsOff(resolverName string) error {
	return fault.ConfigRefused.New("the server of the resolver %s cuts its lists off; raise its size limit", resolverName).Because(resolver.ErrTruncated)
}

// peopleOf takes records of one resolver in one realm.
func (u Users) peopleOf(ctx context.Context, records []Record, query Query) ([]Person, error) {
	realmName, resolverName := records[0].Realm, records[0].Source.Name()
	ids := make([]string, len(records))
	for i, record := range records {
		ids[i] = record.ID
	}
	rows, err := u.permanentIDs(ctx, resolverName, ids)
	if err != nil {
		return nil, err
	}
	var groups map[string][]Group
	if query.WithGroups {
		about := access.Subject{Realm: realmName, Resolver: resolverName}
		if len(records) == 1 {
			about = u.req.About(ctx, realmName, records[0].User)
		}
		if err := u.req.Require(access.ReadGroups, about); err != nil {
			return nil, err
		}
		if groups, err = u.req.Kept().GroupsOf(ctx, realmName, resolverName, ids...); err != nil {
			return nil, err
		}
	}
	people := make([]Person, len(records))
	for i, record := range records {
		people[i] = Person{Record: record, Person: rows[record.ID], Groups: groups[record.ID]}
		if record.bare {
			people[i] = people[i].withoutDetails()
		}
	}
	return people, nil
}

// EachPerson streams a whole list, holding one page at a time. An error ends it.
func (u Users) EachPerson(ctx context.Context, query Query) iter.Seq2[Person, error] {
	return func(yield func(Person, error) bool) {
		for {
			people, next, err := u.People(ctx, query)
			if err != nil {
				yield(Person{}, err)
				return
			}
			for _, person := range people {
				if !yield(person, nil) {
					return
				}
			}
			if next == "" {
				return
			}
			query.Cursor = next
		}
	}
}
