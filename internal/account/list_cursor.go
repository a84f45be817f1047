package account

import (
	"context"
	"encoding/json"
	"fmt"

	"github.com/realmkeep/realmkeep/internal/fault"
	"github.com/realmkeep/realmkeep/realm"
)

// page reads one page. A cursor is encrypted, and opens only for the same caller and the same search.
// It holds a position and no right: the policies are asked again for every page.
func (r *Request) page(ctx context.Context, query UserQuery, login string, searches []realm.Search) ([]realm.Result, string, error) {
	if query.Limit < 1 || query.Limit > MaxPageSize {
		return nil, "", fault.Invalid.New("limit must be from 1 to %d", MaxPageSize)
	}
	ring := r.svc.options.Ring
	label := fmt.Sprintf("cursor %q %q %q %q %q %q", r.caller.Owner, query.Realms, query.Resolver, login, query.Match, query.Attributes)
	var from realm.Cursor
	if query.Cursor != "" {
		plain, err := ring.Open(label, query.Cursor)
		if err != nil || json.Unmarshal(plain, &from) != nil {
			return nil, "", fault.Invalid.New("the cursor is not one of this search; send it with the parameters of the page that gave it")
		}
	}
	results, next, err := realm.Page(ctx, r.svc.db, searches, from, query.Limit)
	if err != nil || next == nil {
		return results, "", err
	}
	plain, err := json.Marshal(next)
	return results, ring.Seal(label, plain), err
}
