// Package users finds and changes users, and all that is kept about them. Its types group the use cases
// by what they work on, and each value serves one request.
package users

import (
	"context"

	"github.com/realmkeep/realmkeep/internal/access"
	"github.com/realmkeep/realmkeep/internal/login"
	"github.com/realmkeep/realmkeep/internal/store"
)

// request is what the use cases of one request share.
type request struct {
	req    *access.Request
	db     *store.Store
	logins *login.Service
	// recheck makes sure, once a write has its locks, that the caller still is who they were.
	recheck func(context.Context, *access.Request) error
}

// The groups of use cases.
type (
	// Users are the users themselves: their fields, password, profile and roles.
	Users struct{ request }
	// Attributes are users' custom attributes.
	Attributes struct{ request }
	// Groups are a realm's groups and their members.
	Groups struct{ request }
	// Keys are users' public SSH keys.
	Keys struct{ request }
	// Tokens are the API tokens of users and local administrators.
	Tokens struct{ request }
	// Synchronizations are the records that users' calendars are linked.
	Synchronizations struct{ request }
	// Directory shows each realm as one directory.
	Directory struct{ request }
	// Offers tell a console what to show. They grant nothing: each use case asks again.
	Offers struct{ request }
)

// UseCases are all of this package's use cases.
type UseCases struct {
	Users            Users
	Attributes       Attributes
	Groups           Groups
	Keys             Keys
	Tokens           Tokens
	Synchronizations Synchronizations
	Directory        Directory
	Offers           Offers
}

// For returns the use cases for one request.
func For(req *access.Request, logins *login.Service) UseCases {
	r := request{req: req, db: req.Node.DB, logins: logins, recheck: logins.Recheck}
	return UseCases{Users{r}, Attributes{r}, Groups{r}, Keys{r}, Tokens{r}, Synchronizations{r}, Directory{r}, Offers{r}}
}
