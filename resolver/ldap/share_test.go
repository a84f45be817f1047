package ldap

import (
	"errors"
	"fmt"
	"log/slog"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/realmkeep/realmkeep/internal/testrig"
	"github.com/realmkeep/realmkeep/resolver"
)

func TestAFilterAfterAWrite(t *testing.T) {
	for _, c := range []struct {
		filter, attribute, value string
		isNew                    bool
		want                     string
	}{
		{"(&(uid=a)(mail=*@it.org))", "mail", "x@IT.org", false, "(&(uid=a))"},
		{"(mail=*@it.org)", "mail", "x@example.org", false, "(mail=*@it.org)"},
		{"(rfc822Mailbox=*@it.org)", "mail", "x@it.org", false, anyEntry},
		{"(telephoneNumber=+49 30 1)", "telephonenumber", "+49-301", false, anyEntry},
		{"(sn=Muller)", "sn", "Müller", false, anyEntry},
		{"(sn>=M)", "sn", "A", false, anyEntry},
		{"(2.5.4.4=Chief)", "sn", "Chief", false, anyEntry},
		{"(!(description=pupil))", "description", "pupil", false, anyEntry},
		{"(!(description=pupil))", "mail", "x", false, "(!(description=pupil))"},
		{"(&(objectClass=person)(memberOf=cn=it,dc=x))", "objectclass", "inetOrgPerson", true, noEntry},
		{"(&(objectClass=person)(!(title=pupil)))", "objectclass", "inetOrgPerson", true, anyEntry},
		{"(&(objectCategory=person)(objectClass=user))", "objectclass", "user", true, anyEntry},
		{"(|(uid=boss)(uid=kim))", "uid", "lee", true, noEntry},
	} {
		got := testrig.Must(afterWrite(c.filter, map[string][]string{c.attribute: {c.value}}, c.isNew))(t)
		if got != c.want {
			t.Errorf("%s after %s=%s: got %s, want %s", c.filter, c.attribute, c.value, got, c.want)
		}
	}
}

// The server is the judge: whoever is in the reader after a write must have been foreseen there.
func TestNoWriteBringsAUserInUnforeseen(t *testing.T) {
	t.Parallel()
	server := testrig.StartSlapd(t, testrig.SlapdOptions{})
	writer := testrig.Open(t, Type(), server.Settings(nil))
	values := rapid.StringOfN(rapid.RuneFrom([]rune("aAb0 -ä")), 1, 3, -1).Filter(func(s string) bool { return strings.TrimSpace(s) == s })
	test := rapid.Custom(func(t *rapid.T) string {
		pattern := rapid.SampledFrom([]string{"%s", "*%s", "%s*"}).Draw(t, "pattern")
		attribute := rapid.SampledFrom([]string{"sn", "surname", "description", "name"}).Draw(t, "attribute")
		return fmt.Sprintf(rapid.SampledFrom([]string{"%s", "(!%s)"}).Draw(t, "sign"), matches(attribute, fmt.Sprintf(pattern, values.Draw(t, "value"))))
	})
	hana := testrig.Must(writer.Find(t.Context(), "hana"))(t)
	testrig.Property(t, func(rt *rapid.T) {
		filter := "(" + rapid.SampledFrom([]string{"&", "|"}).Draw(rt, "operator") + test.Draw(rt, "a") + test.Draw(rt, "b") + ")"
		reader := testrig.Must(Type().Open(resolver.Config{Settings: server.Settings(resolver.Settings{"LDAPSEARCHFILTER": filter}), Log: slog.Default()}))(t)
		defer reader.Close()
		changes := resolver.Fields{rapid.SampledFrom([]string{"surname", "description"}).Draw(rt, "field"): resolver.Text(values.Draw(rt, "new"))}
		_, foreseen := reader.(resolver.Sharer).Counterpart(t.Context(), writer, hana, changes)
		hana = testrig.Must(writer.(resolver.Writer).Update(t.Context(), hana, changes))(t)
		if _, err := reader.Find(t.Context(), "hana"); err == nil && foreseen != nil {
			rt.Fatalf("%s has her after %v, and the answer was %v", filter, changes, foreseen)
		}
	})
}

func TestTheSameDNInAnotherDirectoryIsSomebodyElse(t *testing.T) {
	t.Parallel()
	open := func() resolver.Resolver {
		return testrig.Open(t, Type(), testrig.StartSlapd(t, testrig.SlapdOptions{LDIF: "dn: uid=new,ou=people,dc=campus,dc=example\nobjectClass: inetOrgPerson\ncn: New\nsn: New\n"}).Settings(nil))
	}
	ours, theirs := open(), open()
	user := testrig.Must(ours.Find(t.Context(), "new"))(t)
	if _, err := theirs.(resolver.Sharer).Counterpart(t.Context(), ours, user, nil); !errors.Is(err, resolver.ErrNotFound) {
		t.Errorf("got %v", err)
	}
}
