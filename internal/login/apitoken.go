package login

import (
	"context"
	"crypto/rand"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/realmkeep/realmkeep/internal/access"
	"github.com/realmkeep/realmkeep/internal/cache"
	"github.com/realmkeep/realmkeep/internal/store"
)

// apiPrefix tells API tokens from JWTs, and lets secret scanners find them.
const apiPrefix = "rk_"

// apiCacheTime is below endRetention, so that endedTokens covers a token for as long as it is cached.
const apiCacheTime = 10 * time.Minute

// isAPIToken reports whether a text has the form of an API token.
func isAPIToken(raw string) bool { return strings.HasPrefix(raw, apiPrefix) }

// newAPISecret returns a new API token and the hash that is stored for it.
func newAPISecret() (raw, hash string) {
	raw = apiPrefix + rand.Text() + rand.Text()
	return raw, fingerprint(raw)
}

// fingerprint needs no salt or stretching, since tokens are random.
func fingerprint(s string) string {
	sum := sha256.Sum256([]byte(s))
	return hex.EncodeToString(sum[:])
}

// apiTokenID returns the Token.ID of a stored API token. The row's id alone may come again after a restore.
func apiTokenID(t store.APIToken) string { return fmt.Sprintf("api:%d:%d", t.ID, t.Made.Unix()) }

// storedAPIToken undoes apiTokenID. It is not ok for the id of any other kind of token.
func storedAPIToken(tokenID string) (id int64, ok bool) {
	rest, ok := strings.CutPrefix(tokenID, "api:")
	digits, _, _ := strings.Cut(rest, ":")
	id, err := strconv.ParseInt(digits, 10, 64)
	return id, ok && err == nil
}

// apiTokenReader reads API tokens, from memory after their first use.
type apiTokenReader struct {
	db    *store.Store
	cache *cache.Cache[store.APIToken]
}

// newAPITokenReader reads from db.
func newAPITokenReader(db *store.Store) *apiTokenReader {
	return &apiTokenReader{db, cache.New[store.APIToken](10_000, apiCacheTime)}
}

// Verify returns the token without a Role, which follows from its owner.
func (a *apiTokenReader) Verify(ctx context.Context, raw string) (access.Token, error) {
	hash := fingerprint(raw)
	stored, cached := a.cache.Get(hash)
	if !cached {
		var err error
		if stored, err = a.db.APITokenByHash(ctx, hash); errors.Is(err, store.ErrNotFound) {
			return access.Token{}, errExpired
		} else if err != nil {
			return access.Token{}, err
		}
		a.cache.Set(hash, stored)
	}
	if time.Now().After(stored.Expires) {
		return access.Token{}, errExpired
	}
	return access.Token{
		ID: apiTokenID(stored), Name: stored.UserName, Realm: stored.Realm, Owner: stored.Owner,
		Seq: stored.Seq, Issued: stored.Made, Expires: stored.Expires, API: true,
	}, nil
}

// Flush forgets the tokens that were read.
func (a *apiTokenReader) Flush() { a.cache.Clear() }
