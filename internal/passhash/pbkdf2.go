package passhash

import (
	"crypto/pbkdf2"
	"crypto/rand"
	"crypto/sha256"
	"crypto/sha512"
	"encoding/base64"
	"fmt"
	"regexp"
	"strconv"
	"strings"
)

const defaultPBKDF2Rounds = 210_000

var (
	pbkdf2Syntax = regexp.MustCompile(`^(pbkdf2_sha256|\$pbkdf2-sha256|\$pbkdf2-sha512)\$(\d+)\$([^$]+)\$([^$]+)$`)
	passlib64    = base64.NewEncoding("ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789./").
			WithPadding(base64.NoPadding)
)

// pbkdf2Scheme is Django's form, whose salt is text, or passlib's, which starts with $.
type pbkdf2Scheme struct {
	prefix string
	rounds int
}

func parsePBKDF2(parts []string) (digest, error) {
	rounds, err := strconv.Atoi(parts[2])
	if err != nil || rounds > maxPBKDF2Rounds {
		return digest{}, ErrTooCostly
	}
	stored := pbkdf2Scheme{parts[1], rounds}
	return digest{
		matches: func(password []byte) bool {
			key, err := stored.key(password, parts[3])
			return err == nil && equal([]byte(key), []byte(parts[4]))
		},
		successor: pbkdf2Scheme{stored.prefix, max(rounds, defaultPBKDF2Rounds)},
	}, nil
}

func (s pbkdf2Scheme) isPasslib() bool { return strings.HasPrefix(s.prefix, "$") }

// key takes the salt, and returns the key, as they stand in the hash.
func (s pbkdf2Scheme) key(password []byte, encodedSalt string) (string, error) {
	salt, encoding := []byte(encodedSalt), base64.StdEncoding
	if s.isPasslib() {
		var err error
		if salt, err = passlib64.DecodeString(encodedSalt); err != nil {
			return "", err
		}
		encoding = passlib64
	}
	newHash := sha256.New
	if strings.HasSuffix(s.prefix, "512") {
		newHash = sha512.New
	}
	key, err := pbkdf2.Key(newHash, string(password), salt, s.rounds, newHash().Size())
	return encoding.EncodeToString(key), err
}

func (s pbkdf2Scheme) hash(password []byte) (string, error) {
	salt := rand.Text()
	if s.isPasslib() {
		salt = passlib64.EncodeToString(randomBytes(16))
	}
	key, err := s.key(password, salt)
	return fmt.Sprintf("%s$%d$%s$%s", s.prefix, s.rounds, salt, key), err
}
