package login

import (
	"bytes"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/realmkeep/realmkeep/internal/secret"

	"github.com/golang-jwt/jwt/v5"
	"go.yaml.in/yaml/v3"

	"github.com/realmkeep/realmkeep/internal/access"
	"github.com/realmkeep/realmkeep/internal/store"
	"github.com/realmkeep/realmkeep/internal/text"
	"github.com/realmkeep/realmkeep/realm"
)

// minSharedKey is low because eduMFA's own SECRET_KEY is often 24 characters.
const minSharedKey = 16

// Issuer is another system whose JWTs are accepted.
type Issuer struct {
	Name      string `yaml:"name"`
	Algorithm string `yaml:"algorithm"`
	// Key is the shared secret, or the public key as PEM. KeyFile names a file that holds it.
	Key     string        `yaml:"key"`
	KeyFile string        `yaml:"key_file"`
	Roles   []access.Role `yaml:"roles"`
	// Realms may hold "" for the issuer's local administrators, and * for every named realm.
	Realms []string `yaml:"realms"`

	key any
}

// Trusted are the issuers of --trusted-jwt.
type Trusted []Issuer

// ReadTrusted reads a YAML or JSON list of issuers. [] is how a running service is told to trust none.
func ReadTrusted(path string) (Trusted, error) {
	file, err := secret.Read(path)
	if err != nil {
		return nil, err
	}
	decoder := yaml.NewDecoder(strings.NewReader(strings.ReplaceAll(file.Text+"\n", "\t", "  ")))
	decoder.KnownFields(true)
	var issuers Trusted
	if err := decoder.Decode(&issuers); err != nil || issuers == nil {
		// The library's message may quote a key.
		return nil, fmt.Errorf("%s must be a YAML or JSON list of issuers, each with algorithm, key or key_file, roles and realms, and at most a name besides", path)
	}
	var mistakes []error
	for i := range issuers {
		if err := issuers[i].prepare(filepath.Dir(path)); err != nil {
			mistakes = append(mistakes, fmt.Errorf("%s: issuer %d: %w", path, i+1, err))
		}
	}
	return issuers, errors.Join(mistakes...)
}

func (i *Issuer) prepare(folder string) (err error) {
	if len(i.Roles) == 0 || slices.ContainsFunc(i.Roles, func(r access.Role) bool { return r != access.RoleAdmin && r != access.RoleUser }) {
		return errors.New("roles must list admin, user or both")
	}
	if len(i.Realms) == 0 {
		return errors.New(`realms must list the realms that it may claim; "" is that of local administrators`)
	}
	for n, name := range i.Realms {
		i.Realms[n] = realm.Normalize(name)
	}
	key := []byte(i.Key)
	if (i.Key == "") == (i.KeyFile == "") {
		return errors.New("it needs either key or key_file")
	} else if i.KeyFile != "" {
		if !filepath.IsAbs(i.KeyFile) {
			i.KeyFile = filepath.Join(folder, i.KeyFile)
		}
		file, err := secret.Read(i.KeyFile)
		if err != nil {
			return err
		}
		key = []byte(file.Text)
		if !file.IsText { // A shared secret may be any bytes.
			key = bytes.TrimRight(file.Bytes, "\r\n")
		}
	}
	i.key, err = parseKey(i.Algorithm, key)
	return err
}

func parseKey(algorithm string, key []byte) (any, error) {
	switch jwt.GetSigningMethod(algorithm).(type) {
	case *jwt.SigningMethodHMAC:
		if len(key) < minSharedKey || bytes.Contains(key, []byte("-----BEGIN")) {
			return nil, fmt.Errorf("%s needs a shared secret of at least %d characters, not a public key", algorithm, minSharedKey)
		}
		return key, nil
	case *jwt.SigningMethodRSA, *jwt.SigningMethodRSAPSS:
		return jwt.ParseRSAPublicKeyFromPEM(key)
	case *jwt.SigningMethodECDSA:
		return jwt.ParseECPublicKeyFromPEM(key)
	case *jwt.SigningMethodEd25519:
		return jwt.ParseEdPublicKeyFromPEM(key)
	}
	return nil, fmt.Errorf("the algorithm %q is not supported; use one such as HS256, RS256, ES256 or EdDSA", algorithm)
}

// Verify reads a JWT that one of the issuers signed and was allowed to.
func (t Trusted) Verify(raw string) (access.Token, error) {
	var verdict error = errUnreadable
	for _, issuer := range t {
		token, err := issuer.verify(raw)
		if err == nil {
			return token, nil
		} else if errors.Is(err, errExpired) {
			verdict = err
		}
	}
	return access.Token{}, verdict
}

func (i Issuer) verify(raw string) (access.Token, error) {
	var c struct {
		jwt.RegisteredClaims
		Name     string      `json:"username"`
		Realm    string      `json:"realm"`
		Role     access.Role `json:"role"`
		Resolver string      `json:"resolver"`
	}
	_, err := jwt.ParseWithClaims(raw, &c, func(*jwt.Token) (any, error) { return i.key, nil },
		jwt.WithValidMethods([]string{i.Algorithm}), jwt.WithExpirationRequired())
	if err != nil {
		return access.Token{}, tokenError(err)
	}
	c.Realm = realm.Normalize(c.Realm)
	mayClaim := slices.Contains(i.Realms, c.Realm) || c.Realm != "" && slices.Contains(i.Realms, "*")
	if !mayClaim || !slices.Contains(i.Roles, c.Role) || c.Name == "" || text.HasControl(c.Name) || c.Realm == "" && c.Role != access.RoleAdmin {
		return access.Token{}, errUnreadable
	}
	token := access.Token{
		// Without the signature, which can have several spellings.
		ID:   "jwt:" + fingerprint(raw[:strings.LastIndex(raw, ".")]),
		Role: c.Role, Name: c.Name, Realm: c.Realm, Owner: store.Identity{Resolver: c.Resolver}, Foreign: true,
		Issued: c.ExpiresAt.Add(-loginLifetime), Expires: c.ExpiresAt.Time, API: time.Until(c.ExpiresAt.Time) > loginLifetime,
	}
	if c.IssuedAt != nil && !c.IssuedAt.After(time.Now()) {
		token.Issued = c.IssuedAt.Time
	}
	if c.Realm == "" {
		token.Owner = store.Identity{UserID: c.Name}
	}
	return token, nil
}
