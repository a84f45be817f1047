package account

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/realmkeep/realmkeep/internal/auth"
	"github.com/realmkeep/realmkeep/internal/fault"
	"github.com/realmkeep/realmkeep/internal/store"
	"github.com/realmkeep/realmkeep/internal/text"
	"github.com/realmkeep/realmkeep/policy"
)

// The limits on API tokens.
const (
	DefaultTokenDays = 90
	MaxTokenDays     = 730
	maxTokensPerUser = 100
)

// APIToken describes an API token. Secret is set only when it has just been made.
type APIToken struct {
	ID      int64     `json:"id"`
	Secret  string    `json:"token,omitempty"`
	Name    string    `json:"name"`
	Owner   string    `json:"username"`
	Realm   string    `json:"realm"`
	Made    time.Time `json:"created"`
	Expires time.Time `json:"expires"`
}

func describeTokens(stored ...store.APIToken) []APIToken {
	tokens := make([]APIToken, len(stored))
	for i, t := range stored {
		tokens[i] = APIToken{ID: t.ID, Name: t.Name, Owner: t.UserName, Realm: t.Realm, Made: t.Made, Expires: t.Expires}
	}
	return tokens
}

// CreateAPIToken makes a token that acts as the caller.
func (r *Request) CreateAPIToken(ctx context.Context, name string, days int) (APIToken, error) {
	about := anybody
	if !r.IsAdmin() {
		about = r.self(ctx)
	}
	if err := r.require(policy.APIToken, about); err != nil {
		return APIToken{}, err
	}
	if r.caller.API {
		return APIToken{}, fault.Forbidden.New("an API token cannot make tokens; log in with a password")
	}
	return r.makeAPIToken(ctx, name, days)
}

func (r *Request) makeAPIToken(ctx context.Context, name string, days int) (APIToken, error) {
	name = strings.TrimSpace(name)
	switch {
	case name == "" || utf8.RuneCountInString(name) > maxNameLength || text.HasControl(name):
		return APIToken{}, fault.Invalid.New("name is required, as one line of at most %d characters", maxNameLength)
	case days < 1 || days > MaxTokenDays:
		return APIToken{}, fault.Invalid.New("days must be from 1 to %d", MaxTokenDays)
	}
	now := time.Now().UTC().Truncate(time.Second)
	stored := store.APIToken{
		Name: name, Owner: r.caller.Owner, Realm: r.caller.Realm, UserName: r.caller.Name,
		Seq: r.caller.Seq, Made: now, Expires: now.AddDate(0, 0, days),
	}
	secret, hash := auth.NewAPISecret()
	err := r.commit(ctx, func(ctx context.Context, tx *store.Tx) (err error) {
		if err := r.checkTokenOwner(ctx, tx, &stored); err != nil {
			return err
		}
		if stored.ID, err = tx.AddAPIToken(ctx, stored, hash); errors.Is(err, store.ErrNotFound) {
			return errEnded
		}
		r.note(fmt.Sprintf("API token %d, %q", stored.ID, name))
		return err
	})
	token := describeTokens(stored)[0]
	token.Secret = secret
	return token, err
}

func (r *Request) checkTokenOwner(ctx context.Context, tx *store.Tx, token *store.APIToken) error {
	if held, err := tx.APITokensOf(ctx, token.Owner); err != nil {
		return err
	} else if len(held) >= maxTokensPerUser {
		return fault.Invalid.New("there are %d API tokens already; revoke one first", maxTokensPerUser)
	}
	if !r.caller.Foreign {
		return nil
	}
	// An API token takes its role from its owner here, and only an owner here can have it ended.
	_, err := tx.Admin(ctx, token.UserName)
	if r.caller.Role != r.svc.roleIn(token.Realm) || token.Realm == "" && errors.Is(err, store.ErrNotFound) {
		return fault.Forbidden.New("your login comes from another system, and you have no such account here to make a token for")
	}
	state, err := tx.State(ctx)
	token.Seq = state.Head
	return err
}

// APITokens lists the caller's tokens, or for an administrator who names a user, theirs.
func (r *Request) APITokens(ctx context.Context, ref UserRef) ([]APIToken, error) {
	if r.caller.PasswordOnly {
		return nil, errPasswordOnly
	}
	owner := r.caller.Owner
	if r.IsAdmin() && ref.Login != "" {
		target, err := r.locate(ctx, ref, manageTokens)
		if err != nil {
			return nil, err
		}
		owner = identityOf(target.User)
	}
	stored, err := r.svc.db.APITokensOf(ctx, owner)
	return describeTokens(stored...), err
}

var manageTokens = need{actions: []string{policy.UpdateUser}, writesStore: true}

// RevokeAPIToken ends a token of the caller, or of a user whom the caller may edit. To anybody else it
// looks like one that does not exist.
func (r *Request) RevokeAPIToken(ctx context.Context, id int64) error {
	if r.caller.PasswordOnly {
		return errPasswordOnly
	}
	unknown := fault.NotFound.New("there is no API token %d that you may revoke; GET /auth/token lists yours", id)
	token, err := r.svc.db.APIToken(ctx, id)
	if errors.Is(err, store.ErrNotFound) {
		return unknown
	} else if err != nil {
		return err
	}
	if token.Owner != r.caller.Owner {
		if !r.IsAdmin() || token.Realm == "" {
			return unknown
		}
		_, err := r.locate(ctx, UserRef{ID: token.Owner.UserID, Name: token.UserName, Realm: token.Realm, Resolver: token.Owner.Resolver}, manageTokens)
		if fault.Is(err, fault.Forbidden) {
			return unknown
		} else if err != nil {
			return err
		}
	}
	r.note(fmt.Sprintf("API token %d, %q", id, token.Name))
	return r.commit(ctx, func(ctx context.Context, tx *store.Tx) error { return revokeAPIToken(ctx, tx, auth.APITokenID(token)) })
}

func revokeAPIToken(ctx context.Context, tx *store.Tx, tokenID string) error {
	if err := announce(ctx, tx, store.Change{Kind: store.TokenEnded, Subject: tokenID}); err != nil {
		return err
	}
	id, _ := auth.StoredAPIToken(tokenID)
	return tx.DeleteAPIToken(ctx, id)
}
