package store

import (
	"context"

	"github.com/realmkeep/realmkeep/internal/text"
)

// Admin is a local administrator.
type Admin struct {
	Name, PasswordHash string
}

// Admin returns the local administrator with this name in any case, or ErrNotFound.
func (q Queries) Admin(ctx context.Context, name string) (Admin, error) {
	var args arguments
	query := `SELECT name, password_hash FROM admins WHERE ` + byName(&args, name)
	return one(ctx, q, func(scan scanner, a *Admin) error { return scan(&a.Name, &a.PasswordHash) }, query, args...)
}

// AdminNames lists the local administrators.
func (q Queries) AdminNames(ctx context.Context) ([]string, error) {
	return all(ctx, q, scalar[string], `SELECT name FROM admins ORDER BY folded`)
}

// AddAdmin returns ErrExists if the name is taken in any case.
func (tx *Tx) AddAdmin(ctx context.Context, a Admin) error {
	return tx.exec(ctx, `INSERT INTO admins VALUES ($1, $2, $3)`, text.Fold(a.Name), a.Name, a.PasswordHash)
}

// SetAdminPassword replaces an administrator's hash.
func (tx *Tx) SetAdminPassword(ctx context.Context, a Admin) error {
	args := arguments{a.PasswordHash}
	query := `UPDATE admins SET password_hash = $1 WHERE folded = (SELECT folded FROM admins WHERE ` + byName(&args, a.Name) + `)`
	return tx.execOne(ctx, query, args...)
}

// DeleteAdmin deletes an administrator.
func (tx *Tx) DeleteAdmin(ctx context.Context, name string) error {
	var args arguments
	query := `DELETE FROM admins WHERE folded = (SELECT folded FROM admins WHERE ` + byName(&args, name) + `)`
	return tx.execOne(ctx, query, args...)
}

// HasServed reports whether a service has ever started on this database.
func (q Queries) HasServed(ctx context.Context) (bool, error) {
	return one(ctx, q, scalar[bool], `SELECT has_served FROM meta`)
}

// MarkServed reports whether this is the first start. Of nodes that start together, one is.
func (tx *Tx) MarkServed(ctx context.Context) (first bool, err error) {
	count, err := tx.affect(ctx, `UPDATE meta SET has_served = 1 WHERE has_served = 0`)
	return count == 1, err
}
