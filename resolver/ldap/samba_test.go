package ldap

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/go-ldap/ldap/v3"

	"github.com/realmkeep/realmkeep/internal/testrig"
	"github.com/realmkeep/realmkeep/resolver"
	"github.com/realmkeep/realmkeep/resolver/resolvertest"
)

const firstADPassword, secondADPassword = "Harbour-of-5-gulls", "Meadow-with-8-larks"

type domain struct {
	*testrig.Samba
	users *directory
}

func TestActiveDirectory(t *testing.T) {
	t.Parallel()
	server := testrig.StartSamba(t)
	ad := domain{server, openDirectory(t, server.Settings(nil))}
	t.Run("conformance", func(t *testing.T) {
		resolvertest.Run(t, func(t *testing.T, people []resolvertest.Person) resolver.Resolver {
			return resolvertest.Fill(t, ad.users, people)
		})
	})
	t.Run("the domain's root has referrals", ad.referrals)
	t.Run("objectGUID", ad.guid)
	t.Run("ranged attributes and nested groups", ad.groups)
	t.Run("the global catalog", ad.globalCatalog)
	t.Run("states", ad.states)
	t.Run("must change", ad.mustChange)
	t.Run("password rules", ad.rules)
}

func (ad domain) create(t *testing.T, name string) resolver.User {
	t.Helper()
	return testrig.Must(ad.users.Create(t.Context(), name, nil, firstADPassword))(t)
}

func (ad domain) referrals(t *testing.T) {
	d := openDirectory(t, ad.Settings(resolver.Settings{"LDAPBASE": testrig.Suffix}))
	names := testrig.Must(testrig.Names(t, d, resolver.Query{Batch: 3}))(t)
	if slices.Contains(names, "") || !slices.Contains(names, "Administrator") || !slices.Contains(names, "ada") {
		t.Errorf("got %q", names)
	}
}

// guid lets the server read the text form, so that it is known to be the one that AD's tools use.
func (ad domain) guid(t *testing.T) {
	user := ad.create(t, "guid")
	found := testrig.Must(ad.Admin.Search(&ldap.SearchRequest{BaseDN: "<GUID=" + user.ID + ">", Filter: anyEntry}))(t)
	d := openDirectory(t, ad.Settings(resolver.Settings{"USERINFO": "sid: objectSid"}))
	if sid := find(t, d, "guid").Fields["sid"].String(); found.Entries[0].DN != user.Ref || !strings.HasPrefix(sid, "S-1-5-21-") {
		t.Errorf("the GUID %s is that of %s, and the SID is %q", user.ID, found.Entries[0].DN, sid)
	}

	bySID := openDirectory(t, ad.Settings(resolver.Settings{"UIDTYPE": "objectSid", "USERINFO": "sid: objectSid"}))
	sid := find(t, bySID, "guid").ID
	found = testrig.Must(ad.Admin.Search(&ldap.SearchRequest{BaseDN: "<SID=" + sid + ">", Filter: anyEntry}))(t)
	for _, query := range []resolver.Query{{IDs: []string{sid}}, testrig.Matching("sid", sid)} {
		if names := testrig.Must(testrig.Names(t, bySID, query))(t); found.Entries[0].DN != user.Ref || !slices.Equal(names, []string{"guid"}) {
			t.Errorf("the SID %s is that of %s, and %+v finds %q", sid, found.Entries[0].DN, query, names)
		}
	}
}

func (ad domain) groups(t *testing.T) {
	user, group := ad.create(t, "member"), func(i int) string { return fmt.Sprintf(`CN=Vale\, Zoë (%d),%s`, i, testrig.People) }
	for i := range 5 {
		testrig.Add(t, ad.Admin, group(i), "objectClass", "group", "member", user.Ref)
	}
	testrig.Add(t, ad.Admin, group(9), "objectClass", "group", "member", group(0))
	testrig.Replace(t, ad.Admin, group(0), "member", user.Ref, group(9))
	// Windows sends ranges unasked above 1,500 values. Samba sends one only when it is asked to.
	testrig.Check(t, ad.users.pool.asService(t.Context(), func(c *conn) error {
		if e := testrig.Must(c.read(t.Context(), user.Ref, anyEntry, "memberOf;range=0-1"))(t); len(e.values[attrMemberOf]) != 5 {
			t.Errorf("read to its end, the range has %q", e.values)
		}
		return nil
	}))
	nested := openDirectory(t, ad.Settings(resolver.Settings{"NESTED_GROUPS": "1"}))
	const primary, abovePrimary = "CN=Domain Users,CN=Users,DC=campus,DC=example", "CN=Users,CN=Builtin,DC=campus,DC=example"
	if got := find(t, nested, "member").Fields["groups"].Strings(); len(got) != 8 || !slices.Contains(got, primary) || !slices.Contains(got, abovePrimary) {
		t.Errorf("the nested groups are %q", got)
	}
	if got := find(t, ad.users, "ada").Fields["groups"].Strings(); !slices.Equal(got, []string{primary}) {
		t.Errorf("without nesting, the groups are %q", got)
	}
	for d, group := range map[*directory]string{ad.users: primary, nested: abovePrimary} {
		if names := testrig.Must(testrig.Names(t, d, testrig.Matching("groups", group)))(t); !slices.Contains(names, "ada") {
			t.Errorf("%s has %q", group, names)
		}
	}
}

func (ad domain) globalCatalog(t *testing.T) {
	d := openDirectory(t, ad.Settings(resolver.Settings{"LDAPURI": "ldaps://" + ad.Host + ":3269", "LDAPBASE": "", "NESTED_GROUPS": "1"}))
	user := find(t, d, "member")
	testrig.Check(t, d.CheckPassword(t.Context(), user, firstADPassword))
	names := testrig.Must(testrig.Names(t, d, resolver.Query{Batch: 3}))(t)
	if groups := user.Fields["groups"].Strings(); len(groups) != 8 || !slices.Contains(names, "ada") {
		t.Errorf("the groups are %q, and the users %q", groups, names)
	}
}

func (ad domain) states(t *testing.T) {
	testrig.Replace(t, ad.Admin, ad.create(t, "off").Ref, "userAccountControl", "514")
	testrig.Replace(t, ad.Admin, ad.create(t, "ended").Ref, "accountExpires", "130000000000000000")
	testrig.Replace(t, ad.Admin, testrig.Suffix, "lockoutThreshold", "2")
	locked := ad.create(t, "locked")
	for range 2 {
		wantError(t, ad.users.CheckPassword(t.Context(), locked, "wrong"), resolver.ErrWrongPassword)
	}
	for name, want := range map[string]resolver.State{"off": resolver.Disabled, "ended": resolver.Expired, "locked": resolver.Locked} {
		wantState(t, ad.users, name, want)
		wantError(t, ad.users.CheckPassword(t.Context(), find(t, ad.users, name), firstADPassword), resolver.ErrWrongPassword)
	}
	wantState(t, ad.users, "ada", resolver.Active)
	testrig.Replace(t, ad.Admin, testrig.Suffix, "lockoutThreshold", "0")
}

func (ad domain) mustChange(t *testing.T) {
	ctx, forced, aged := t.Context(), ad.create(t, "forced"), ad.create(t, "aged")
	testrig.Replace(t, ad.Admin, forced.Ref, "pwdLastSet", "0")
	ad.ExpirePassword(t, aged.Ref)
	policy := "CN=longer,CN=Password Settings Container,CN=System," + testrig.Suffix
	testrig.Add(t, ad.Admin, policy, "objectClass", "msDS-PasswordSettings", "msDS-PSOAppliesTo", aged.Ref,
		"msDS-MaximumPasswordAge", "-36288000000000", "msDS-MinimumPasswordAge", "0", "msDS-MinimumPasswordLength", "19",
		"msDS-PasswordSettingsPrecedence", "1", "msDS-PasswordReversibleEncryptionEnabled", "FALSE", "msDS-PasswordHistoryLength", "3",
		"msDS-PasswordComplexityEnabled", "TRUE", "msDS-LockoutThreshold", "0", "msDS-LockoutObservationWindow", "0", "msDS-LockoutDuration", "0")
	wantRule(t, ad.users.ChangePassword(ctx, aged, firstADPassword, "Eighteen-chars-no1"), resolver.TooShort)
	for _, user := range []resolver.User{forced, aged} {
		wantState(t, ad.users, user.Name, resolver.MustChange)
		wantError(t, ad.users.CheckPassword(ctx, user, "wrong"), resolver.ErrWrongPassword)
		wantError(t, ad.users.CheckPassword(ctx, user, firstADPassword), resolver.ErrPasswordExpired)
		wantError(t, ad.users.ChangePassword(ctx, user, "wrong", secondADPassword), resolver.ErrWrongPassword)
		testrig.Check(t, ad.users.ChangePassword(ctx, user, firstADPassword, secondADPassword))
	}
	// Bound as themself, the user may not read their policy.
	wantRule(t, ad.users.ChangePassword(ctx, aged, secondADPassword, "Eighteen-chars-no1"), resolver.TooShort)
	testrig.Check(t, ad.users.CheckPassword(ctx, forced, secondADPassword))
	testrig.Check(t, ad.users.CheckPassword(ctx, aged, secondADPassword))
}

func (ad domain) rules(t *testing.T) {
	ctx, user := t.Context(), ad.create(t, "ruled")
	wantRule(t, ad.users.ChangePassword(ctx, user, firstADPassword, "Ab1!"), resolver.TooShort)
	wantRule(t, ad.users.ChangePassword(ctx, user, firstADPassword, "onlylowercaseletters"), resolver.TooSimple)
	wantRule(t, ad.users.ChangePassword(ctx, user, "", "onlylowercaseletters"), resolver.TooSimple)
	testrig.Check(t, ad.users.ChangePassword(ctx, user, firstADPassword, secondADPassword))
	wantRule(t, ad.users.ChangePassword(ctx, user, secondADPassword, firstADPassword), resolver.UsedBefore)
	testrig.Replace(t, ad.Admin, testrig.Suffix, "minPwdAge", "-864000000000")
	wantRule(t, ad.users.ChangePassword(ctx, user, secondADPassword, "Third-of-3-tries"), resolver.TooRecent)
	_, err := ad.users.SetPassword(ctx, user, resolver.PasswordChange{New: "Third-of-3-tries", Own: true})
	wantRule(t, err, resolver.TooRecent)

	plain := openDirectory(t, ad.Settings(resolver.Settings{"LDAPURI": "ldap://" + ad.Host}))
	wantRule(t, plain.ChangePassword(ctx, user, secondADPassword, "Third-of-3-tries"), resolver.Unencrypted)
	wantRule(t, plain.ChangePassword(ctx, user, "", "Third-of-3-tries"), resolver.Unencrypted)
	_, err = plain.Create(ctx, "half", nil, firstADPassword)
	wantRule(t, err, resolver.Unencrypted)
	_, err = ad.users.Create(ctx, "half", nil, "onlylowercaseletters")
	wantRule(t, err, resolver.TooSimple)
	_, err = ad.users.Find(ctx, "half")
	wantError(t, err, resolver.ErrNotFound)
	testrig.Check(t, ad.users.CheckPassword(ctx, user, secondADPassword))
}

// Samba 4.17 does not offer the control, so only the request can be checked.
func TestAResetCarriesPolicyHintsWhereOffered(t *testing.T) {
	reset := passwordChange{dn: "cn=a", password: "new"}
	with, without := adPasswordRequest(features{policyHints: oidPolicyHints}, reset), adPasswordRequest(features{}, reset)
	if len(with.Controls) != 1 || with.Controls[0].GetControlType() != oidPolicyHints || without.Controls != nil {
		t.Errorf("got the controls %v and %v", with.Controls, without.Controls)
	}
}
