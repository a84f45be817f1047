package store

import (
	"context"
	"errors"
	"strings"

	"github.com/google/uuid"

	"github.com/realmkeep/realmkeep/internal/text"
)

// Group is a group of a realm's users.
type Group struct {
	ID                int64
	UUID, Realm, Name string
}

const selectGroups = `SELECT id, uuid, realm, name FROM user_groups WHERE realm = $1`

func scanGroup(scan scanner, g *Group) error { return scan(&g.ID, &g.UUID, &g.Realm, &g.Name) }

// Groups lists a realm's groups by name.
func (q Queries) Groups(ctx context.Context, realm string) ([]Group, error) {
	return all(ctx, q, scanGroup, selectGroups+` ORDER BY folded`, realm)
}

// Group finds a group by its name in any case or by its UUID, or returns ErrNotFound.
func (q Queries) Group(ctx context.Context, realm, nameOrUUID string) (Group, error) {
	group, err := one(ctx, q, scanGroup, selectGroups+` AND uuid = $2`, realm, strings.ToLower(nameOrUUID))
	if !errors.Is(err, ErrNotFound) {
		return group, err
	}
	args := arguments{realm}
	query := selectGroups + ` AND ` + byName(&args, nameOrUUID)
	return one(ctx, q, scanGroup, query, args...)
}

// GroupsOf returns the groups of some users in a realm, by user id.
func (q Queries) GroupsOf(ctx context.Context, realm, resolver string, userIDs ...string) (map[string][]Group, error) {
	found := map[string][]Group{}
	// CROSS JOIN fixes the order for SQLite, which would otherwise go through all the realm's groups.
	err := q.eachOfUsers(ctx, `user_id, id, uuid, realm, name`, `group_members CROSS JOIN user_groups`,
		`id = group_id AND resolver = $1 AND realm = $2`, ` ORDER BY folded`, arguments{resolver, realm}, userIDs, func(scan scanner) error {
			var id string
			var g Group
			err := scan(&id, &g.ID, &g.UUID, &g.Realm, &g.Name)
			found[id] = append(found[id], g)
			return err
		})
	return found, err
}

// GroupMembers lists a group's members.
func (q Queries) GroupMembers(ctx context.Context, group int64) ([]Identity, error) {
	return all(ctx, q, func(scan scanner, i *Identity) error { return scan(&i.Resolver, &i.UserID) },
		`SELECT resolver, user_id FROM group_members WHERE group_id = $1`, group)
}

// AddGroup returns ErrExists if the realm has the name in any case.
func (tx *Tx) AddGroup(ctx context.Context, realm, name string) (Group, error) {
	return one(ctx, tx.Queries, scanGroup, `INSERT INTO user_groups (uuid, realm, name, folded) VALUES ($1, $2, $3, $4)
		RETURNING id, uuid, realm, name`, uuid.NewString(), realm, name, text.Fold(name))
}

// RenameGroup returns ErrExists if another group of the realm has the name.
func (tx *Tx) RenameGroup(ctx context.Context, group int64, name string) error {
	return tx.exec(ctx, `UPDATE user_groups SET name = $2, folded = $3 WHERE id = $1`, group, name, text.Fold(name))
}

// DeleteGroup deletes a group, and none of its members.
func (tx *Tx) DeleteGroup(ctx context.Context, group int64) error {
	return tx.exec(ctx, `DELETE FROM user_groups WHERE id = $1`, group)
}

// AddMember does nothing for somebody who is a member.
func (tx *Tx) AddMember(ctx context.Context, group int64, who Identity) error {
	return tx.exec(ctx, `INSERT INTO group_members VALUES ($1, $2, $3) ON CONFLICT DO NOTHING`, who.Resolver, who.UserID, group)
}

// RemoveMember does nothing for somebody who is no member.
func (tx *Tx) RemoveMember(ctx context.Context, group int64, who Identity) error {
	return tx.exec(ctx, `DELETE FROM group_members WHERE resolver = $1 AND user_id = $2 AND group_id = $3`, who.Resolver, who.UserID, group)
}
