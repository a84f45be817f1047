package passhash

import (
	"crypto/md5"
	"crypto/sha1"
	"crypto/sha256"
	"crypto/sha512"
	"encoding/base64"
	"encoding/hex"
	"hash"
	"regexp"
	"strings"
)

var (
	taggedSyntax    = regexp.MustCompile(`^\{([\w-]+)\}([A-Za-z0-9+/]+)=*$`)
	hexSHA256Syntax = regexp.MustCompile(`^[0-9a-fA-F]{64}$`)
)

// tagged is LDAP's {TAG}base64(digest + salt).
type tagged struct {
	tag        string
	newHash    func() hash.Hash
	saltLength int
}

var taggedSchemes = map[string]tagged{
	"SHA":      {"SHA", sha1.New, 0},
	"MD5":      {"MD5", md5.New, 0},
	"LDAP-MD5": {"LDAP-MD5", md5.New, 0},
	"SMD5":     {"SMD5", md5.New, 4},
	"SHA1":     {"SHA1", sha1.New, 0},
	"SHA256":   {"SHA256", sha256.New, 0},
	"SHA512":   {"SHA512", sha512.New, 0},
	"SSHA":     {"SSHA", sha1.New, 8},
	"SSHA256":  {"SSHA256", sha256.New, 8},
	"SSHA512":  {"SSHA512", sha512.New, 8},
}

func parseTagged(parts []string) (digest, error) {
	s, known := taggedSchemes[strings.ToUpper(parts[1])]
	raw, err := base64.RawStdEncoding.DecodeString(parts[2])
	if !known || err != nil || len(raw) < s.newHash().Size() {
		return digest{}, ErrUnreadable
	}
	// Dovecot also takes hex there, which would read as a digest with a salt.
	if s.saltLength == 0 && len(parts[2]) == 2*s.newHash().Size() {
		return digest{}, ErrUnreadable
	}
	salt := raw[s.newHash().Size():]
	return digest{matches: func(password []byte) bool { return equal(raw, s.sum(password, salt)) }, successor: s}, nil
}

func (s tagged) sum(password, salt []byte) []byte {
	h := s.newHash()
	h.Write(password)
	h.Write(salt)
	return append(h.Sum(nil), salt...)
}

func (s tagged) hash(password []byte) (string, error) {
	return "{" + s.tag + "}" + base64.StdEncoding.EncodeToString(s.sum(password, randomBytes(s.saltLength))), nil
}

// hexSHA256 is the unsalted hash of OTRS.
type hexSHA256 struct{}

func parseHexSHA256(parts []string) (digest, error) {
	want, _ := hex.DecodeString(parts[0])
	return digest{
		matches: func(password []byte) bool {
			sum := sha256.Sum256(password)
			return equal(want, sum[:])
		},
		successor: hexSHA256{},
	}, nil
}

func (hexSHA256) hash(password []byte) (string, error) {
	sum := sha256.Sum256(password)
	return hex.EncodeToString(sum[:]), nil
}
