package auth

import (
	"strings"

	"github.com/ccojocar/zxcvbn-go"
	"github.com/ccojocar/zxcvbn-go/frequency"
)

const (
	// MinStrength is zxcvbn's score for about a hundred million guesses.
	MinStrength = 2
	// The estimate's cost grows steeply with the length, and more characters only add strength.
	maxRatedLength = 64
)

// The library has built its dictionaries from these lists by now, and never reads them again.
func init() { clear(frequency.Lists) }

// Strength rates a password from 0 to 4. The hints are the user's own names, which a guesser tries first.
func Strength(password string, hints ...string) int {
	var words []string
	for _, hint := range hints {
		if hint = strings.ToLower(toASCII(hint)); hint != "" {
			words = append(words, hint)
		}
	}
	return zxcvbn.PasswordStrength(toASCII(password), words).Score
}

// toASCII gives each other character a printable stand-in, since the library indexes by byte.
func toASCII(s string) string {
	var ascii []byte
	for _, r := range s {
		if len(ascii) == maxRatedLength {
			break
		}
		if r < ' ' || r > '~' {
			r = '!' + r%('~'-'!')
		}
		ascii = append(ascii, byte(r))
	}
	return string(ascii)
}
