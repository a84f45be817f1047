package backend

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/realmkeep/realmkeep/internal/gate"
	"github.com/realmkeep/realmkeep/internal/passhash"
	"github.com/realmkeep/realmkeep/resolver"
)

// CheckHash is Resolver.CheckPassword for a store that keeps hashes.
func CheckHash(ctx context.Context, stored, password string) error {
	ok, err := passhash.Verify(ctx, stored, password)
	switch {
	case errors.Is(err, passhash.ErrUnreadable), errors.Is(err, passhash.ErrTooCostly):
		return fmt.Errorf("%w: %w", resolver.ErrWrongPassword, err)
	case err != nil:
		return HashError(err)
	case !ok:
		return resolver.ErrWrongPassword
	}
	return nil
}

// HashError turns an error of passhash into one of a resolver.
func HashError(err error) error {
	switch {
	case errors.Is(err, passhash.ErrTooLong):
		return &resolver.RefusedError{Rule: resolver.TooLong, Message: err.Error()}
	case errors.Is(err, passhash.ErrUnknownScheme):
		return resolver.Refuse("%v", err)
	case errors.Is(err, gate.ErrBusy):
		return &resolver.UnavailableError{Reason: gate.ErrBusy.Error(), Err: err}
	}
	return err
}

// HashCensus counts the stored hashes that let nobody in, for a store's test. Its zero value is empty.
type HashCensus struct{ byProblem map[string][]string }

// Add looks at one hash. place says where it is, as in "line 7".
func (c *HashCensus) Add(place, stored string) {
	problem := passhash.Problem(stored)
	if problem == "" {
		return
	}
	if c.byProblem == nil {
		c.byProblem = map[string][]string{}
	}
	c.byProblem[problem] = append(c.byProblem[problem], place)
}

// Warnings names the first few places of each kind.
func (c *HashCensus) Warnings() (warnings []string) {
	const shown = 10
	for _, problem := range slices.Sorted(maps.Keys(c.byProblem)) {
		places := c.byProblem[problem]
		if more := len(places) - shown; more > 0 {
			places = append(places[:shown:shown], fmt.Sprintf("and %d more", more))
		}
		warnings = append(warnings, fmt.Sprintf("nobody can log in with %s: %s", problem, strings.Join(places, ", ")))
	}
	return warnings
}
