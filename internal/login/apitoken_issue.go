package login

import (
	"context"
	"errors"
	"strings"
	"time"

	"github.com/realmkeep/realmkeep/internal/access"
	"github.com/realmkeep/realmkeep/internal/fault"
	"github.com/realmkeep/realmkeep/internal/store"
	"github.com/realmkeep/realmkeep/internal/text"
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

// DescribeAPITokens gives stored tokens the form in which they are shown.
func DescribeAPITokens(stored ...store.APIToken) []APIToken {
	tokens := make([]APIToken, len(stored))
	for i, t := range stored {
		tokens[i] = APIToken{ID: t.ID, Name: t.Name, Owner: t.UserName, Realm: t.Realm, Made: t.Made, Expires: t.Expires}
	}
	return tokens
}

// IssueAPIToken makes a token that acts as the request's caller.
func IssueAPIToken(ctx context.Context, tx *store.Tx, r *access.Request, name string, days int) (APIToken, error) {
	name = strings.TrimSpace(name)
	if !text.IsName(name) {
		return APIToken{}, fault.Invalid.New("name is required, as one line of at most %d characters", text.MaxNameLength)
	}
	if days < 1 || days > MaxTokenDays {
		return APIToken{}, fault.Invalid.New("days must be from 1 to %d", MaxTokenDays)
	}
	held, err := tx.APITokensOf(ctx, r.Caller.Owner)
	if err != nil {
		return APIToken{}, err
	}
	if len(held) >= maxTokensPerUser {
		return APIToken{}, fault.Invalid.New("there are %d API tokens already; revoke one first", maxTokensPerUser)
	}
	now := time.Now().UTC().Truncate(time.Second)
	stored := store.APIToken{
		Name: name, Owner: r.Caller.Owner, Realm: r.Caller.Realm, UserName: r.Caller.Name,
		Seq: r.Caller.Seq, Made: now, Expires: now.AddDate(0, 0, days),
	}
	if r.Caller.Foreign {
		if stored.Seq, err = adoptForeignCaller(ctx, tx, r); err != nil {
			return APIToken{}, err
		}
	}
	raw, hash := newAPISecret()
	stored.ID, err = tx.AddAPIToken(ctx, stored, hash)
	if errors.Is(err, store.ErrNotFound) {
		return APIToken{}, errEnded
	}
	r.Audit.Notef("API token %d, %q", stored.ID, name)
	token := DescribeAPITokens(stored)[0]
	token.Secret = raw
	return token, err
}

// adoptForeignCaller returns the Seq that a trusted JWT lacks. An API token takes its role from its owner
// here, and only an owner here can have it ended, so there must be one.
func adoptForeignCaller(ctx context.Context, tx *store.Tx, r *access.Request) (seq int64, err error) {
	hasAccount := r.Caller.Role == r.Node.RoleIn(r.Caller.Realm)
	if r.Caller.IsLocalAdmin() {
		if _, err := tx.Admin(ctx, r.Caller.Name); errors.Is(err, store.ErrNotFound) {
			hasAccount = false
		} else if err != nil {
			return 0, err
		}
	}
	if !hasAccount {
		return 0, fault.Forbidden.New("your login comes from another system, and you have no such account here to make a token for")
	}
	state, err := tx.State(ctx)
	return state.Head, err
}
