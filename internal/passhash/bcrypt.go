package passhash

import (
	"regexp"
	"strconv"

	"golang.org/x/crypto/bcrypt"
)

// bcrypt ignores what follows this many bytes. A new password that is longer is refused. One that another
// program took is cut, as that program cut it.
const maxBcryptBytes = 72

var (
	bcryptSyntax  = regexp.MustCompile(`^(\$2[aby]\$)(\d\d)\$[./A-Za-z0-9]{53}$`)
	defaultBcrypt = bcryptScheme{prefix: "$2b$", cost: bcrypt.DefaultCost}
)

type bcryptScheme struct {
	prefix string
	cost   int
}

func parseBcrypt(parts []string) (digest, error) {
	cost, _ := strconv.Atoi(parts[2])
	if cost > maxBcryptCost {
		return digest{}, ErrTooCostly
	}
	return digest{
		matches: func(password []byte) bool {
			return bcrypt.CompareHashAndPassword([]byte(parts[0]), password[:min(len(password), maxBcryptBytes)]) == nil
		},
		successor: bcryptScheme{parts[1], max(cost, defaultBcrypt.cost)},
	}, nil
}

func (s bcryptScheme) hash(password []byte) (string, error) {
	if len(password) > maxBcryptBytes {
		return "", ErrTooLong
	}
	encoded, err := bcrypt.GenerateFromPassword(password, s.cost)
	if err != nil {
		return "", err
	}
	// The three prefixes name the same computation for passwords of this length.
	return s.prefix + string(encoded[len(s.prefix):]), nil
}
