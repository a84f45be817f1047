package passhash

import (
	"crypto/sha256"
	"crypto/sha512"
	"fmt"
	"regexp"
	"strconv"
	"strings"

	crypt64 "github.com/go-crypt/x/base64"
	"github.com/go-crypt/x/crypt"
	"github.com/go-crypt/x/yescrypt"
)

const (
	defaultCryptRounds = 5000
	minCryptRounds     = 1000
	cryptAlphabet      = "./0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz"
)

var (
	unixCryptSyntax = regexp.MustCompile(`^\$([156])\$(?:rounds=(\d+)\$)?([^$]{0,16})\$([./A-Za-z0-9]{22,86})$`)
	yescryptSyntax  = regexp.MustCompile(`^(\$y\$j([./A-Za-z0-9])([./A-Za-z0-9])\$)[./A-Za-z0-9]{0,86}\$[./A-Za-z0-9]{43}$`)
)

// unixCrypt is MD5-crypt ($1$), SHA-256-crypt ($5$) or SHA-512-crypt ($6$).
type unixCrypt struct {
	id     string
	rounds int
}

func parseUnixCrypt(parts []string) (digest, error) {
	stored := unixCrypt{id: parts[1], rounds: defaultCryptRounds}
	if parts[2] != "" {
		rounds, err := strconv.Atoi(parts[2])
		if err != nil || rounds > maxCryptRounds {
			return digest{}, ErrTooCostly
		}
		stored.rounds = max(rounds, minCryptRounds)
	}
	return digest{
		matches:   func(password []byte) bool { return equal([]byte(parts[4]), stored.key(password, []byte(parts[3]))) },
		successor: unixCrypt{stored.id, max(stored.rounds, defaultCryptRounds)},
	}, nil
}

func (s unixCrypt) key(password, salt []byte) []byte {
	switch s.id {
	case "1":
		return crypt.KeyMD5Crypt(password, salt)
	case "5":
		return crypt.KeySHACrypt(sha256.New, password, salt, s.rounds)
	}
	return crypt.KeySHACrypt(sha512.New, password, salt, s.rounds)
}

func (s unixCrypt) hash(password []byte) (string, error) {
	salt, rounds := cryptSalt(16), ""
	if s.id == "1" {
		salt = salt[:8]
	} else if s.rounds != defaultCryptRounds {
		rounds = fmt.Sprintf("rounds=%d$", s.rounds)
	}
	return fmt.Sprintf("$%s$%s%s$%s", s.id, rounds, salt, s.key(password, salt)), nil
}

// yescryptScheme is a hash's text up to its salt.
type yescryptScheme string

func parseYescrypt(parts []string) (digest, error) {
	log2Blocks := strings.Index(cryptAlphabet, parts[2]) + 1
	blockSize := 128 * (strings.Index(cryptAlphabet, parts[3]) + 1)
	if log2Blocks > 18 || int64(blockSize)<<log2Blocks > maxMemoryKiB<<10 {
		return digest{}, ErrTooCostly
	}
	// The library computes no others, so no password would fit and none could be set in its place.
	if log2Blocks < 10 || blockSize > 128*32 {
		return digest{}, ErrUnreadable
	}
	return digest{
		matches: func(password []byte) bool {
			encoded, err := yescrypt.Hash(password, []byte(parts[0]))
			return err == nil && equal(encoded, []byte(parts[0]))
		},
		successor: yescryptScheme(parts[1]),
	}, nil
}

func (s yescryptScheme) hash(password []byte) (string, error) {
	encoded, err := yescrypt.Hash(password, append([]byte(s), yescrypt.Encode64(randomBytes(16))...))
	return string(encoded), err
}

func cryptSalt(length int) []byte {
	return crypt64.EncodeCrypt(randomBytes(length))[:length]
}
