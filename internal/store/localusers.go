package store

import (
	"context"
	"maps"
	"slices"
	"strings"

	"github.com/realmkeep/realmkeep/internal/text"
	"github.com/realmkeep/realmkeep/resolver"
)

// LocalUser is a user of a local resolver.
type LocalUser struct {
	Resolver, ID, Name, PasswordHash                      string
	GivenName, Surname, Email, Mobile, Phone, Description string
}

const selectLocalUsers = `SELECT resolver, id, name, password_hash, givenname, surname, email, mobile, phone, description
	FROM local_users`

func scanLocalUser(scan scanner, u *LocalUser) error {
	return scan(&u.Resolver, &u.ID, &u.Name, &u.PasswordHash, &u.GivenName, &u.Surname, &u.Email, &u.Mobile, &u.Phone, &u.Description)
}

// LocalUserByName finds a user by name in any case, or returns ErrNotFound.
func (q Queries) LocalUserByName(ctx context.Context, resolver, name string) (LocalUser, error) {
	args := arguments{resolver}
	query := selectLocalUsers + ` WHERE resolver = $1 AND ` + byName(&args, name)
	return one(ctx, q, scanLocalUser, query, args...)
}

// LocalUser finds a user by id, or returns ErrNotFound.
func (q Queries) LocalUser(ctx context.Context, resolver, id string) (LocalUser, error) {
	return one(ctx, q, scanLocalUser, selectLocalUsers+` WHERE resolver = $1 AND id = $2`, resolver, id)
}

// LocalUserQuery selects local users in the order of their ids.
type LocalUserQuery struct {
	Resolver, After string
	// NamePattern and IDs narrow the list unless they are empty.
	NamePattern string
	IDs         []string
	// AnyOf is the hint of resolver.Query.
	AnyOf []resolver.Alternatives
	Limit int
}

// LocalUsers lists local users.
func (q Queries) LocalUsers(ctx context.Context, query LocalUserQuery) ([]LocalUser, error) {
	args := arguments{query.Resolver}
	statement := selectLocalUsers + ` WHERE resolver = $1 AND id > ` + args.add(query.After)
	if len(query.AnyOf) > 0 && query.After == "" && len(query.IDs) == 0 {
		// Most searches find a few, and so read every row. The concatenation has that done in the table's own
		// order: by the index, each row would be on another page. Later batches show that there are many.
		statement = selectLocalUsers + ` WHERE resolver || '' = $1 AND id > $2`
	}
	if query.NamePattern != "" {
		var tests []string
		for _, spelling := range text.Spellings(text.Fold(query.NamePattern)) {
			tests = append(tests, `folded LIKE `+args.add(text.Like(spelling))+` ESCAPE '!'`)
		}
		statement += ` AND (` + strings.Join(tests, ` OR `) + `)`
	}
	for _, alternatives := range query.AnyOf {
		statement += ` AND ` + anyLocalField(&args, alternatives)
	}
	if len(query.IDs) > 0 {
		statement += ` AND id IN ` + args.list(query.IDs)
	}
	statement += ` ORDER BY id LIMIT ` + args.add(query.Limit)
	return all(ctx, q, scanLocalUser, statement, args...)
}

// localColumns are what a search compares, by field.
var localColumns = map[string]string{
	resolver.FieldName: `folded`, resolver.FieldID: `id`, "givenname": `LOWER(givenname)`, "surname": `LOWER(surname)`,
	"email": `LOWER(email)`, "mobile": `LOWER(mobile)`, "phone": `LOWER(phone)`, "description": `LOWER(description)`,
}

func anyLocalField(args *arguments, alternatives resolver.Alternatives) string {
	tests := []string{`1 = 0`}
	for _, field := range slices.Sorted(maps.Keys(alternatives)) {
		if column, known := localColumns[field]; known {
			pattern := text.LikeASCII(text.Like(text.Fold(alternatives[field])))
			tests = append(tests, column+` LIKE `+args.add(pattern)+` ESCAPE '!'`)
		}
	}
	return `(` + strings.Join(tests, ` OR `) + `)`
}

// CountLocalUsers returns how many users a local resolver has.
func (q Queries) CountLocalUsers(ctx context.Context, resolver string) (int64, error) {
	return q.number(ctx, `SELECT COUNT(*) FROM local_users WHERE resolver = $1`, resolver)
}

// AddLocalUser returns ErrExists if the name is taken in any case.
func (tx *Tx) AddLocalUser(ctx context.Context, u LocalUser) error {
	return tx.exec(ctx, `INSERT INTO local_users VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11)`, u.row()...)
}

// EditLocalUser locks a user, lets edit change them, and saves and returns the result.
func (tx *Tx) EditLocalUser(ctx context.Context, resolver, id string, edit func(*LocalUser)) (LocalUser, error) {
	// Both databases lock a row that is updated. Only one of them has SELECT FOR UPDATE.
	if err := tx.execOne(ctx, `UPDATE local_users SET name = name WHERE resolver = $1 AND id = $2`, resolver, id); err != nil {
		return LocalUser{}, err
	}
	u, err := tx.LocalUser(ctx, resolver, id)
	if err != nil {
		return u, err
	}
	edit(&u)
	return u, tx.exec(ctx, `UPDATE local_users SET name = $3, folded = CASE WHEN name = $3 THEN folded ELSE $4 END,
		password_hash = $5, givenname = $6, surname = $7, email = $8, mobile = $9, phone = $10, description = $11 WHERE resolver = $1 AND id = $2`, u.row()...)
}

// DeleteLocalUser deletes a user, or returns ErrNotFound.
func (tx *Tx) DeleteLocalUser(ctx context.Context, resolver, id string) error {
	return tx.execOne(ctx, `DELETE FROM local_users WHERE resolver = $1 AND id = $2`, resolver, id)
}

func (u LocalUser) row() []any {
	return []any{u.Resolver, u.ID, u.Name, text.Fold(u.Name), u.PasswordHash, u.GivenName, u.Surname, u.Email, u.Mobile, u.Phone, u.Description}
}
