package access

import (
	"net/netip"
	"time"

	"github.com/realmkeep/realmkeep/internal/fault"
	"github.com/realmkeep/realmkeep/internal/store"
	"github.com/realmkeep/realmkeep/realm"
)

// Role is admin or user.
type Role string

// The roles.
const (
	RoleAdmin Role = "admin"
	RoleUser  Role = "user"
)

// Token is what a presented token says, whichever kind it is.
type Token struct {
	ID          string
	Role        Role
	Name, Realm string
	// Owner has no UserID in a trusted JWT of a realm's user, who is known only by name.
	Owner store.Identity
	// Seq is how far the database's changes had got when the password was checked.
	Seq             int64
	Issued, Expires time.Time

	// Client is where a login of ours came from. SecondFactor says that the MFA server checked it.
	Client       netip.Addr
	SecondFactor bool

	// API marks a token that stands for no recent login.
	API bool
	// Foreign marks a trusted JWT, which has no Seq.
	Foreign bool
	// PasswordOnly marks a token that can change its owner's password and do nothing else.
	PasswordOnly bool
	// HasMFALogin says that a login of the linked MFA server is kept for it.
	HasMFALogin bool
	// PassOnly marks the token of an administrator whom only the MFA server has. It is good for nothing here.
	PassOnly bool
}

// Caller is who asks.
type Caller struct {
	Token
	// User has no Source for a local administrator.
	User realm.User
	// Basic says that the token stands for a password that comes with every request.
	Basic bool
	// Recovers says that there is no token: the caller has shown a reset link, and is PasswordOnly.
	Recovers bool
}

// IsAdmin reports whether the caller is an administrator.
func (c Caller) IsAdmin() bool { return c.Role == RoleAdmin }

// Login is the caller's name with their realm, if they have one.
func (c Caller) Login() string {
	if c.Realm == "" {
		return c.Name
	}
	return c.Name + "@" + c.Realm
}

// IsLocalAdmin reports whether the caller is an administrator who is in no realm.
func (c Caller) IsLocalAdmin() bool { return c.User.Source == nil }

// RequireAdmin refuses ordinary users. The use cases do so too; a door calls it before it reads parameters.
func (c Caller) RequireAdmin() error {
	if c.PasswordOnly {
		return ErrPasswordOnly
	}
	if !c.IsAdmin() {
		return fault.NotAdmin.New("this is for administrators; log in as one")
	}
	return nil
}

// IdentityOf returns who a user is: their resolver and their id there.
func IdentityOf(user realm.User) store.Identity {
	return store.Identity{Resolver: user.Source.Name(), UserID: user.ID}
}
