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
	ErrUnreadable = errors.New("the stored hash is missing or in no known format")
	ErrTooCostly  = errors.New("the stored hash would take too much time or memory to check")
	ErrTooLong    = errors.New("the password is too long: this store uses bcrypt, which takes at most 72 bytes")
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

// Replace encodes a password in the scheme of the hash that it replaces, since another program may
// read it too. Where that is no readable hash, it uses bcrypt.
func Replace(ctx context.Context, stored, password string) (string, error) {
	wrapper, old, err := parse(stored)
	if err != nil {
		return Bcrypt.Hash(ctx, password)
	}
	encoded, err := compute(ctx, old.successor, password)
	if err != nil {
		return "", err
	}
	return wrapper + encoded, nil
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

// wrappers are what LDAP exports, ownCloud and Nextcloud put before a hash.
var wrappers = regexp.MustCompile(`^(?i:\{CRYPT\}|\{ARGON2\}|[1-3]\|)`)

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
