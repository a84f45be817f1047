package access

import (
	"errors"
	"strings"
	"testing"

	"github.com/realmkeep/realmkeep/internal/fault"
	"github.com/realmkeep/realmkeep/policy"
	"github.com/realmkeep/realmkeep/realm"
	"github.com/realmkeep/realmkeep/resolver"
)

func TestEveryGrantingActionHasAnOperation(t *testing.T) {
	for _, scope := range []string{policy.ScopeAdmin, policy.ScopeUser} {
		for _, action := range policy.Definitions(scope) {
			op, found := OperationOf(action.Name)
			// RecoveryRules asks for the second, since there is no caller who could.
			isSetting := restricts(policy.Action{Name: action.Name}) || action.Name == policy.PasswordReset
			if found == isSetting {
				t.Errorf("%s: found an operation: %v", action.Name, found)
			}
			if scope == policy.ScopeUser && op.adminOnly {
				t.Errorf("users can be granted %s, and not use it", action.Name)
			}
		}
	}
}

func TestWhomAnOperationAdmits(t *testing.T) {
	admin, user := Caller{Token: Token{Role: RoleAdmin}}, Caller{Token: Token{Role: RoleUser}}
	expired := Caller{Token: Token{Role: RoleUser, PasswordOnly: true}}
	for _, c := range []struct {
		caller Caller
		op     Operation
		want   fault.Kind
	}{
		{admin, DeleteUser, fault.Kind{}},
		{user, UpdateUser, fault.Kind{}},
		{user, DeleteUser, fault.NotAdmin},
		{expired, UpdateUser, fault.Kind{}},
		{expired, ReadAttributes, fault.Forbidden},
		{expired, LiftPause, fault.Forbidden},
	} {
		var got fault.Kind
		if err := c.caller.Admit(c.op); err != nil {
			got = fault.From(err).Kind
		}
		if got != c.want {
			t.Errorf("%+v on %s: got %v, want %v", c.caller.Token, c.op.Action(), got, c.want)
		}
	}
}

// describedStore is a resolver of which only the schema is read.
type describedStore struct {
	resolver.Resolver
	schema resolver.Schema
}

func (s describedStore) Schema() resolver.Schema { return s.schema }

func TestWhatAChangeTouchesInItsOwnResolver(t *testing.T) {
	source := realm.NewSource("dir", describedStore{schema: resolver.Schema{NameSource: "uid", Fields: map[string]resolver.Field{
		"email": {Source: "mail", Login: true}, "address": {Source: "mail", Login: true}, "account": {Source: "uid", Login: true},
		"surname": {Source: "sn"}, "dn": {Source: "dn", ReadOnly: true},
	}}}, nil)
	mail := resolver.Text("ada@example.org")
	ada := realm.User{Source: source, User: resolver.User{ID: "1", Name: "ada", Fields: resolver.Fields{"email": mail, "address": mail, "account": resolver.Text("ada")}}}
	for field, want := range map[string]struct{ keys, names string }{
		"surname":  {"surname", ""},
		"email":    {"address email", "new"},
		"username": {"account dn userid username", "new"},
		"account":  {"account dn userid username", "new"},
	} {
		v := ownView(&Change{Target: Target{User: ada}, Fields: resolver.Fields{field: resolver.Text("new")}})
		if keys, names := strings.Join(v.changedKeys(), " "), strings.Join(v.gainedNames(), " "); keys != want.keys || names != want.names {
			t.Errorf("%s changes %q and gains the names %q, want %+v", field, keys, names, want)
		}
	}
}

func TestOnlyAdministratorsLearnWhichStoreIsDown(t *testing.T) {
	outage := &realm.SourceError{Resolver: "dir", Err: &resolver.UnavailableError{Reason: "no route", Err: errors.New("a secret")}}
	for forAdmin, want := range map[bool]string{true: "the resolver dir is unavailable: no route", false: "a user store is unavailable; try again later"} {
		if got := Translate(outage, forAdmin); got.Kind != fault.Unavailable || got.Message != want {
			t.Errorf("got %v %q, want %q", got.Kind, got.Message, want)
		}
	}
}
