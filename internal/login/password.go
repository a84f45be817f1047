package login

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"math/big"
	"net/netip"
	"strings"
	"unicode/utf8"

	"github.com/ccojocar/zxcvbn-go"
	"github.com/ccojocar/zxcvbn-go/frequency"

	"github.com/realmkeep/realmkeep/internal/store"
	"github.com/realmkeep/realmkeep/policy"
	"github.com/realmkeep/realmkeep/realm"
	"github.com/realmkeep/realmkeep/resolver"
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

// DefaultMinPasswordLength holds where no policy has password_min_length.
const DefaultMinPasswordLength = 8

// MakeUpPassword returns one of at least some length that can be read out on the phone. Each group, such as
// Kx7m, has the kinds of character that directories ask for, and none that looks like another.
func MakeUpPassword(least int) string {
	const capitals, small, digits = "ABCDEFGHJKLMNPQRSTUVWXYZ", "abcdefghjkmnpqrstuvwxyz", "23456789"
	const usualLength = 19 // It has about 66 random bits.
	pattern := []string{capitals, small, digits, small, "-"}
	var password []byte
	for len(password) < max(least, usualLength) || password[len(password)-1] == '-' && len(password) < policy.MaxPasswordLength {
		choices := pattern[len(password)%len(pattern)]
		i, _ := rand.Int(rand.Reader, big.NewInt(int64(len(choices)))) // That reader never fails.
		password = append(password, choices[i.Int64()])
	}
	return string(password)
}

// CheckLength says why a new password is too short or too long, or returns nil.
func CheckLength(password string, least int) error {
	switch length := utf8.RuneCountInString(password); {
	case length < least:
		return &resolver.RefusedError{Rule: resolver.TooShort, Message: fmt.Sprintf("the new password is too short; it needs at least %d characters", least)}
	case length > policy.MaxPasswordLength:
		return &resolver.RefusedError{Rule: resolver.TooLong, Message: fmt.Sprintf("the new password is too long; it may have %d characters", policy.MaxPasswordLength)}
	}
	return nil
}

// checkPassword asks a user's store, and takes its time for the pacer.
func (s *Service) checkPassword(ctx context.Context, user realm.User, password string) (mustChange bool, err error) {
	timed := s.pacer.Begin()
	defer func() { timed.End(err == nil || isWrongLogin(err)) }()
	err = user.Source.Call("password", func() error { return user.Source.Backend().CheckPassword(ctx, user.User, password) })
	mustChange = errors.Is(err, resolver.ErrPasswordExpired)
	switch {
	case errors.Is(err, resolver.ErrLocked), errors.Is(err, resolver.ErrWrongPassword) && user.State == resolver.Locked:
		return false, wrongLogin{cause: AccountLocked}
	case errors.Is(err, resolver.ErrWrongPassword):
		return false, wrongLogin{WrongPassword, errors.Unwrap(err).Error()}
	case err != nil && !mustChange:
		return false, err
	}
	return mustChange, s.checkIsPresentPassword(ctx, user, password)
}

// VerifyPassword returns resolver.ErrWrongPassword unless a password is the user's, be it expired.
func (s *Service) VerifyPassword(ctx context.Context, user realm.User, password string) error {
	_, err := s.checkPassword(ctx, user, password)
	if isWrongLogin(err) {
		return resolver.ErrWrongPassword
	}
	return err
}

// CountGuess runs a step that checks somebody's password under the same throttle as a login. The step
// reports a wrong one as resolver.ErrWrongPassword.
func (s *Service) CountGuess(ctx context.Context, client netip.Addr, who store.Identity, step func() error) error {
	return s.throttled(ctx, addressCounter(client), func() (bool, error) {
		err := s.throttled(ctx, userCounter(who), func() (bool, error) {
			err := step()
			return errors.Is(err, resolver.ErrWrongPassword), err
		})
		return errors.Is(err, resolver.ErrWrongPassword), err
	})
}
