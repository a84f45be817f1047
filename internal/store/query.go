package store

import (
	"context"
	"encoding/json"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"
)

// maxLookedUp users, a page of them, are read within a few milliseconds.
const maxLookedUp = 1000

// each runs a query and calls read for every row.
func (q Queries) each(ctx context.Context, query string, args []any, read func(scanner) error) error {
	ctx, cancel := context.WithTimeout(ctx, queryTimeout)
	defer cancel()
	return q.eachUntil(ctx, query, args, read)
}

// eachOfUsers runs "SELECT columns FROM tables WHERE where order" for some users, whose ids are in the
// column user_id of the first table. An index must lead from the conditions and that id to a few rows.
func (q Queries) eachOfUsers(ctx context.Context, columns, tables, where, order string, args arguments, userIDs []string, read func(scanner) error) error {
	switch len(userIDs) {
	case 0:
		return nil
	case 1:
		where += ` AND user_id = ` + args.add(userIDs[0])
	default:
		wanted, err := q.wanted(&args, userIDs)
		if err != nil {
			return err
		}
		tables = wanted + ` CROSS JOIN ` + tables
		where += ` AND user_id = wanted_id`
	}
	query := `SELECT ` + columns + ` FROM ` + tables + ` WHERE ` + where + order
	if len(userIDs) <= maxLookedUp {
		return q.quickly(ctx, query, args, read)
	}
	return q.each(ctx, query, args, read)
}

// quickly is each for a query that an index leads to a few rows.
func (q Queries) quickly(ctx context.Context, query string, args []any, read func(scanner) error) error {
	if q.lookups == nil {
		return q.each(ctx, query, args, read)
	}
	// Watching a context would take two goroutines, and more time than the query.
	q.db = q.lookups
	return q.eachUntil(context.Background(), query, args, read)
}

// readTexts reads rows of a user's id and one of their texts.
func readTexts(byUser map[string][]string) func(scanner) error {
	return func(scan scanner) error {
		var id, value string
		err := scan(&id, &value)
		byUser[id] = append(byUser[id], value)
		return err
	}
}

// eachUntil is each without a time limit of its own.
func (q Queries) eachUntil(ctx context.Context, query string, args []any, read func(scanner) error) error {
	if q.timer != nil {
		defer q.timer.since(time.Now())
	}
	return unavailable(q.db.query(ctx, query, args, read))
}

// all returns every row of a query.
func all[T any](ctx context.Context, q Queries, read func(scanner, *T) error, query string, args ...any) ([]T, error) {
	var items []T
	err := q.each(ctx, query, args, func(scan scanner) error {
		items = append(items, *new(T))
		return read(scan, &items[len(items)-1])
	})
	return items, err
}

// one returns the first row of a query, or ErrNotFound.
func one[T any](ctx context.Context, q Queries, read func(scanner, *T) error, query string, args ...any) (T, error) {
	items, err := all(ctx, q, read, query, args...)
	if err == nil && len(items) == 0 {
		err = ErrNotFound
	}
	if err != nil {
		return *new(T), err
	}
	return items[0], nil
}

// scalar reads a row of one column.
func scalar[T any](scan scanner, value *T) error { return scan(value) }

func (q Queries) number(ctx context.Context, query string, args ...any) (int64, error) {
	return one(ctx, q, scalar[int64], query, args...)
}

// affect runs a statement and returns how many rows it changed.
func (tx *Tx) affect(ctx context.Context, query string, args ...any) (int64, error) {
	count, err := tx.db.exec(ctx, query, args)
	return count, unavailable(err)
}

// execSoon is exec for a statement whose failure nobody has to tell from an outage. It may show only at the next
// statement or the commit, which saves a round trip.
func (tx *Tx) execSoon(ctx context.Context, query string, args ...any) error {
	return tx.runSoon(ctx, statement{query: query, args: args})
}

func (tx *Tx) runSoon(ctx context.Context, s statement) error {
	if batch, canWait := tx.db.(batcher); canWait {
		batch.queue(s)
		return nil
	}
	return tx.runNow(ctx, s)
}

func (tx *Tx) runNow(ctx context.Context, s statement) error {
	count, err := tx.affect(ctx, s.query, s.args...)
	if err != nil || s.check == nil {
		return err
	}
	return s.check(count)
}

func (tx *Tx) exec(ctx context.Context, query string, args ...any) error {
	_, err := tx.affect(ctx, query, args...)
	return err
}

// execOne is exec for a statement that must find its row.
func (tx *Tx) execOne(ctx context.Context, query string, args ...any) error {
	count, err := tx.affect(ctx, query, args...)
	if err == nil && count == 0 {
		return ErrNotFound
	}
	return err
}

// arguments numbers the parameters of a statement that is put together at run time.
type arguments []any

func (a *arguments) add(value any) string {
	*a = append(*a, value)
	return "$" + strconv.Itoa(len(*a))
}

// list returns "($1, $2)". An empty list matches nothing.
func (a *arguments) list(values []string) string {
	if len(values) == 0 {
		return "(NULL)"
	}
	marks := make([]string, len(values))
	for i, value := range values {
		marks[i] = a.add(value)
	}
	return "(" + strings.Join(marks, ", ") + ")"
}

func flag(on bool) int {
	if on {
		return 1
	}
	return 0
}

// wanted returns a table whose column wanted_id has some texts. They go as one JSON value, so that the
// statement is the same for any number of them.
func (q Queries) wanted(args *arguments, texts []string) (string, error) {
	list, err := json.Marshal(slices.Compact(slices.Sorted(slices.Values(texts))))
	return fmt.Sprintf(q.dialect.wanted, args.add(string(list))), err
}
