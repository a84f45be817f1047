package store

import (
	"context"
	"encoding/json"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/google/uuid"
)

// Person is a user's permanent ids, and what their store has no field for.
type Person struct {
	Number  int64
	UUID    string
	Owner   Identity
	Made    time.Time
	Profile map[string]string
}

const personColumns = `id, uuid, resolver, user_id, made, profile`

func scanPerson(scan scanner, p *Person) error {
	var profile string
	if err := scan(&p.Number, &p.UUID, &p.Owner.Resolver, &p.Owner.UserID, timeOf{&p.Made}, &profile); err != nil || profile == "{}" {
		return err
	}
	return json.Unmarshal([]byte(profile), &p.Profile)
}

// PersonByKey finds somebody by number or by UUID, or returns ErrNotFound.
func (q Queries) PersonByKey(ctx context.Context, number int64, id string) (Person, error) {
	return one(ctx, q, scanPerson, `SELECT `+personColumns+` FROM people WHERE id = $1 OR uuid = $2`, number, strings.ToLower(id))
}

// People returns, by user id, those of some users who have a row.
func (q Queries) People(ctx context.Context, resolver string, userIDs ...string) (map[string]Person, error) {
	found := make(map[string]Person, len(userIDs))
	err := q.eachOfUsers(ctx, personColumns, `people`, `resolver = $1`, ``, arguments{resolver}, userIDs, func(scan scanner) error {
		var p Person
		err := scanPerson(scan, &p)
		found[p.Owner.UserID] = p
		return err
	})
	return found, err
}

// AddPeople gives permanent ids to those of the users who have none.
func (tx *Tx) AddPeople(ctx context.Context, resolver string, userIDs ...string) error {
	// Sorted, so that two transactions cannot wait for each other's rows.
	for batch := range slices.Chunk(slices.Sorted(slices.Values(userIDs)), rowsPerInsert) {
		args, rows := arguments{resolver, time.Now().UnixMicro()}, make([]string, len(batch))
		for i, id := range batch {
			rows[i] = `($1, $2, '{}', ` + args.add(uuid.NewString()) + `, ` + args.add(id) + `)`
		}
		err := tx.exec(ctx, `INSERT INTO people (resolver, made, profile, uuid, user_id) VALUES `+strings.Join(rows, ", ")+
			` ON CONFLICT (resolver, user_id) DO NOTHING`, args...)
		if err != nil {
			return err
		}
	}
	return nil
}

// EditProfile sets some keys of a profile. An empty value removes its key.
func (tx *Tx) EditProfile(ctx context.Context, who Identity, changes map[string]string) error {
	if err := tx.AddPeople(ctx, who.Resolver, who.UserID); err != nil {
		return err
	}
	person, err := one(ctx, tx.Queries, scanPerson, `UPDATE people SET made = made WHERE resolver = $1 AND user_id = $2
		RETURNING `+personColumns, who.Resolver, who.UserID) // Reads it and locks it.
	if err != nil {
		return err
	}
	profile := map[string]string{}
	maps.Copy(profile, person.Profile)
	maps.Copy(profile, changes)
	maps.DeleteFunc(profile, func(_, value string) bool { return value == "" })
	encoded, err := json.Marshal(profile)
	if err != nil {
		return err
	}
	return tx.exec(ctx, `UPDATE people SET profile = $2 WHERE id = $1`, person.Number, string(encoded))
}

// Roles returns the roles of some users in a realm, by user id.
func (q Queries) Roles(ctx context.Context, realm, resolver string, userIDs ...string) (map[string][]string, error) {
	found := map[string][]string{}
	return found, q.eachOfUsers(ctx, `user_id, name`, `roles`, `resolver = $1 AND realm = $2`, ` ORDER BY place`,
		arguments{resolver, realm}, userIDs, readTexts(found))
}

// SetRoles replaces a user's roles in a realm.
func (tx *Tx) SetRoles(ctx context.Context, realm string, who Identity, roles []string) error {
	err := tx.exec(ctx, `DELETE FROM roles WHERE resolver = $1 AND user_id = $2 AND realm = $3`, who.Resolver, who.UserID, realm)
	for place, role := range roles {
		if err == nil {
			err = tx.exec(ctx, `INSERT INTO roles VALUES ($1, $2, $3, $4, $5) ON CONFLICT DO NOTHING`, who.Resolver, who.UserID, realm, role, place)
		}
	}
	return err
}
