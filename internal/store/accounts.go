package store

import (
	"cmp"
	"context"
	"slices"
	"time"

	"github.com/realmkeep/realmkeep/internal/text"
)

// Marks are what the service says about an account. The zero Marks are those of an ordinary one.
type Marks struct {
	Disabled, MustChange bool
	// Expires is zero for never.
	Expires time.Time
	Reason  string
}

// Join returns the stricter of two marks in each point.
func (m Marks) Join(other Marks) Marks {
	m.Disabled = m.Disabled || other.Disabled
	m.MustChange = m.MustChange || other.MustChange
	m.Reason = cmp.Or(m.Reason, other.Reason)
	if m.Expires.IsZero() || !other.Expires.IsZero() && other.Expires.Before(m.Expires) {
		m.Expires = other.Expires
	}
	return m
}

const markColumns = `disabled, must_change, expires, reason`

func readMarks(found map[string]Marks) func(scanner) error {
	return func(scan scanner) error {
		var id string
		var marks Marks
		var expires int64
		err := scan(&id, &marks.Disabled, &marks.MustChange, &expires, &marks.Reason)
		if expires != 0 {
			marks.Expires = time.UnixMicro(expires).UTC()
		}
		found[id] = found[id].Join(marks)
		return err
	}
}

// Marks returns, by user id, the marks of those of some users who have any.
func (q Queries) Marks(ctx context.Context, resolver string, userIDs ...string) (map[string]Marks, error) {
	found := map[string]Marks{}
	return found, q.eachOfUsers(ctx, `user_id, `+markColumns, `account_marks`, `resolver = $1`, ``, arguments{resolver}, userIDs, readMarks(found))
}

// MarksOfNames returns, by folded name, the joined marks of all who had one of some names when they were marked.
func (q Queries) MarksOfNames(ctx context.Context, resolver string, names []string) (map[string]Marks, error) {
	found := map[string]Marks{}
	for batch := range slices.Chunk(names, maxLookedUp) {
		folded := make([]string, len(batch))
		for i, name := range batch {
			folded[i] = text.Fold(name)
		}
		args := arguments{resolver}
		wanted, err := q.wanted(&args, folded)
		if err != nil {
			return nil, err
		}
		query := `SELECT folded, ` + markColumns + ` FROM ` + wanted + ` CROSS JOIN account_marks WHERE resolver = $1 AND folded = wanted_id`
		if err := q.quickly(ctx, query, args, readMarks(found)); err != nil {
			return nil, err
		}
	}
	return found, nil
}

// MarkedUserIDs returns, in ascending order, the ids of a resolver's users who have marks.
func (q Queries) MarkedUserIDs(ctx context.Context, resolver string) ([]string, error) {
	ids, err := all(ctx, q, scalar[string], `SELECT user_id FROM account_marks WHERE resolver = $1`, resolver)
	slices.Sort(ids)
	return append([]string{}, ids...), err
}

// CountSwitchedOff returns how many of a resolver's users the service has disabled, or given an expiry.
func (q Queries) CountSwitchedOff(ctx context.Context, resolver string) (int64, error) {
	return q.number(ctx, `SELECT COUNT(*) FROM account_marks WHERE resolver = $1 AND (disabled = 1 OR expires <> 0)`, resolver)
}

// SetMarks replaces a user's marks.
func (tx *Tx) SetMarks(ctx context.Context, who Identity, name string, marks Marks) error {
	if marks == (Marks{}) {
		return tx.exec(ctx, `DELETE FROM account_marks WHERE resolver = $1 AND user_id = $2`, who.Resolver, who.UserID)
	}
	var expires int64
	if !marks.Expires.IsZero() {
		expires = marks.Expires.UnixMicro()
	}
	return tx.exec(ctx, `INSERT INTO account_marks VALUES ($1, $2, $3, $4, $5, $6, $7) ON CONFLICT (resolver, user_id) DO UPDATE SET
		folded = excluded.folded, disabled = excluded.disabled, expires = excluded.expires, must_change = excluded.must_change, reason = excluded.reason`,
		who.Resolver, who.UserID, text.Fold(name), flag(marks.Disabled), expires, flag(marks.MustChange), marks.Reason)
}

// EventKind is something that happens to an account.
type EventKind string

// The kinds of event. They are stored, so their texts stay.
const (
	LoggedIn        EventKind = "login"
	LoginFailed     EventKind = "failure"
	PasswordChanged EventKind = "password"
	// AddressChosen is a change of the email address by the user themself.
	AddressChosen EventKind = "address"
)

// Event is when something last happened. The zero Event never did.
type Event struct {
	Made  time.Time
	Cause string
}

// Events returns a user's last event of each kind.
func (q Queries) Events(ctx context.Context, who Identity) (map[EventKind]Event, error) {
	events := map[EventKind]Event{}
	query := `SELECT kind, made, cause FROM account_events WHERE resolver = $1 AND user_id = $2`
	return events, q.each(ctx, query, arguments{who.Resolver, who.UserID}, func(scan scanner) error {
		var kind EventKind
		var event Event
		err := scan(&kind, timeOf{&event.Made}, &event.Cause)
		events[kind] = event
		return err
	})
}

// NoteEvent records that something has just happened.
func (tx *Tx) NoteEvent(ctx context.Context, who Identity, kind EventKind, cause string) error {
	return tx.execSoon(ctx, `INSERT INTO account_events VALUES ($1, $2, $3, $4, $5)
		ON CONFLICT (resolver, user_id, kind) DO UPDATE SET made = excluded.made, cause = excluded.cause`,
		who.Resolver, who.UserID, string(kind), time.Now().UnixMicro(), cause)
}

// ForgetEvent deletes a user's event of one kind.
func (tx *Tx) ForgetEvent(ctx context.Context, who Identity, kind EventKind) error {
	return tx.exec(ctx, `DELETE FROM account_events WHERE resolver = $1 AND user_id = $2 AND kind = $3`, who.Resolver, who.UserID, string(kind))
}
