// Package resolver says what a user store is. Its subpackages are the built-in back ends, and
// resolvertest holds any back end to the contracts stated here.
package resolver

import (
	"context"
	"iter"
	"time"
)

// Resolver reads users from one store. It is safe for concurrent use.
//
// An error that is none of this package's means that the store is unavailable. An outage must never be
// reported as ErrNotFound, ErrWrongPassword or an empty list.
type Resolver interface {
	// Schema describes the store. It does no I/O and never changes.
	Schema() Schema

	// Find returns the user with this login name: spelled exactly so, else in Unicode's other normal form,
	// else ignoring case. The name has no wildcards.
	// It returns ErrNotFound for none and ErrAmbiguous for several.
	Find(ctx context.Context, name string) (User, error)

	// List streams the users that match, until the caller stops or an error ends the stream.
	List(ctx context.Context, query Query) iter.Seq2[User, error]

	// CheckPassword returns nil for the right password, ErrPasswordExpired for a right one that has to
	// be changed, and otherwise ErrWrongPassword. An empty password is always wrong.
	CheckPassword(ctx context.Context, user User, password string) error

	// Close frees connections. No call is under way when it is called, and none follows.
	Close() error
}

// Writer is a Resolver that can change users. It is used only if Schema.Editable is set. The caller has
// checked that a new name is free. A call that is refused changes nothing.
type Writer interface {
	// Create adds a user and returns them as stored. With an empty password they cannot log in.
	Create(ctx context.Context, name string, fields Fields, password string) (User, error)

	// Update writes the given fields and returns the user as stored, whose ID a rename may have changed.
	// An empty value clears a field, and the field "username" renames.
	Update(ctx context.Context, user User, fields Fields) (User, error)

	Delete(ctx context.Context, user User) error
}

// PasswordChanger is a Resolver that can change passwords. It is used only if Schema.Editable is set.
type PasswordChanger interface {
	// ChangePassword gives the user a new password. Without old it is a reset. With old it returns
	// ErrWrongPassword unless that is right, and applies the rules that the store has for its users.
	ChangePassword(ctx context.Context, user User, old, password string) error
}

// PasswordSetter is a PasswordChanger for a store that tells a user's own change from a reset, or that goes
// on taking the previous password. The service prefers it.
type PasswordSetter interface {
	SetPassword(ctx context.Context, user User, change PasswordChange) (PasswordResult, error)
}

// PasswordChange gives a user a new password.
type PasswordChange struct {
	// Old is as for ChangePassword.
	Old, New string
	// Own says that the user has chosen it, even without Old. The store's rules for users then apply, and it
	// does not ask them to change it again. Where that needs Old, the error is ErrOldPasswordRequired.
	Own bool
}

// PasswordResult is how a store stands after a change of a password.
type PasswordResult struct {
	// Stamp is the user's PasswordStamp from now on. Its Version is empty if it could not be read.
	Stamp PasswordStamp
}

// PreviousPasswordLife is how long a store that stamps passwords may take the previous one.
const PreviousPasswordLife = time.Hour

// PasswordStamp is set by a store that takes a user's previous password as if it were the present one, as
// Active Directory does. After a change that it has made, the service tells the two apart by itself.
type PasswordStamp struct {
	// Account names the user in every resolver and on every replica.
	Account string
	// Version changes with the password.
	Version string
}

// Sharer is a Resolver whose rows or entries another resolver of its type may read too. The service asks it
// so that a change through one resolver cannot pass by the policies and the tokens of the other.
type Sharer interface {
	// Counterpart returns this resolver's user for the row or entry that is user in other, or ErrNotFound.
	// It must tell by the data, since two resolvers may spell one server differently.
	//
	// With changes it answers for after they are written through other, and writes nothing. A user without
	// an ID is then one who is to be created, and FieldPassword among the changes says that a password is set,
	// or that the store's own switch or lock is changed.
	// Where it cannot tell whether this resolver would have them, it answers that it would.
	Counterpart(ctx context.Context, other Resolver, user User, changes Fields) (User, error)
}

// Prober is a Resolver with a better way to test itself than listing its users.
type Prober interface {
	Probe(ctx context.Context) (Report, error)
}

// Pooled is a Resolver that keeps a bounded number of connections.
type Pooled interface {
	// PoolUse is for the metrics. It may be called after Close.
	PoolUse() (inUse, size int)
}

// Report is what testing a resolver found.
type Report struct {
	Users int
	// Warnings are faults that do not stop the resolver, such as skipped lines.
	Warnings []string
}

// Schema describes a store.
type Schema struct {
	// Fields are those of a User besides its name and id. The password is not one.
	Fields map[string]Field
	// NameSource is the column or attribute of the login name, as in Field.Source. It may be empty.
	NameSource string
	// Editable allows writes.
	Editable bool
	// Limit caps a list that is not paged. Zero is no cap.
	Limit int
	// Ordered promises that List has a stable order by id and honours Query.After.
	Ordered bool
	// Stateless promises that no User has a State, so that a search by state need not read them all.
	Stateless bool
	// CacheFor is how long an answer of Find may be reused. Zero is not at all.
	CacheFor time.Duration
}

// Field describes one field of a store.
type Field struct {
	// Source is the column or attribute. Fields with the same Source change together.
	Source string
	// List says that the field holds several values.
	List bool
	// Login says that its value serves as a login name.
	Login bool
	// ReadOnly marks a field that holds the user's id.
	ReadOnly bool
	// Derived marks one that the store works out by itself, so that a console does not offer to change it.
	Derived bool
}
