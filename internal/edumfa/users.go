package edumfa

import (
	"context"
	"errors"
	"iter"
	"maps"
	"net/url"
	"slices"
	"strconv"
)

const (
	tokenPageSize = 500
	// codeRevoked refuses any change of a token that is revoked, and so is of no use anyway.
	codeRevoked = 1007
)

// Token is an OTP token, without its secrets.
type Token struct {
	Serial    string `json:"serial"`
	Type      string `json:"tokentype"`
	Active    bool   `json:"active"`
	FailCount int    `json:"failcount"`
	MaxFail   int    `json:"maxfail"`
}

// OwnedToken is a token with its owner, if it has one. Name is empty for an owner who is gone.
type OwnedToken struct {
	Token
	Resolver string   `json:"resolver"`
	UserID   Text     `json:"user_id"`
	Name     string   `json:"username"`
	Realms   []string `json:"realms"`
}

type tokenPage struct {
	Tokens []OwnedToken `json:"tokens"`
	Count  int          `json:"count"`
}

// Tokens streams those that match a query. An error ends them.
func (c *Client) Tokens(ctx context.Context, filter url.Values) iter.Seq2[OwnedToken, error] {
	return func(yield func(OwnedToken, error) bool) {
		query := url.Values{"pagesize": {strconv.Itoa(tokenPageSize)}}
		maps.Copy(query, filter)
		for number, read := 1, 0; ; number++ {
			query.Set("page", strconv.Itoa(number))
			var page tokenPage
			if err := c.get(ctx, "/token/", query, &page); err != nil {
				yield(OwnedToken{}, err)
				return
			}
			for _, token := range page.Tokens {
				if !yield(token, nil) {
					return
				}
			}
			read += len(page.Tokens)
			if len(page.Tokens) == 0 || read >= page.Count {
				return
			}
		}
	}
}

// CountTokens returns how many the client may see.
func (c *Client) CountTokens(ctx context.Context) (int, error) {
	var page tokenPage
	err := c.get(ctx, "/token/", url.Values{"pagesize": {"1"}}, &page)
	return page.Count, err
}

// TokensOf checks each row, since eduMFA lists everybody's tokens where it cannot use a filter.
func (c *Client) TokensOf(ctx context.Context, resolver, userID string) ([]Token, error) {
	tokens := []Token{}
	for token, err := range c.Tokens(ctx, url.Values{"resolver": {resolver}, "userid": {userID}}) {
		if err != nil {
			return nil, err
		}
		if token.Resolver == resolver && string(token.UserID) == userID {
			tokens = append(tokens, token.Token)
		}
	}
	return tokens, nil
}

// HasTokensIn reports whether any token is in a realm.
func (c *Client) HasTokensIn(ctx context.Context, realm string) (bool, error) {
	for token, err := range c.Tokens(ctx, url.Values{"tokenrealm": {realm}}) {
		if err != nil || token.Realms == nil || slices.Contains(token.Realms, realm) {
			return err == nil, err
		}
	}
	return false, nil
}

// DisableToken switches one off.
func (c *Client) DisableToken(ctx context.Context, serial string) error {
	return c.changeToken(ctx, "/token/disable", serial)
}

// UnassignToken takes one from its owner.
func (c *Client) UnassignToken(ctx context.Context, serial string) error {
	return c.changeToken(ctx, "/token/unassign", serial)
}

func (c *Client) changeToken(ctx context.Context, path, serial string) error {
	err := c.post(ctx, path, url.Values{"serial": {serial}}, nil)
	if refused, ok := errors.AsType[*RefusedError](err); ok && refused.Code == codeRevoked {
		return nil
	}
	return err
}

// User is somebody as eduMFA finds them for their attributes.
type User struct{ Name, Realm, Resolver string }

func (u User) parameters() url.Values {
	return url.Values{"user": {u.Name}, "realm": {u.Realm}, "resolver": {u.Resolver}}
}

// Attributes returns a user's custom attributes. One whom eduMFA does not find has none.
func (c *Client) Attributes(ctx context.Context, user User) (attributes map[string]Text, err error) {
	err = c.get(ctx, "/user/attribute", user.parameters(), &attributes)
	return attributes, err
}

// SetAttribute succeeds also for a user whom eduMFA does not find.
func (c *Client) SetAttribute(ctx context.Context, user User, key, value, kind string) error {
	form := user.parameters()
	form.Set("key", key)
	form.Set("value", value)
	if kind != "" {
		form.Set("type", kind)
	}
	return c.post(ctx, "/user/attribute", form, nil)
}

// DeleteAttribute deletes that of the name's owner in the realm.
func (c *Client) DeleteAttribute(ctx context.Context, user User, key string) error {
	return c.delete(ctx, "/user/attribute/"+url.PathEscape(key)+"/"+url.PathEscape(user.Name)+"/"+url.PathEscape(user.Realm))
}
