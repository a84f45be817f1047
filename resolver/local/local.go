// Package local keeps users in the service's own database.
package local

import (
	"cmp"
	"context"
	"errors"
	"iter"
	"time"

	"github.com/google/uuid"

	"github.com/realmkeep/realmkeep/internal/passhash"
	"github.com/realmkeep/realmkeep/internal/store"
	"github.com/realmkeep/realmkeep/resolver"
	"github.com/realmkeep/realmkeep/resolver/internal/backend"
)

const maxBatch = 1000

// Type returns the resolver type "localresolver" on the service's database.
func Type(db *store.Store) resolver.Type {
	open := func(config resolver.Config) (resolver.Resolver, error) { return &users{db: db, name: config.Name}, nil }
	return resolver.Type{Open: open, Presets: []resolver.Preset{{ID: "local", Label: "Users kept here"}}}
}

type users struct {
	db   *store.Store
	name string
}

// Schema turns the cache on: only the service writes here, and its writes flush the cache on every node.
func (u *users) Schema() resolver.Schema {
	return resolver.Schema{Fields: backend.UsualFields(), Editable: true, Ordered: true, Stateless: true, CacheFor: 10 * time.Minute}
}

func (u *users) Close() error { return nil }

func (u *users) Find(ctx context.Context, name string) (resolver.User, error) {
	return toUser(u.db.LocalUserByName(ctx, u.name, name))
}

func (u *users) List(ctx context.Context, query resolver.Query) iter.Seq2[resolver.User, error] {
	return func(yield func(resolver.User, error) bool) {
		batch := store.LocalUserQuery{
			Resolver: u.name, After: query.After, IDs: query.IDs, AnyOf: query.AnyOf,
			NamePattern: query.Match[resolver.FieldName], Limit: min(cmp.Or(query.Batch, maxBatch), maxBatch),
		}
		for {
			rows, err := u.db.LocalUsers(ctx, batch)
			if err != nil {
				yield(resolver.User{}, translate(err))
				return
			}
			for _, row := range rows {
				if user, _ := toUser(row, nil); query.Matches(user) && !yield(user, nil) {
					return
				}
			}
			if len(rows) < batch.Limit {
				return
			}
			batch.After, batch.Limit = rows[len(rows)-1].ID, maxBatch
		}
	}
}

func (u *users) CheckPassword(ctx context.Context, user resolver.User, password string) error {
	row, err := u.db.LocalUser(ctx, u.name, user.ID)
	if err != nil && !errors.Is(err, store.ErrNotFound) {
		return translate(err)
	}
	return backend.CheckHash(ctx, row.PasswordHash, password)
}

func (u *users) AccountDetails(ctx context.Context, user resolver.User) (resolver.AccountDetails, error) {
	row, err := u.db.LocalUser(ctx, u.name, user.ID)
	return resolver.AccountDetails{PasswordVersion: row.PasswordHash, NoPassword: row.PasswordHash == ""}, translate(err)
}

func (u *users) Create(ctx context.Context, name string, fields resolver.Fields, password string) (resolver.User, error) {
	row := store.LocalUser{Resolver: u.name, ID: uuid.NewString(), Name: name}
	assign(&row, fields)
	if password != "" {
		var err error
		if row.PasswordHash, err = passhash.Argon2.Hash(ctx, password); err != nil {
			return resolver.User{}, backend.HashError(err)
		}
	}
	return toUser(row, u.db.Write(ctx, func(ctx context.Context, tx *store.Tx) error { return tx.AddLocalUser(ctx, row) }))
}

func (u *users) Update(ctx context.Context, user resolver.User, fields resolver.Fields) (resolver.User, error) {
	return u.edit(ctx, user, func(row *store.LocalUser) { assign(row, fields) })
}

func (u *users) ChangePassword(ctx context.Context, user resolver.User, old, password string) error {
	if old != "" {
		if err := u.CheckPassword(ctx, user, old); err != nil {
			return err
		}
	}
	hash, err := passhash.Argon2.Hash(ctx, password)
	if err != nil {
		return backend.HashError(err)
	}
	_, err = u.edit(ctx, user, func(row *store.LocalUser) { row.PasswordHash = hash })
	return err
}

func (u *users) edit(ctx context.Context, user resolver.User, edit func(*store.LocalUser)) (resolver.User, error) {
	var row store.LocalUser
	err := u.db.Write(ctx, func(ctx context.Context, tx *store.Tx) (err error) {
		row, err = tx.EditLocalUser(ctx, u.name, user.ID, edit)
		return err
	})
	return toUser(row, err)
}

func (u *users) Delete(ctx context.Context, user resolver.User) error {
	return translate(u.db.Write(ctx, func(ctx context.Context, tx *store.Tx) error { return tx.DeleteLocalUser(ctx, u.name, user.ID) }))
}

func columns(row *store.LocalUser) map[string]*string {
	return map[string]*string{
		"givenname": &row.GivenName, "surname": &row.Surname, "email": &row.Email,
		"mobile": &row.Mobile, "phone": &row.Phone, "description": &row.Description,
	}
}

func assign(row *store.LocalUser, fields resolver.Fields) {
	targets := columns(row)
	targets[resolver.FieldName] = &row.Name
	for field, target := range targets {
		if value, given := fields[field]; given {
			*target = value.String()
		}
	}
}

func toUser(row store.LocalUser, err error) (resolver.User, error) {
	if err != nil {
		return resolver.User{}, translate(err)
	}
	user := resolver.User{ID: row.ID, Name: row.Name, Fields: resolver.Fields{}}
	for field, value := range columns(&row) {
		user.Fields[field] = resolver.Text(*value)
	}
	return user, nil
}

func translate(err error) error {
	switch {
	case errors.Is(err, store.ErrNotFound):
		return resolver.ErrNotFound
	case errors.Is(err, store.ErrExists):
		return resolver.ErrExists
	case errors.Is(err, store.ErrUnavailable):
		return &resolver.UnavailableError{Reason: store.ErrUnavailable.Error(), Err: err}
	}
	return err
}
