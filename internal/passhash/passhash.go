// Package passhash verifies and writes the password hashes that user stores hold.
package passhash

import (
	"context"
	"crypto/rand"
	"crypto/subtle"
	"errors"
	"regexp"
	"strings"
)

// Why a hash cannot be checked or made.
var (
	ErrUnreadable    = errors.New("the stored hash is missing or in no known format")
	ErrTooCostly     = errors.New("the stored hash would take too much time or memory to check")
	ErrUnknownScheme = errors.New("the user's present hash is in a format that is not known, and another program may depend on it; " +
		"set the resolver's Password_Hash_Type to say what to write")
	ErrTooLong = errors.New("the password is too long: this store uses bcrypt, which takes at most 72 bytes")
)

// scheme is a hash format with its cost settings.
type scheme interface {
	// hash encodes the password with a new salt.
	hash(password []byte) (string, error)
}

// digest is a stored hash that was parsed, and whose cost is within bounds.
type digest struct {
	matches func(password []byte) bool
	// successor is the same scheme at no less than today's default cost.
	successor scheme
}

// Type names a scheme to write.
type Type string

// The types that the service chooses by itself.
const (
	Argon2 Type = "ARGON2"
	Bcrypt Type = "BCRYPT"
)

var types = map[Type]scheme{
	Argon2:        defaultArgon2,
	Bcrypt:        defaultBcrypt,
	"WORDPRESS":   wordPress{bcryptScheme{prefix: "$2y$", cost: defaultBcrypt.cost}},
	"PHPASS":      defaultPHPass,
	"SHA":         taggedSchemes["SHA"],
	"SSHA":        taggedSchemes["SSHA"],
	"SSHA256":     taggedSchemes["SSHA256"],
	"SSHA512":     taggedSchemes["SSHA512"],
	"OTRS":        hexSHA256{},
	"MD5CRYPT":    unixCrypt{id: "1"},
	"SHA256CRYPT": unixCrypt{id: "5", rounds: defaultCryptRounds},
	"SHA512CRYPT": unixCrypt{id: "6", rounds: defaultCryptRounds},
}

// Known reports whether t can be written.
func (t Type) Known() bool { return types[t] != nil }

// Hash encodes a password as the given known type.
func (t Type) Hash(ctx context.Context, password string) (string, error) {
	return compute(ctx, types[t], password)
}

// Replace encodes a password in the scheme of the hash that it replaces, since another program may read it
// too. Where there is none, it uses bcrypt. For one that cannot be read, the error is ErrUnknownScheme.
func Replace(ctx context.Context, stored, password string) (string, error) {
	wrapper, old, err := parse(strings.TrimLeft(stored, "!"))
	if err != nil && isLockMark(stored) {
		return Bcrypt.Hash(ctx, password)
	}
	if err != nil {
		return "", ErrUnknownScheme
	}
	encoded, err := compute(ctx, old.successor, password)
	if err != nil {
		return "", err
	}
	return wrapper + encoded, nil
}

// lockMark is what stands for no password: nothing, x, stars, *LK* and the like, or anything behind a !.
var lockMark = regexp.MustCompile(`^(?s:x?|\*+|\*[A-Z]{2}\*|!.*)$`)

func isLockMark(stored string) bool { return lockMark.MatchString(strings.TrimSpace(stored)) }

var desSyntax = regexp.MustCompile(`^(?i:\{(DES-)?CRYPT\})?[./A-Za-z0-9]{13}$`)

// Problem says why a stored hash lets nobody in, as in "a DES hash, ...". It is "" for one that can be
// verified, and for a lock mark.
func Problem(stored string) string {
	_, _, err := parse(stored)
	switch {
	case err == nil || isLockMark(stored):
		return ""
	case errors.Is(err, ErrTooCostly):
		return "a hash that costs too much to check"
	case desSyntax.MatchString(strings.TrimSpace(stored)):
		return "a DES hash, which is not supported"
	}
	return "a hash in a format that is not known"
}

// Verify reports whether the password fits the stored hash. An empty one never does.
func Verify(ctx context.Context, stored, password string) (bool, error) {
	_, parsed, err := parse(stored)
	if err != nil || password == "" {
		return false, err
	}
	leave, err := enter(ctx, parsed.successor)
	if err != nil {
		return false, err
	}
	defer leave()
	return parsed.matches([]byte(password)), nil
}

func compute(ctx context.Context, s scheme, password string) (string, error) {
	leave, err := enter(ctx, s)
	if err != nil {
		return "", err
	}
	defer leave()
	return s.hash([]byte(password))
}

// wrappers are what LDAP exports, Dovecot, ownCloud and Nextcloud put before a hash.
var wrappers = regexp.MustCompile(`^(?i:\{(?:(?:MD5-|SHA256-|SHA512-|BLF-)?CRYPT|ARGON2(?:I|ID)?)\}|[1-3]\|)`)

var formats = []struct {
	syntax *regexp.Regexp
	parse  func(parts []string) (digest, error)
}{
	{argon2Syntax, parseArgon2},
	{bcryptSyntax, parseBcrypt},
	{wordPressSyntax, parseWordPress},
	{unixCryptSyntax, parseUnixCrypt},
	{yescryptSyntax, parseYescrypt},
	{taggedSyntax, parseTagged},
	{hexSHA256Syntax, parseHexSHA256},
	{phpassSyntax, parsePHPass},
	{pbkdf2Syntax, parsePBKDF2},
}

func parse(stored string) (wrapper string, d digest, err error) {
	stored = strings.TrimSpace(stored) // CHAR columns pad with blanks.
	if len(stored) > maxHashLength {
		return "", digest{}, ErrUnreadable
	}
	wrapper = wrappers.FindString(stored)
	if dovecotMD5 := "{MD5}"; strings.HasPrefix(stored, dovecotMD5+"$1$") { // Before base64, the tag is LDAP's.
		wrapper = dovecotMD5
	}
	for _, format := range formats {
		if parts := format.syntax.FindStringSubmatch(stored[len(wrapper):]); parts != nil {
			d, err = format.parse(parts)
			return wrapper, d, err
		}
	}
	return "", digest{}, ErrUnreadable
}

func equal(a, b []byte) bool { return subtle.ConstantTimeCompare(a, b) == 1 }

func randomBytes(n int) []byte {
	salt := make([]byte, n)
	rand.Read(salt)
	return salt
}
