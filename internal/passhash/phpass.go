package passhash

import (
	"crypto/md5"
	"crypto/sha512"
	"regexp"
	"strings"

	crypt64 "github.com/go-crypt/x/base64"
)

const (
	drupalPrefix = "$S$"
	drupalLength = 55
)

var (
	phpassSyntax  = regexp.MustCompile(`^(\$[PHS]\$)([./A-Za-z0-9])([./A-Za-z0-9]{8})[./A-Za-z0-9]{22,43}$`)
	defaultPHPass = phpass{prefix: "$P$", log2Rounds: 15}
)

// phpass is the iterated hash of WordPress ($P$), phpBB ($H$) and Drupal 7 ($S$).
type phpass struct {
	prefix     string
	log2Rounds int
}

func parsePHPass(parts []string) (digest, error) {
	stored := phpass{parts[1], strings.Index(cryptAlphabet, parts[2])}
	if stored.log2Rounds > maxPHPassLog2 {
		return digest{}, ErrTooCostly
	}
	return digest{
		matches: func(password []byte) bool {
			return equal([]byte(parts[0]), []byte(stored.encode(password, []byte(parts[3]))))
		},
		successor: phpass{stored.prefix, max(stored.log2Rounds, defaultPHPass.log2Rounds)},
	}, nil
}

func (s phpass) encode(password, salt []byte) string {
	h := md5.New()
	if s.prefix == drupalPrefix {
		h = sha512.New()
	}
	sum := append([]byte(nil), salt...)
	for range 1 + 1<<s.log2Rounds {
		h.Reset()
		h.Write(sum)
		h.Write(password)
		sum = h.Sum(sum[:0])
	}
	encoded := s.prefix + string(cryptAlphabet[s.log2Rounds]) + string(salt) + string(crypt64.EncodeCrypt(sum))
	return encoded[:min(len(encoded), drupalLength)]
}

func (s phpass) hash(password []byte) (string, error) {
	return s.encode(password, cryptSalt(8)), nil
}
