package store

import (
	"context"
	"time"

	"github.com/pressly/goose/v3"
)

// ChangeKind says what a Change means to a node.
type ChangeKind string

// The kinds of change. They are stored, so their texts stay.
const (
	// TokenEnded ends the token whose id is the subject.
	TokenEnded ChangeKind = "token"
	// LoginsEnded ends the subject's earlier logins, but the one that is spared.
	LoginsEnded ChangeKind = "logins"
	// AllEnded ends the subject's earlier logins and API tokens.
	AllEnded ChangeKind = "all"
	// CacheStale flushes the caches of the resolvers of the subject's type, or for "" all.
	CacheStale ChangeKind = "cache"
	// PauseLifted clears the wrong passwords that were counted under the subject.
	PauseLifted ChangeKind = "pause"
	// Restored ends all earlier logins, and makes nodes forget what they have cached.
	Restored ChangeKind = "restored"
	// IDsChanged says that a resolver's API tokens have other owners' ids now.
	IDsChanged ChangeKind = "ids"
	// ConfigChanged only wakes nodes up. State has the version.
	ConfigChanged ChangeKind = "config"
)

// Change is something that every node has to learn of.
type Change struct {
	Seq             int64
	Kind            ChangeKind
	Subject, Spared string
	Made, Expires   time.Time
}

// State is how far the database has got.
type State struct {
	// Head is the Seq of the latest change.
	Head int64
	// ConfigVersion is the Seq of the latest change of resolvers, realms or policies.
	ConfigVersion int64
	// Server differs after a restart or a failover of PostgreSQL.
	Server string
}

// State returns the current state.
func (q Queries) State(ctx context.Context) (s State, err error) {
	query := `SELECT head, config_version, ` + q.dialect.server + ` FROM meta`
	err = q.quickly(ctx, query, nil, func(scan scanner) error { return scan(&s.Head, &s.ConfigVersion, &s.Server) })
	return s, err
}

// SharedState is State for what many requests ask at once. They share a query that began after each of them asked.
func (s *Store) SharedState(ctx context.Context) (State, error) {
	return s.states.since(ctx, time.Now(), s.State)
}

// ChangesAfter returns the changes behind seq that have not expired, in order.
func (q Queries) ChangesAfter(ctx context.Context, seq int64) ([]Change, error) {
	return all(ctx, q, func(scan scanner, c *Change) error {
		return scan(&c.Seq, &c.Kind, &c.Subject, &c.Spared, timeOf{&c.Made}, timeOf{&c.Expires})
	}, `SELECT seq, kind, subject, spared, made, expires FROM changes WHERE seq > $1 AND expires > $2 ORDER BY seq`,
		seq, time.Now().UnixMicro())
}

// Announce records a change and returns its Seq. Other announcements wait until this transaction ends,
// so that a node which has read up to some Seq has missed nothing before it.
func (tx *Tx) Announce(ctx context.Context, c Change) (seq int64, err error) {
	if err := tx.takeTurnAtHead(ctx); err != nil {
		return 0, err
	}
	// It keeps up with the clock, so that a replica which takes over with a lag hands no number out twice.
	c.Made = time.Now()
	c.Seq, err = tx.number(ctx, `UPDATE meta SET head = CASE WHEN head < $1 THEN $1 ELSE head + 1 END RETURNING head`, c.Made.UnixMilli())
	if err != nil {
		return 0, err
	}
	tx.changes = append(tx.changes, c)
	return c.Seq, tx.execSoon(ctx, `INSERT INTO changes VALUES ($1, $2, $3, $4, $5, $6)`,
		c.Seq, string(c.Kind), c.Subject, c.Spared, c.Made.UnixMicro(), c.Expires.UnixMicro())
}

// Lock waits for, and then holds off, every transaction that announces a change.
func (tx *Tx) Lock(ctx context.Context) error {
	if err := tx.takeTurnAtHead(ctx); err != nil {
		return err
	}
	return tx.exec(ctx, `UPDATE meta SET head = head`)
}

// headTurn is the name of no lease.
const headTurn = "the head"

// takeTurnAtHead lets one transaction of a node at a time wait for the row of meta. Those of a node that
// freezes would otherwise get it one after another, and each would keep it for its full time.
func (tx *Tx) takeTurnAtHead(ctx context.Context) error {
	if tx.hasHeadTurn || tx.dialect.name != goose.DialectPostgres {
		return nil
	}
	limited, cancel := context.WithTimeout(ctx, queryTimeout)
	defer cancel()
	_, err := tx.turns.take(limited, headTurn)
	tx.hasHeadTurn = err == nil
	return unavailable(err)
}

// timeOf scans a stored time.
type timeOf struct{ target *time.Time }

func (t timeOf) Scan(value any) error {
	micros, _ := value.(int64)
	*t.target = time.UnixMicro(micros).UTC()
	return nil
}

// CutOff records for good that a subject's tokens were ended just now.
func (tx *Tx) CutOff(ctx context.Context, subject string) error {
	return tx.exec(ctx, `INSERT INTO token_cutoffs VALUES ($1, $2) ON CONFLICT (subject) DO UPDATE SET made = excluded.made`,
		subject, time.Now().UnixMicro())
}

// LastCutoff returns when the tokens of any of the subjects were last ended, or ErrNotFound.
func (q Queries) LastCutoff(ctx context.Context, subjects ...string) (time.Time, error) {
	var args arguments
	query := `SELECT made FROM token_cutoffs WHERE subject IN ` + args.list(subjects) + ` ORDER BY made DESC`
	return one(ctx, q, func(scan scanner, made *time.Time) error { return scan(timeOf{made}) }, query, args...)
}
