package resolvertest

import (
	"errors"
	"fmt"
	"sync"
	"testing"

	"github.com/realmkeep/realmkeep/resolver"
)

const firstPassword = "Harbour-of-5-gulls"

type writeSuite struct {
	suite
	resolver.Writer
}

func (w writeSuite) create(t *testing.T, name, password string) resolver.User {
	t.Helper()
	user, err := w.Create(t.Context(), name, Person{GivenName: "Zoë", Surname: "Vale, (ext)", Email: "zoe@example.org"}.fields(), password)
	expect(t, "Create "+name, err, nil)
	return user
}

func (w writeSuite) createAndDelete(t *testing.T) {
	created := w.create(t, "zoë (ext)", firstPassword)
	found := w.user(t, "zoë (ext)")
	if found.ID != created.ID || found.Fields["surname"].String() != "Vale, (ext)" {
		t.Errorf("created %+v, and found %+v", created, found)
	}
	expect(t, "the new password", w.CheckPassword(t.Context(), found, firstPassword), nil)
	_, err := w.Create(t.Context(), created.Name, resolver.Fields{"surname": resolver.Text("Twin")}, "")
	expect(t, "Create again", err, resolver.ErrExists)

	expect(t, "Delete", w.Delete(t.Context(), found), nil)
	_, err = w.Find(t.Context(), created.Name)
	expect(t, "Find", err, resolver.ErrNotFound)
	expect(t, "Delete again", w.Delete(t.Context(), found), resolver.ErrNotFound)
	_, err = w.Update(t.Context(), found, resolver.Fields{"surname": resolver.Text("Gone")})
	expect(t, "Update", err, resolver.ErrNotFound)
	expect(t, "a deleted user's password", w.CheckPassword(t.Context(), found, firstPassword), resolver.ErrWrongPassword)

	locked := w.create(t, "nopassword", "")
	expect(t, "no password", w.CheckPassword(t.Context(), locked, ""), resolver.ErrWrongPassword)
	expect(t, "any password", w.CheckPassword(t.Context(), locked, firstPassword), resolver.ErrWrongPassword)
}

func (w writeSuite) update(t *testing.T) {
	user := w.create(t, "edited", firstPassword)
	updated, err := w.Update(t.Context(), user, resolver.Fields{"surname": resolver.Text(`'; -- *)(\`), "email": resolver.Text("")})
	expect(t, "Update", err, nil)
	for _, got := range []resolver.User{updated, w.user(t, "edited")} {
		if got.Fields["surname"].String() != `'; -- *)(\` || got.Fields["email"].String() != "" || got.Fields["givenname"].String() != "Zoë" {
			t.Errorf("after the update the user is %+v", got)
		}
	}
	expect(t, "the password", w.CheckPassword(t.Context(), updated, firstPassword), nil)
	if other := w.user(t, "ada"); other.Fields["surname"].String() != "Lind" {
		t.Errorf("another user changed: %+v", other)
	}
}

func (w writeSuite) rename(t *testing.T) {
	renamed, err := w.Update(t.Context(), w.create(t, "before", firstPassword), resolver.Fields{resolver.FieldName: resolver.Text("after")})
	expect(t, "Update", err, nil)
	if found := w.user(t, "after"); renamed.Name != "after" || found.ID != renamed.ID {
		t.Errorf("the rename returned %+v, and Find %+v", renamed, found)
	}
	_, err = w.Find(t.Context(), "before")
	expect(t, "the old name", err, resolver.ErrNotFound)
	expect(t, "the password", w.CheckPassword(t.Context(), renamed, firstPassword), nil)

	_, err = w.Update(t.Context(), renamed, resolver.Fields{resolver.FieldName: resolver.Text("ada"), "surname": resolver.Text("Thief")})
	expect(t, "taking another's name", err, resolver.ErrExists)
	if found := w.user(t, "after"); found.Fields["surname"].String() == "Thief" {
		t.Error("a refused rename changed a field")
	}
}

func (w writeSuite) changePassword(t *testing.T) {
	const second, third = "Grüße aus 3 Städten!", "Meadow-with-8-larks"
	ctx, user, changer := t.Context(), w.create(t, "changer", firstPassword), w.Resolver.(resolver.PasswordChanger)
	expect(t, "a wrong old password", changer.ChangePassword(ctx, user, "wrong", second), resolver.ErrWrongPassword)
	expect(t, "a change", changer.ChangePassword(ctx, user, firstPassword, second), nil)
	if user.PasswordStamp == (resolver.PasswordStamp{}) {
		expect(t, "the old password", w.CheckPassword(ctx, user, firstPassword), resolver.ErrWrongPassword)
	} else if after := w.user(t, "changer").PasswordStamp; after.Account != user.PasswordStamp.Account || after == user.PasswordStamp {
		t.Errorf("the password's stamp was %+v, and is %+v", user.PasswordStamp, after)
	}
	expect(t, "the new password", w.CheckPassword(ctx, user, second), nil)
	expect(t, "a reset", changer.ChangePassword(ctx, user, "", third), nil)
	expect(t, "the password after the reset", w.CheckPassword(ctx, user, third), nil)

	if setter, ok := changer.(resolver.PasswordSetter); ok {
		const fourth = "Orchard-under-6-moons"
		result, err := setter.SetPassword(ctx, user, resolver.PasswordChange{New: fourth, Own: true})
		expect(t, "an own change without the old password", err, nil)
		expect(t, "the password after it", w.CheckPassword(ctx, user, fourth), nil)
		if stamp := w.user(t, "changer").PasswordStamp; result.Stamp != stamp {
			t.Errorf("the change gave the stamp %+v, and the user has %+v", result.Stamp, stamp)
		}
	}
}

func (w writeSuite) concurrentWrites(t *testing.T) {
	const workers = 8
	var running sync.WaitGroup
	for i := range workers {
		running.Go(func() {
			name := fmt.Sprint("worker", i)
			user, err := w.Create(t.Context(), name, resolver.Fields{"surname": resolver.Text("New")}, "")
			if err == nil {
				user, err = w.Update(t.Context(), user, resolver.Fields{"surname": resolver.Text(name)})
			}
			if err != nil || user.Name != name {
				t.Errorf("%s became %+v: %v", name, user, err)
			}
		})
	}
	running.Wait()
	if got := w.list(t, resolver.Query{Match: map[string]string{"surname": "worker*"}}); len(got) != workers {
		t.Errorf("%d users were written, and the store has %q", workers, got)
	}
}

func (w writeSuite) decomposedName(t *testing.T) {
	const decomposed = "rene\u0301e"
	created, err := w.Create(t.Context(), decomposed, resolver.Fields{"surname": resolver.Text("Accent")}, "")
	if _, refused := errors.AsType[*resolver.RefusedError](err); refused {
		t.Skip("the store's encoding has no combining accents")
	}
	expect(t, "Create", err, nil)
	for _, spelling := range []string{decomposed, "renée", "RENÉE"} {
		if found := w.user(t, spelling); found.ID != created.ID || found.Name != decomposed {
			t.Errorf("Find(%q) gives %+v", spelling, found)
		}
	}
	if names := w.list(t, resolver.Query{Match: map[string]string{"username": "René*"}}); len(names) != 1 {
		t.Errorf("the search gives %q", names)
	}
}
