package passhash

import (
	"context"
	"encoding/json"
	"errors"
	"strings"
	"testing"

	"github.com/realmkeep/realmkeep/internal/gate"
	"github.com/realmkeep/realmkeep/internal/testrig"
)

// samples were made by passlib and libcrypt.
func samples(t testing.TB) (password string, hashes map[string]string) {
	t.Helper()
	var file struct {
		Password string
		Hashes   map[string]string
	}
	testrig.Check(t, json.Unmarshal([]byte(testrig.Fixture(t, "hashes.json")), &file))
	return file.Password, file.Hashes
}

func wantOnly(t *testing.T, stored, password string) {
	t.Helper()
	for _, tried := range []string{password, password + "x", ""} {
		if ok, err := Verify(t.Context(), stored, tried); ok != (tried == password) || err != nil {
			t.Errorf("%s with %q: %t, %v", stored, tried, ok, err)
		}
	}
}

func TestEveryFormatIsVerifiedAndKept(t *testing.T) {
	password, hashes := samples(t)
	if len(hashes) != 25 {
		t.Fatalf("there are %d samples", len(hashes))
	}
	for name, stored := range hashes {
		wantOnly(t, stored, password)
		replaced := testrig.Must(Replace(t.Context(), stored, "nüe phrase"))(t)
		if ok, err := Verify(t.Context(), replaced, "nüe phrase"); !ok || !strings.EqualFold(replaced[:3], stored[:3]) && len(replaced) != 64 {
			t.Errorf("%s was replaced by %s: %v", name, replaced, err)
		}
	}
}

func TestEveryTypeIsWritten(t *testing.T) {
	for name, prefix := range map[Type]string{
		"PHPASS": "$P$", "SHA": "{SHA}", "SSHA": "{SSHA}", "SSHA256": "{SSHA256}", "SSHA512": "{SSHA512}", "OTRS": "5e884898da",
		"MD5CRYPT": "$1$", "SHA256CRYPT": "$5$", "SHA512CRYPT": "$6$", "BCRYPT": "$2b$", "ARGON2": "$argon2id$", "WORDPRESS": "$wp$2y$",
	} {
		stored := testrig.Must(name.Hash(t.Context(), "password"))(t)
		if wantOnly(t, stored, "password"); !strings.HasPrefix(stored, prefix) {
			t.Errorf("%s gives %s", name, stored)
		}
	}
}

func TestAbsurdCostsAreNotComputed(t *testing.T) {
	_, hashes := samples(t)
	for _, edit := range [][3]string{
		{"bcrypt 2b", "$04$", "$31$"}, {"argon2id", "m=1024", "m=4194304"}, {"argon2id", "t=2", "t=4000000000"},
		{"argon2id", "m=1024,t=2", "m=0,t=4000000000"}, {"sha512-crypt, rounds", "7000", "999999999"}, {"Drupal 7", "$S$6", "$S$S"},
		{"PBKDF2-SHA256 (Django)", "$1000$", "$99999999999999999999$"}, {"yescrypt", "j9T", "jFT"}, {"Nextcloud prefix", "m=1024", "m=99999999"},
	} {
		if _, err := Verify(t.Context(), strings.Replace(hashes[edit[0]], edit[1], edit[2], 1), "x"); !errors.Is(err, ErrTooCostly) {
			t.Errorf("%q: %v", edit, err)
		}
	}
}

func TestBcryptCutsOnlyWhatItVerifies(t *testing.T) {
	longest := strings.Repeat("ä", 36)
	stored := testrig.Must(Bcrypt.Hash(t.Context(), longest))(t)
	for tried, want := range map[string]bool{longest: true, longest + " and more": true, longest[:70]: false} {
		if ok, err := Verify(t.Context(), stored, tried); ok != want || err != nil {
			t.Errorf("%q: %t, %v", tried, ok, err)
		}
	}
	if _, err := Bcrypt.Hash(t.Context(), longest+"x"); !errors.Is(err, ErrTooLong) {
		t.Errorf("got %v", err)
	}
}

func TestClearTextIsNoHash(t *testing.T) {
	for _, stored := range []string{"secret", "$plaintext$secret", "{CLEARTEXT}secret", "{CRYPT}", "{SSHA}", "$6$$"} {
		if ok, err := Verify(t.Context(), stored, "secret"); ok || !errors.Is(err, ErrUnreadable) {
			t.Errorf("%q: %t, %v", stored, ok, err)
		}
	}
}

func TestOnlySoManyHashesRunOrWait(t *testing.T) {
	password, hashes := samples(t)
	defer func(usual *gate.Gate) { turns = usual }(turns)
	turns = gate.New(1)
	defer testrig.Must(enter(t.Context(), defaultBcrypt))(t)()
	ctx, cancel := context.WithCancel(t.Context())
	const flood = 200
	results := make(chan error)
	for range flood {
		go func() {
			_, err := Verify(ctx, hashes["bcrypt 2b"], password)
			results <- err
		}()
	}
	if err := <-results; !errors.Is(err, gate.ErrBusy) {
		t.Errorf("past the queue's end: %v", err)
	}
	wantOnly(t, hashes["SSHA"], password)
	cancel()
	for range flood - 1 {
		if err := <-results; !errors.Is(err, context.Canceled) && !errors.Is(err, gate.ErrBusy) {
			t.Errorf("a hash ran without a slot: %v", err)
		}
	}
}

func TestWordPressCountsEveryByte(t *testing.T) {
	const stored = "$wp$2y$04$TdWJY2z2cK24xoo99Wy08eu5cpptzpQmbhKGUZ0fDaRX5vSKFiYqS" // Made by PHP.
	wantOnly(t, stored, "Tr0ub4dor-horse")
	long := strings.Repeat("long ", 30) + "phrase"
	replaced := testrig.Must(Replace(t.Context(), stored, long))(t)
	wantOnly(t, replaced, long)
	if !strings.HasPrefix(replaced, "$wp$2y$10$") {
		t.Errorf("it was replaced by %s", replaced)
	}
}
