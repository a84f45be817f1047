package passhash

import (
	"errors"
	"math"
	"regexp"
	"strconv"
	"strings"
	"testing"
)

// costs read a hash's work as a share of the most that is allowed, without the parsers' help.
var costs = map[*regexp.Regexp]func(n []float64, letters []string) float64{
	regexp.MustCompile(`^\$argon2id?\$v=19\$m=(\d+),t=(\d+),p=(\d+)`): func(n []float64, _ []string) float64 {
		return max(n[0]/maxMemoryKiB, max(n[0], 8*n[2])*n[1]/maxArgon2Work)
	},
	regexp.MustCompile(`^\$2.\$(\d+)`):                func(n []float64, _ []string) float64 { return math.Exp2(n[0] - maxBcryptCost) },
	regexp.MustCompile(`^\$[56]\$rounds=(\d+)\$.*\$`): func(n []float64, _ []string) float64 { return n[0] / maxCryptRounds },
	regexp.MustCompile(`^\$?pbkdf2.sha\d+\$(\d+)`):    func(n []float64, _ []string) float64 { return n[0] / maxPBKDF2Rounds },
	regexp.MustCompile(`^\$[PHS]\$(.)`): func(_ []float64, letters []string) float64 {
		return math.Exp2(float64(strings.Index(cryptAlphabet, letters[0]) - maxPHPassLog2))
	},
	regexp.MustCompile(`^\$y\$j(.)(.)`): func(_ []float64, letters []string) float64 {
		blocks, size := strings.Index(cryptAlphabet, letters[0])+1, strings.Index(cryptAlphabet, letters[1])+1
		return math.Exp2(float64(blocks)) * float64(size) * 128 / (maxMemoryKiB << 10)
	},
}

func share(hash string) float64 {
	for syntax, cost := range costs {
		if parts := syntax.FindStringSubmatch(hash); parts != nil {
			numbers := make([]float64, len(parts)-1)
			for i := range numbers {
				numbers[i], _ = strconv.ParseFloat(parts[i+1], 64)
			}
			return cost(numbers, parts[1:])
		}
	}
	return 0
}

func FuzzParse(f *testing.F) {
	password, hashes := samples(f)
	for _, stored := range hashes {
		f.Add(stored)
	}
	for _, edit := range [][3]string{
		{"bcrypt 2b", "$04$", "$15$"}, {"bcrypt 2b", "$04$", "$16$"}, {"bcrypt 2b", "$04$", "$00$"},
		{"argon2id", "m=1024,t=2", "m=262144,t=8"}, {"argon2id", "m=1024,t=2", "m=262144,t=9"}, {"argon2id", "m=1024,t=2,p=1", "m=0,t=1,p=255"},
		{"sha512-crypt, rounds", "7000", "2000001"}, {"md5-crypt", "$1$", "$1$rounds=9$"}, {"PBKDF2-SHA256 (Django)", "$1000$", "$0$"},
		{"PBKDF2-SHA256 (Django)", "$1000$", "$5000001$"}, {"Drupal 7", "$S$6", "$S$J"},
		{"yescrypt", "j9T", "j1."}, {"yescrypt", "j9T", "j.."}, {"yescrypt", "j9T", "j1k"}, {"yescrypt", "j9T", "j7."}, {"yescrypt", "j9T", "jDT"},
		{"SSHA", "}", "}" + strings.Repeat("A", maxHashLength)},
	} {
		f.Add(strings.Replace(hashes[edit[0]], edit[1], edit[2], 1))
	}
	f.Fuzz(func(t *testing.T, stored string) {
		wrapper, parsed, err := parse(stored)
		if err != nil {
			if !errors.Is(err, ErrUnreadable) && !errors.Is(err, ErrTooCostly) {
				t.Fatalf("%q: %v", stored, err)
			}
			return
		}
		hash := strings.TrimSpace(stored)[len(wrapper):]
		if share(hash) > 1 || len(hash) > maxHashLength {
			t.Fatalf("%q is accepted at %g times the greatest cost", stored, share(hash))
		}
		// Only yescrypt hands its settings on as they are. The other successors are too slow to try.
		if y, ok := parsed.successor.(yescryptScheme); ok && share(hash) < 0.001 {
			if replaced, err := y.hash([]byte(password)); err != nil || !strings.HasPrefix(replaced, string(y)) {
				t.Fatalf("%q is replaced by %q, %v", stored, replaced, err)
			}
		}
		if share(hash) < 0.001 && parsed.matches([]byte("not the password")) {
			t.Fatalf("%q lets anybody in", stored)
		}
	})
}
