package store

import (
	"context"
	"encoding/json"
	"errors"
	"slices"

	"github.com/realmkeep/realmkeep/attributes"
	"github.com/realmkeep/realmkeep/internal/text"
	"github.com/realmkeep/realmkeep/resolver"
)

// ErrTooManyAttributes says that a user has attributes.MaxPerUser already.
var ErrTooManyAttributes = errors.New("too many attributes")

// Attributes returns the custom attributes of some users of one resolver in one realm, by id.
func (q Queries) Attributes(ctx context.Context, realm, resolverName string, userIDs ...string) (map[string]resolver.Fields, error) {
	found := map[string]resolver.Fields{}
	// The concatenation keeps SQLite's planner from the index by realm, which would read the whole realm.
	err := q.eachOfUsers(ctx, `user_id, name, value, is_list`, `attributes`, `resolver = $1 AND realm || '' = $2`, ``, arguments{resolverName, realm}, userIDs,
		readAttribute(func(userID, key string, value resolver.Value) {
			if found[userID] == nil {
				found[userID] = resolver.Fields{}
			}
			found[userID][key] = value
		}))
	if err != nil {
		return nil, err
	}
	return found, nil
}

// Attribute returns one attribute with its type, or ErrNotFound.
func (q Queries) Attribute(ctx context.Context, owner attributes.Owner, key string) (attributes.Attribute, error) {
	return one(ctx, q, func(scan scanner, a *attributes.Attribute) (err error) {
		var stored string
		var isList bool
		if err = scan(&a.Key, &stored, &isList, &a.Type); err == nil {
			a.Value, err = attributeValue(stored, isList)
		}
		return err
	}, `SELECT name, value, is_list, type FROM attributes WHERE resolver = $1 AND user_id = $2 AND realm = $3 AND name = $4`,
		owner.Resolver, owner.UserID, owner.Realm, key)
}

// UsersWithAttribute returns, in ascending order, the ids of the users whose attribute matches a pattern.
func (q Queries) UsersWithAttribute(ctx context.Context, realm, resolverName, key, pattern string) ([]string, error) {
	ids := []string{}
	err := q.each(ctx, `SELECT user_id, name, value, is_list FROM attributes WHERE realm = $1 AND resolver = $2 AND name = $3`,
		[]any{realm, resolverName, key}, readAttribute(func(userID, _ string, value resolver.Value) {
			if slices.ContainsFunc(value.Strings(), func(s string) bool { return text.Match(pattern, s) }) {
				ids = append(ids, userID)
			}
		}))
	slices.Sort(ids)
	return ids, err
}

func readAttribute(visit func(userID, key string, value resolver.Value)) func(scanner) error {
	return func(scan scanner) error {
		var userID, key, stored string
		var isList bool
		if err := scan(&userID, &key, &stored, &isList); err != nil {
			return err
		}
		value, err := attributeValue(stored, isList)
		if err == nil {
			visit(userID, key, value)
		}
		return err
	}
}

func attributeValue(stored string, isList bool) (resolver.Value, error) {
	if !isList {
		return resolver.Text(stored), nil
	}
	var items []string
	err := json.Unmarshal([]byte(stored), &items)
	return resolver.List(items...), err
}

// CountAttributes returns how many custom attributes a realm has.
func (q Queries) CountAttributes(ctx context.Context, realm string) (int64, error) {
	return q.countIn(ctx, "realm", realm, "attributes")
}

// SetAttribute creates or replaces an attribute, and returns its id.
func (tx *Tx) SetAttribute(ctx context.Context, owner attributes.Owner, a attributes.Attribute) (int64, error) {
	stored := a.Value.String()
	if a.Value.IsList() {
		encoded, err := json.Marshal(a.Value)
		if err != nil {
			return 0, err
		}
		stored = string(encoded)
	}
	id, err := tx.number(ctx, `INSERT INTO attributes (resolver, user_id, realm, name, value, is_list, type)
		SELECT $1, $2, $3, $4, $5, CAST($6 AS INTEGER), $7
		WHERE (SELECT COUNT(*) FROM attributes WHERE resolver = $1 AND user_id = $2 AND realm || '' = $3 AND name <> $4) < $8
		ON CONFLICT (resolver, user_id, realm, name)
		DO UPDATE SET value = excluded.value, is_list = excluded.is_list, type = excluded.type RETURNING id`,
		owner.Resolver, owner.UserID, owner.Realm, a.Key, stored, flag(a.Value.IsList()), a.Type, attributes.MaxPerUser)
	if errors.Is(err, ErrNotFound) {
		err = ErrTooManyAttributes
	}
	return id, err
}

// DeleteAttribute returns how many attributes it deleted: one or none.
func (tx *Tx) DeleteAttribute(ctx context.Context, owner attributes.Owner, key string) (int64, error) {
	return tx.affect(ctx, `DELETE FROM attributes WHERE resolver = $1 AND user_id = $2 AND realm = $3 AND name = $4`,
		owner.Resolver, owner.UserID, owner.Realm, key)
}

// AttributeKeys returns at most so many of the keys that a realm's custom attributes have.
func (q Queries) AttributeKeys(ctx context.Context, realm string, limit int) ([]string, error) {
	return all(ctx, q, scalar[string], `SELECT DISTINCT name FROM attributes WHERE realm = $1 ORDER BY name LIMIT $2`, realm, limit)
}
