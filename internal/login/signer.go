package login

import (
	"cmp"
	"crypto/rand"
	"errors"
	"net/netip"
	"strings"
	"time"

	"github.com/golang-jwt/jwt/v5"

	"github.com/realmkeep/realmkeep/internal/access"
	"github.com/realmkeep/realmkeep/internal/cache"
	"github.com/realmkeep/realmkeep/internal/fault"
	"github.com/realmkeep/realmkeep/internal/store"
)

const (
	// loginLifetime is how long a login's token is good for.
	loginLifetime = time.Hour
	// FreshLogin is how long a login vouches for a password change, and how long one that can do nothing else lasts.
	FreshLogin = 10 * time.Minute

	issuer = "realmkeep"
	// maxVerified tokens take about 8 MiB.
	maxVerified = 10_000
)

const rolePassOnly access.Role = "mfa admin"

// Why a token is refused.
var (
	errNoToken           = fault.NoToken.New("there is no token").For(fault.NeedsLogin)
	errUnreadable        = fault.BadToken.New("the token cannot be read or its signature is wrong").For(fault.NeedsLogin)
	errExpired           = fault.EndedToken.New("this token has expired or was revoked").For(fault.NeedsLogin)
	errNeedsSecondFactor = fault.EndedToken.New("from this client or at this time, a login needs a second factor").For(fault.NeedsLogin)
	errEnded             = fault.EndedToken.New("this token has ended").For(fault.NeedsLogin)
)

// claims use eduMFA's names where it has one.
type claims struct {
	jwt.RegisteredClaims
	Name         string      `json:"username"`
	Realm        string      `json:"realm"`
	Role         access.Role `json:"role"`
	Resolver     string      `json:"resolver,omitempty"`
	UserID       string      `json:"userid,omitempty"`
	Seq          int64       `json:"seq"`
	PasswordOnly bool        `json:"password_only,omitempty"`
	Client       netip.Addr  `json:"client,omitzero"`
	SecondFactor bool        `json:"second_factor,omitempty"`
	HasMFALogin  bool        `json:"mfa_login,omitempty"`
}

// signer makes and reads the service's own JWTs.
type signer struct {
	signing   []byte
	verifying jwt.VerificationKeySet
	parser    *jwt.Parser
	// verified saves parsing a token and checking its signature again with each request.
	verified *cache.Cache[access.Token]
}

// newSigner signs with the first key and accepts all.
func newSigner(keys [][]byte) *signer {
	s := &signer{signing: keys[0], parser: jwt.NewParser(
		jwt.WithValidMethods([]string{"HS256"}), jwt.WithIssuer(issuer), jwt.WithExpirationRequired(), jwt.WithStrictDecoding(),
	)}
	s.verified = cache.New[access.Token](maxVerified, 0)
	for _, key := range keys {
		s.verifying.Keys = append(s.verifying.Keys, key)
	}
	return s
}

// Sign gives the token an id, unless it has one, and its lifetime from t.Issued on, and returns it as a JWT.
func (s *signer) Sign(t access.Token) (string, error) {
	lifetime := loginLifetime
	if t.PasswordOnly {
		lifetime = FreshLogin
	}
	if t.PassOnly { // A node of an earlier release would take it for a local administrator's.
		t.Role = rolePassOnly
	}
	return jwt.NewWithClaims(jwt.SigningMethodHS256, claims{
		RegisteredClaims: jwt.RegisteredClaims{
			Issuer: issuer, ID: cmp.Or(t.ID, rand.Text()), IssuedAt: jwt.NewNumericDate(t.Issued), ExpiresAt: jwt.NewNumericDate(t.Issued.Add(lifetime)),
		},
		Name: t.Name, Realm: t.Realm, Role: t.Role, Resolver: t.Owner.Resolver, UserID: t.Owner.UserID, Seq: t.Seq,
		PasswordOnly: t.PasswordOnly, Client: t.Client, SecondFactor: t.SecondFactor, HasMFALogin: t.HasMFALogin,
	}).SignedString(s.signing)
}

// Verify reads a JWT that Sign made.
func (s *signer) Verify(raw string) (access.Token, error) {
	if token, known := s.verified.Get(raw); known && time.Now().Before(token.Expires) {
		return token, nil
	}
	token, err := s.parse(raw)
	if err == nil {
		s.verified.Set(strings.Clone(raw), token)
	}
	return token, err
}

func (s *signer) parse(raw string) (access.Token, error) {
	var c claims
	_, err := s.parser.ParseWithClaims(raw, &c, func(*jwt.Token) (any, error) { return s.verifying, nil })
	if err != nil || c.IssuedAt == nil {
		return access.Token{}, tokenError(err)
	}
	passOnly := c.Role == rolePassOnly
	if passOnly {
		c.Role = access.RoleAdmin
	}
	return access.Token{
		ID: c.ID, Role: c.Role, Name: c.Name, Realm: c.Realm, Owner: store.Identity{Resolver: c.Resolver, UserID: c.UserID},
		Seq: c.Seq, Issued: c.IssuedAt.Time, Expires: c.ExpiresAt.Time,
		PasswordOnly: c.PasswordOnly, Client: c.Client, SecondFactor: c.SecondFactor, HasMFALogin: c.HasMFALogin, PassOnly: passOnly,
	}, nil
}

// tokenError relies on the library's checking the signature before the claims.
func tokenError(err error) error {
	if errors.Is(err, jwt.ErrTokenExpired) {
		return errExpired
	}
	return errUnreadable
}
