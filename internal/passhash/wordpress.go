package passhash

import (
	"crypto/hmac"
	"crypto/sha512"
	"encoding/base64"
	"regexp"
)

// WordPress, since 6.8, puts $wp before the bcrypt hash of the password's HMAC, so that any length counts.
const wordPressPrefix = "$wp"

var wordPressSyntax = regexp.MustCompile(`^\$wp(\$2.*)$`)

type wordPress struct{ bcrypt scheme }

func parseWordPress(parts []string) (digest, error) {
	bcryptParts := bcryptSyntax.FindStringSubmatch(parts[1])
	if bcryptParts == nil {
		return digest{}, ErrUnreadable
	}
	inner, err := parseBcrypt(bcryptParts)
	return digest{
		matches:   func(password []byte) bool { return inner.matches(wordPressInput(password)) },
		successor: wordPress{inner.successor},
	}, err
}

func wordPressInput(password []byte) []byte {
	mac := hmac.New(sha512.New384, []byte("wp-sha384"))
	mac.Write(password)
	return base64.StdEncoding.AppendEncode(nil, mac.Sum(nil))
}

func (s wordPress) hash(password []byte) (string, error) {
	encoded, err := s.bcrypt.hash(wordPressInput(password))
	return wordPressPrefix + encoded, err
}
