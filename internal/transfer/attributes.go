package transfer

import (
	"context"
	"errors"
	"fmt"
	"iter"
	"time"

	"github.com/realmkeep/realmkeep/attributes"
	"github.com/realmkeep/realmkeep/internal/audit"
	"github.com/realmkeep/realmkeep/internal/store"
	"github.com/realmkeep/realmkeep/internal/text"
	"github.com/realmkeep/realmkeep/internal/transfer/edumfadb"
)

const (
	// A batch is one transaction, which a running service's writes wait for on SQLite.
	batchRows  = 1000
	batchBytes = 4 << 20
	// breather lets those writes in. SQLite's own retries come as seldom as every 100 ms.
	breather = 20 * time.Millisecond
	// maxReasons bounds the report where each row has a fault of its own.
	maxReasons = 50
)

// Copied counts the rows of eduMFA's table.
type Copied struct {
	Added, Changed, Unchanged int
	// LeftOut counts by reason.
	LeftOut map[string]int
}

func (c *Copied) leave(reason string) {
	if _, known := c.LeftOut[reason]; !known && len(c.LeftOut) >= maxReasons {
		reason = "for other reasons"
	}
	c.LeftOut[reason]++
}

// AttributeCopy copies custom attributes into the realms and resolvers that an import left.
type AttributeCopy struct {
	Store  *store.Store
	After  *Report
	DryRun bool
	// Progress is told after each batch how many rows have been read.
	Progress func(rows int)
}

// Run copies a batch at a time, so it needs little memory. Rows that are there already are passed over,
// so a run that was broken off can be repeated.
func (c AttributeCopy) Run(ctx context.Context, rows iter.Seq2[edumfadb.Row, error]) (Copied, error) {
	copied := Copied{LeftOut: map[string]int{}}
	var batch []edumfadb.Row
	read, size := 0, 0
	flush := func() error {
		err := c.copyBatch(ctx, batch, &copied)
		if batch, size = batch[:0], 0; err == nil {
			c.Progress(read)
		}
		return err
	}
	for row, err := range rows {
		// A user's rows stay in one batch, where a key that stands twice is seen.
		if isFull := len(batch) >= batchRows || size >= batchBytes; err == nil && isFull &&
			(row.Owner != batch[len(batch)-1].Owner || len(batch) >= batchRows+2*attributes.MaxPerUser) {
			err = flush()
		}
		if err != nil {
			return copied, err
		}
		read++
		if reason := c.refusal(row); reason != "" {
			copied.leave(reason)
		} else {
			batch, size = append(batch, row), size+len(row.Value.String())
		}
	}
	return copied, flush()
}

func (c AttributeCopy) refusal(row edumfadb.Row) string {
	switch err := row.Check(); {
	case row.Realm == "":
		return "their realm is gone from eduMFA"
	case !c.After.realms[row.Realm]:
		return fmt.Sprintf("there is no realm %.255q", row.Realm)
	case !c.After.resolvers[row.Resolver]:
		return fmt.Sprintf("there is no resolver %.255q", row.Resolver)
	case row.UserID == "" || !text.Storable(row.UserID+row.Key+row.Value.String()+row.Type):
		return "they have no user id, or are not UTF-8 text"
	case err != nil:
		if attributes.CheckKey(row.Key) != nil {
			return err.Error()
		}
		return fmt.Sprintf("%q of the user id %.100q: %v", row.Key, row.UserID, err)
	}
	return ""
}

func (c AttributeCopy) copyBatch(ctx context.Context, batch []edumfadb.Row, copied *Copied) error {
	type slot struct {
		attributes.Owner
		key string
	}
	newest := make(map[slot]int, len(batch))
	for i, row := range batch {
		newest[slot{row.Owner, row.Key}] = i
	}
	var pending []edumfadb.Row
	var isNew []bool
	for i, row := range batch {
		if newest[slot{row.Owner, row.Key}] != i {
			copied.leave("a later row has the same user and key")
			continue
		}
		switch stored, err := c.Store.Attribute(ctx, row.Owner, row.Key); {
		case err != nil && !errors.Is(err, store.ErrNotFound):
			return err
		case err == nil && !stored.Value.IsList() && stored.Value.String() == row.Value.String() && stored.Type == row.Type:
			copied.Unchanged++
		default:
			pending, isNew = append(pending, row), append(isNew, err != nil)
		}
	}
	fits, err := c.save(ctx, pending)
	for i := range fits {
		switch {
		case !fits[i]:
			copied.leave(fmt.Sprintf("a user has at most %d", attributes.MaxPerUser))
		case isNew[i]:
			copied.Added++
		default:
			copied.Changed++
		}
	}
	return err
}

// save reports for each row whether its user had room for it.
func (c AttributeCopy) save(ctx context.Context, rows []edumfadb.Row) (fits []bool, err error) {
	if c.DryRun || len(rows) == 0 {
		for range rows {
			fits = append(fits, true)
		}
		return fits, nil
	}
	defer time.Sleep(breather)
	err = c.Store.WriteLong(ctx, func(ctx context.Context, tx *store.Tx) error {
		saved := 0
		for _, row := range rows {
			_, err := tx.SetAttribute(ctx, row.Owner, row.Attribute)
			if fits = append(fits, err == nil); err == nil {
				saved++
			} else if !errors.Is(err, store.ErrTooManyAttributes) {
				return err
			}
		}
		if saved == 0 {
			return nil
		}
		return tx.Audit(ctx, audit.OfCommand("import", fmt.Sprintf("%d custom attributes from eduMFA's database", saved)))
	})
	if err != nil {
		return nil, err
	}
	return fits, nil
}
