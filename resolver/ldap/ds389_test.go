package ldap

import (
	"errors"
	"fmt"
	"slices"
	"testing"

	"github.com/realmkeep/realmkeep/internal/testrig"
	"github.com/realmkeep/realmkeep/resolver"
	"github.com/realmkeep/realmkeep/resolver/resolvertest"
)

type instance struct {
	*testrig.DS389
	users *directory
}

func Test389DirectoryServer(t *testing.T) {
	t.Parallel()
	server := testrig.Start389(t)
	ds := instance{server, openDirectory(t, server.Settings(nil))}
	t.Run("conformance", func(t *testing.T) {
		resolvertest.Run(t, func(t *testing.T, people []resolvertest.Person) resolver.Resolver {
			return resolvertest.Fill(t, ds.users, people)
		})
	})
	t.Run("lock-out", ds.lockOut)
	t.Run("own changes", ds.ownChanges)
	t.Run("look-through limit", ds.lookThrough)
}

func (ds instance) create(t *testing.T, name string) resolver.User {
	t.Helper()
	return testrig.Must(ds.users.Create(t.Context(), name, nil, firstADPassword))(t)
}

func (ds instance) lockOut(t *testing.T) {
	ds.Configure(t, "passwordLockout", "on", "passwordMaxFailure", "2")
	defer ds.Configure(t, "passwordLockout", "off")
	for name, unlocks := range map[string]string{"awhile": "on", "forever": "off"} {
		ds.Configure(t, "passwordUnlock", unlocks)
		user := ds.create(t, name)
		wantError(t, ds.users.CheckPassword(t.Context(), user, "wrong"), resolver.ErrWrongPassword)
		wantState(t, ds.users, name, resolver.Active)
		wantError(t, ds.users.CheckPassword(t.Context(), user, "wrong"), resolver.ErrWrongPassword)
		wantState(t, ds.users, name, resolver.Locked)
		wantError(t, ds.users.CheckPassword(t.Context(), user, firstADPassword), resolver.ErrWrongPassword)
	}
	testrig.Replace(t, ds.Manager, find(t, ds.users, "awhile").Ref, "accountUnlockTime", "20200101000000Z")
	wantState(t, ds.users, "awhile", resolver.Active)
	testrig.Check(t, ds.users.ChangePassword(t.Context(), find(t, ds.users, "forever"), "", secondADPassword))
	wantState(t, ds.users, "forever", resolver.Active)
	testrig.Check(t, ds.users.CheckPassword(t.Context(), find(t, ds.users, "forever"), secondADPassword))
}

func (ds instance) ownChanges(t *testing.T) {
	ds.Configure(t, "passwordMustChange", "on", "passwordHistory", "on", "passwordExp", "on")
	defer ds.Configure(t, "passwordMustChange", "off", "passwordExp", "off")
	manager := openDirectory(t, ds.Settings(resolver.Settings{"BINDDN": testrig.ManagerDN, "BINDPW": testrig.ManagerPassword}))
	for name, d := range map[string]*directory{"byservice": ds.users, "bymanager": manager} {
		t.Run(name, func(t *testing.T) {
			user := ds.create(t, name)
			wantOwnChanges(t, d, user, firstADPassword, func() {
				testrig.Replace(t, ds.Manager, user.Ref, "passwordExpirationTime", "20200101000000Z")
			})
		})
	}

	user := ds.create(t, "narrow")
	ds.Allow(t, "userPassword", "write")
	defer ds.Allow(t, "*", "all")
	_, err := ds.users.SetPassword(t.Context(), user, resolver.PasswordChange{New: secondADPassword, Own: true})
	wantError(t, err, resolver.ErrOldPasswordRequired)
	wantError(t, ds.users.CheckPassword(t.Context(), user, firstADPassword), resolver.ErrPasswordExpired)
}

// wantOwnChanges takes a user who must change their password, in a directory that keeps a history.
func wantOwnChanges(t *testing.T, d *directory, user resolver.User, first string, expire func()) {
	const second, third = "a second long phrase", "a third long phrase"
	change := func(old, password string) error {
		_, err := d.SetPassword(t.Context(), user, resolver.PasswordChange{Old: old, New: password, Own: true})
		return err
	}
	wantState(t, d, user.Name, resolver.MustChange)
	testrig.Check(t, change("", second))
	wantState(t, d, user.Name, resolver.Active)
	wantError(t, d.CheckPassword(t.Context(), user, second), nil)
	wantRule(t, change("", first), resolver.UsedBefore)

	expire()
	wantError(t, d.CheckPassword(t.Context(), user, second), resolver.ErrPasswordExpired)
	wantRule(t, change(second, first), resolver.UsedBefore)
	testrig.Check(t, change(second, third))
	wantError(t, d.CheckPassword(t.Context(), user, third), nil)
}

func (ds instance) lookThrough(t *testing.T) {
	for i := range 40 {
		testrig.Add(t, ds.Manager, fmt.Sprintf("uid=u%d,%s", i, testrig.People), "objectClass", "inetOrgPerson", "cn", "x", "sn", "x")
	}
	testrig.Replace(t, ds.Manager, testrig.ServiceDN, "nsLookThroughLimit", "30")
	d := openDirectory(t, ds.Settings(nil))
	names, err := testrig.Names(t, d, testrig.Matching("givenname", "a*"))
	if !errors.Is(err, resolver.ErrTruncated) || !slices.Equal(names, []string{"ada", "adam"}) {
		t.Errorf("got %q, %v", names, err)
	}
	find(t, d, "u39")

	// A lookup that the server gave up on has not found that nobody has the name.
	unindexed := openDirectory(t, ds.Settings(resolver.Settings{"LOGINNAMEATTRIBUTE": "employeeNumber"}))
	if _, err := unindexed.Find(t.Context(), "7"); !resolver.IsOutage(err) {
		t.Errorf("got %v", err)
	}
}
