package listorder

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"slices"
	"time"

	"github.com/realmkeep/realmkeep/internal/store"
)

const (
	// maxPause is how long a client may take over a page.
	maxPause = 2 * time.Minute
	// lifetime is well above that, so that not every page has to prolong the order.
	lifetime = 5 * time.Minute
	// maxStride is how many pages ahead a request that names no order may be, and still go on with a walk.
	maxStride = 16

	// chunkSize users are one row, and chunksPerWrite rows one commit, which holds up the other writes.
	chunkSize      = 250
	chunksPerWrite = 40
	idBytes        = 16
)

// List is one caller's list, with its filters and its sorting. Nobody else can reach its orders.
type List struct {
	db  *store.Store
	key string
}

// Named returns the list that a name stands for.
func Named(db *store.Store, name string) List {
	sum := sha256.Sum256([]byte(name))
	return List{db, "order " + hex.EncodeToString(sum[:idBytes])}
}

// Page is a part of an order.
type Page struct {
	Users []store.Identity
	// Total is the length of the order, and OrderID is empty unless that is saved.
	Total   int
	OrderID string
}

// chunk is a row of a saved order.
type chunk struct {
	Total     int
	Resolvers []string
	UserIDs   []string
}

// bookmark is the latest page of a client that names no order, as one that counts pages itself.
type bookmark struct {
	OrderID string
	Offset  int
}

// Resume returns a page of the order with an id, or for "" of the one whose walk the page goes on with.
// It is not found if there is no such order, or no more of it.
func (l List) Resume(ctx context.Context, orderID string, offset, limit int) (page Page, found bool, err error) {
	switch {
	case offset == 0:
		return page, false, nil
	case orderID != "":
		return l.read(ctx, orderID, offset, limit)
	}
	var latest bookmark
	_, err = l.db.WalkRow(ctx, l.key, 0, &latest)
	if err != nil || offset <= latest.Offset || offset > latest.Offset+maxStride*limit {
		return page, false, unlessNotFound(err)
	}
	if page, found, err = l.read(ctx, latest.OrderID, offset, limit); !found {
		return page, false, err
	}
	return page, true, l.mark(ctx, bookmark{latest.OrderID, offset})
}

func (l List) read(ctx context.Context, orderID string, offset, limit int) (page Page, found bool, err error) {
	page.OrderID = orderID
	var expires time.Time
	for number := offset / chunkSize; len(page.Users) < limit; number++ {
		var row chunk
		if expires, err = l.db.WalkRow(ctx, l.key+orderID, number, &row); err != nil {
			return Page{}, false, unlessNotFound(err)
		}
		page.Total = row.Total
		for i := max(offset-number*chunkSize, 0); i < len(row.UserIDs) && len(page.Users) < limit; i++ {
			page.Users = append(page.Users, store.Identity{Resolver: row.Resolvers[i], UserID: row.UserIDs[i]})
		}
		if (number+1)*chunkSize >= row.Total {
			break
		}
	}
	return page, true, l.prolong(ctx, orderID, expires)
}

func (l List) prolong(ctx context.Context, orderID string, expires time.Time) error {
	if time.Until(expires) > maxPause {
		return nil
	}
	return l.db.Write(ctx, func(ctx context.Context, tx *store.Tx) error {
		return tx.ProlongWalk(ctx, l.key+orderID, time.Now().Add(lifetime))
	})
}

// Save keeps an order of which the page at an offset is being sent, and returns its id.
func (l List) Save(ctx context.Context, order *Order, offset int) (orderID string, err error) {
	orderID = order.id()
	// The last chunk is written last, so with it the order is whole.
	_, isSaved, err := l.read(ctx, orderID, order.Len()-1, 1)
	if err != nil {
		return "", err
	}
	if !isSaved {
		if err := l.write(ctx, orderID, order); err != nil {
			return "", err
		}
	}
	return orderID, l.mark(ctx, bookmark{orderID, offset})
}

func (l List) write(ctx context.Context, orderID string, order *Order) error {
	expires, number := time.Now().Add(lifetime), 0
	for number*chunkSize < order.Len() {
		err := l.db.Write(ctx, func(ctx context.Context, tx *store.Tx) error {
			for users := range slices.Chunk(order.Page(number*chunkSize, chunksPerWrite*chunkSize), chunkSize) {
				if err := tx.SetWalkRow(ctx, l.key+orderID, number, chunkOf(users, order.Len()), expires); err != nil {
					return err
				}
				number++
			}
			return nil
		})
		if err != nil {
			return err
		}
	}
	return nil
}

func chunkOf(users []store.Identity, total int) chunk {
	row := chunk{Total: total}
	for _, who := range users {
		row.Resolvers = append(row.Resolvers, who.Resolver)
		row.UserIDs = append(row.UserIDs, who.UserID)
	}
	return row
}

func (l List) mark(ctx context.Context, latest bookmark) error {
	return l.db.Write(ctx, func(ctx context.Context, tx *store.Tx) error {
		return tx.SetWalkRow(ctx, l.key, 0, latest, time.Now().Add(maxPause))
	})
}

func unlessNotFound(err error) error {
	if errors.Is(err, store.ErrNotFound) {
		return nil
	}
	return err
}
