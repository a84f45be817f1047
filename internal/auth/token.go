// Package auth holds the mechanics of logging in: tokens, their ending, the throttle and the second factor.
package auth

import (
	"crypto/rand"
	"errors"
	"strings"
	"time"

	"github.com/golang-jwt/jwt/v5"

	"github.com/realmkeep/realmkeep/internal/cache"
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

// Why a token is refused.
var (
	ErrUnreadable = errors.New("the token cannot be read or its signature is wrong")
	ErrExpired    = errors.New("the token has expired")
)

// Role is admin or user.
type Role string

// The roles.
const (
	Admin Role = "admin"
	User  Role = "user"
)

// Token is what a presented token says, whichever kind it is.
type Token struct {
	ID          string
	Role        Role
	Name, Realm string
	// Owner has no UserID in a trusted JWT of a realm's user, who is known only by name.
	Owner store.Identity
	// Seq is how far the database's changes had got when the password was checked.
	Seq             int64
	Issued, Expires time.Time

	// API marks a token that stands for no recent login.
	API bool
	// Foreign marks a trusted JWT, which has no Seq.
	Foreign bool
	// PasswordOnly marks a token that can change its owner's password and do nothing else.
	PasswordOnly bool
}

// claims use eduMFA's names where it has one.
type claims struct {
	jwt.RegisteredClaims
	Name         string `json:"username"`
	Realm        string `json:"realm"`
	Role         Role   `json:"role"`
	Resolver     string `json:"resolver,omitempty"`
	UserID       string `json:"userid,omitempty"`
	Seq          int64  `json:"seq"`
	PasswordOnly bool   `json:"password_only,omitempty"`
}

// Signer makes and reads the service's own JWTs.
type Signer struct {
	signing   []byte
	verifying jwt.VerificationKeySet
	parser    *jwt.Parser
	// verified saves parsing a token and checking its signature again with each request.
	verified *cache.Cache[Token]
}

// NewSigner signs with the first key and accepts all.
func NewSigner(keys [][]byte) *Signer {
	s := &Signer{signing: keys[0], parser: jwt.NewParser(
		jwt.WithValidMethods([]string{"HS256"}), jwt.WithIssuer(issuer), jwt.WithExpirationRequired(), jwt.WithStrictDecoding(),
	)}
	s.verified = cache.New[Token](maxVerified, 0)
	for _, key := range keys {
		s.verifying.Keys = append(s.verifying.Keys, key)
	}
	return s
}

// Sign gives the token an id and its lifetime from t.Issued on, and returns it as a JWT.
func (s *Signer) Sign(t Token) (string, error) {
	lifetime := loginLifetime
	if t.PasswordOnly {
		lifetime = FreshLogin
	}
	return jwt.NewWithClaims(jwt.SigningMethodHS256, claims{
		RegisteredClaims: jwt.RegisteredClaims{
			Issuer: issuer, ID: rand.Text(), IssuedAt: jwt.NewNumericDate(t.Issued), ExpiresAt: jwt.NewNumericDate(t.Issued.Add(lifetime)),
		},
		Name: t.Name, Realm: t.Realm, Role: t.Role, Resolver: t.Owner.Resolver, UserID: t.Owner.UserID, Seq: t.Seq, PasswordOnly: t.PasswordOnly,
	}).SignedString(s.signing)
}

// Verify reads a JWT that Sign made.
func (s *Signer) Verify(raw string) (Token, error) {
	if token, known := s.verified.Get(raw); known && time.Now().Before(token.Expires) {
		return token, nil
	}
	token, err := s.parse(raw)
	if err == nil {
		s.verified.Set(strings.Clone(raw), token)
	}
	return token, err
}

func (s *Signer) parse(raw string) (Token, error) {
	var c claims
	_, err := s.parser.ParseWithClaims(raw, &c, func(*jwt.Token) (any, error) { return s.verifying, nil })
	if err != nil || c.IssuedAt == nil {
		return Token{}, refusal(err)
	}
	return Token{
		ID: c.ID, Role: c.Role, Name: c.Name, Realm: c.Realm, Owner: store.Identity{Resolver: c.Resolver, UserID: c.UserID},
		Seq: c.Seq, Issued: c.IssuedAt.Time, Expires: c.ExpiresAt.Time, PasswordOnly: c.PasswordOnly,
	}, nil
}

// refusal relies on the library's checking the signature before the claims.
func refusal(err error) error {
	if errors.Is(err, jwt.ErrTokenExpired) {
		return ErrExpired
	}
	return ErrUnreadable
}
