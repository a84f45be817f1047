package edge

import (
	"context"

	"github.com/realmkeep/realmkeep/internal/access"
	"github.com/realmkeep/realmkeep/internal/admin"
	"github.com/realmkeep/realmkeep/internal/login"
	"github.com/realmkeep/realmkeep/internal/users"
)

// UseCases are all that a door can do for a caller whose token was good. They offer no way to a
// resolver or to the database that passes the policies by.
type UseCases struct {
	Caller access.Caller
	userCases
	adminCases

	request *access.Request
}

// The aliases give the two embedded types different names.
type (
	userCases  = users.UseCases
	adminCases = admin.UseCases
)

// Logout ends the token that the request came with.
func (u *UseCases) Logout(ctx context.Context) error { return login.Logout(ctx, u.request) }

// Work is what a door does for a caller.
type Work func(*UseCases) error

// Do runs work for the owner of a token.
func (s Site) Do(ctx context.Context, origin access.Origin, token string, work Work) error {
	return s.Logins.Do(ctx, origin, token, s.bind(ctx, work))
}

// DoBasic is Do for a name with a password or an API token.
func (s Site) DoBasic(ctx context.Context, origin access.Origin, credentials login.Credentials, work Work) error {
	return s.Logins.DoBasic(ctx, origin, credentials, s.bind(ctx, work))
}

func (s Site) bind(ctx context.Context, work Work) func(*access.Request) error {
	return func(r *access.Request) error {
		TraceOf(ctx).SetCaller(r.Caller.Name, r.Caller.Realm)
		return work(&UseCases{
			Caller:     r.Caller,
			userCases:  users.For(r, s.Logins),
			adminCases: admin.For(r, s.Logins),
			request:    r,
		})
	}
}

// DoAsLink runs work for the linked MFA server.
func (s Site) DoAsLink(origin access.Origin, password string, work func(users.Stores) error) error {
	return s.Logins.DoAsLink(origin, password, func(r *access.Request) error { return work(users.StoresFor(r)) })
}
