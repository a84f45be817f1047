package ldap

import (
	"errors"
	"strings"
	"testing"

	"github.com/go-ldap/ldap/v3"

	"github.com/realmkeep/realmkeep/internal/testrig"
	"github.com/realmkeep/realmkeep/resolver"
)

func wantRule(t *testing.T, err error, rule resolver.PasswordRule) {
	t.Helper()
	if refused, ok := errors.AsType[*resolver.RefusedError](err); !ok || refused.Rule != rule {
		t.Errorf("want a refusal by %s, got %v", rule, err)
	}
}

func wantError(t *testing.T, err, want error) {
	t.Helper()
	if !errors.Is(err, want) {
		t.Errorf("want %v, got %v", want, err)
	}
}

func wantState(t *testing.T, d *directory, name string, want resolver.State) {
	t.Helper()
	if got := find(t, d, name).State; got != want {
		t.Errorf("%s is %s, want %s", name, got, want)
	}
}

func TestPasswordRulesOnOpenLDAP(t *testing.T) {
	t.Parallel()
	server := testrig.StartSlapd(t, testrig.WithPasswordPolicy())
	ctx, root, d := t.Context(), server.Root(t), openDirectory(t, server.Settings(nil))
	const first, second = "hana-Secret-2026", "a second long phrase"
	hana := find(t, d, "hana")

	wantRule(t, d.ChangePassword(ctx, hana, first, "too short"), resolver.TooShort)
	wantRule(t, d.ChangePassword(ctx, hana, "", "too short"), resolver.TooShort)
	wantRule(t, d.ChangePassword(ctx, hana, first, "{SSHA}EDNRMCBu+mwGlnDaxOwNeGcjB2hRaq01"), resolver.TooSimple)
	testrig.Check(t, d.ChangePassword(ctx, hana, first, second))
	testrig.Check(t, d.CheckPassword(ctx, hana, second))
	entry := testrig.Must(root.Search(&ldap.SearchRequest{BaseDN: hana.Ref, Filter: anyEntry, Attributes: []string{"userPassword", "modifiersName"}}))(t).Entries[0]
	if !strings.HasPrefix(entry.GetAttributeValue("userPassword"), "{SSHA}") || entry.GetAttributeValue("modifiersName") != hana.Ref {
		t.Errorf("want a hash that the user wrote, got %q by %s", entry.GetAttributeValue("userPassword"), entry.GetAttributeValue("modifiersName"))
	}
	wantRule(t, d.ChangePassword(ctx, hana, second, first), resolver.UsedBefore)
	testrig.Replace(t, root, testrig.PasswordPolicyDN, "pwdMinAge", "3600")
	wantRule(t, d.ChangePassword(ctx, hana, second, "a third long phrase"), resolver.TooRecent)

	_, err := d.Create(ctx, "half", nil, "too short")
	wantRule(t, err, resolver.TooShort)
	_, err = d.Find(ctx, "half")
	wantError(t, err, resolver.ErrNotFound)
}

func TestADirectoryThatDemandsEncryptionForChanges(t *testing.T) {
	t.Parallel()
	d := openDirectory(t, testrig.StartSlapd(t, testrig.SlapdOptions{Database: "security update_ssf=128"}).Settings(nil))
	wantRule(t, d.ChangePassword(t.Context(), find(t, d, "hana"), "hana-Secret-2026", "a second long phrase"), resolver.Unencrypted)
}

func TestExpiredPasswordsOnOpenLDAP(t *testing.T) {
	t.Parallel()
	server := testrig.StartSlapd(t, testrig.WithPasswordPolicy())
	ctx, root, d := t.Context(), server.Root(t), openDirectory(t, server.Settings(nil))
	testrig.Replace(t, root, "uid=hana,"+testrig.People, "pwdReset", "TRUE")
	wantState(t, d, "hana", resolver.MustChange)
	change := func(name, old string) {
		t.Helper()
		user := find(t, d, name)
		wantError(t, d.CheckPassword(ctx, user, "wrong"), resolver.ErrWrongPassword)
		wantError(t, d.CheckPassword(ctx, user, old), resolver.ErrPasswordExpired)
		wantError(t, d.ChangePassword(ctx, user, "wrong", "a second long phrase"), resolver.ErrWrongPassword)
		wantRule(t, d.ChangePassword(ctx, user, old, "too short"), resolver.TooShort)
		testrig.Check(t, d.ChangePassword(ctx, user, old, "a second long phrase"))
		testrig.Check(t, d.CheckPassword(ctx, user, "a second long phrase"))
		wantState(t, d, name, resolver.Active)
	}
	change("hana", "hana-Secret-2026")
	change("expired", "expired-Secret-2026")
	testrig.Replace(t, root, testrig.PasswordPolicyDN, "pwdGraceAuthNLimit", "1")
	change("graced", "graced-Secret-2026")
}

func TestStatesOnOpenLDAP(t *testing.T) {
	t.Parallel()
	options := testrig.WithPasswordPolicy()
	options.Global = "attributetype ( 2.16.840.1.113730.3.1.610 NAME 'nsAccountLock' SYNTAX 1.3.6.1.4.1.1466.115.121.1.15 )"
	options.LDIF += "\ndn: uid=off," + testrig.People + "\nobjectClass: inetOrgPerson\nobjectClass: extensibleObject\ncn: x\nsn: x\nnsAccountLock: true\n"
	server := testrig.StartSlapd(t, options)
	d := openDirectory(t, server.Settings(nil))
	testrig.Replace(t, server.Root(t), "uid=hana,"+testrig.People, "pwdAccountLockedTime", "000001010000Z")
	testrig.Replace(t, server.Root(t), "uid=sam,"+testrig.People, "pwdEndTime", "20200101000000Z")
	for name, want := range map[string]resolver.State{"ivo": resolver.Active, "hana": resolver.Locked, "sam": resolver.Expired, "off": resolver.Disabled} {
		wantState(t, d, name, want)
	}
	wantError(t, d.CheckPassword(t.Context(), find(t, d, "hana"), "hana-Secret-2026"), resolver.ErrWrongPassword)
}

func TestOwnChangesOnOpenLDAP(t *testing.T) {
	t.Parallel()
	options := testrig.WithPasswordPolicy()
	// With the right to manage passwords, what the service writes counts as a reset.
	options.Database += `
access to attrs=userPassword by dn.exact="` + testrig.ServiceDN + `" manage by self =wx by anonymous auth`
	server := testrig.StartSlapd(t, options)
	root, service := server.Root(t), openDirectory(t, server.Settings(nil))
	asRoot := openDirectory(t, server.Settings(resolver.Settings{"BINDDN": "cn=root," + testrig.Suffix, "BINDPW": "root"}))
	for name, d := range map[string]*directory{"byservice": service, "byroot": asRoot} {
		t.Run(name, func(t *testing.T) {
			user := testrig.Must(service.Create(t.Context(), name, nil, firstADPassword))(t)
			wantOwnChanges(t, d, user, firstADPassword, func() {
				backdate := ldap.NewModifyRequest(user.Ref, []ldap.Control{ldap.NewControlString("1.3.6.1.4.1.4203.666.5.12", true, "")}) // Relax Rules
				backdate.Replace("pwdChangedTime", []string{"20200101000000Z"})
				testrig.Check(t, root.Modify(backdate))
			})
		})
	}
}
