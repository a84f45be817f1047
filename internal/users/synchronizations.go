package users

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"github.com/realmkeep/realmkeep/internal/access"
	"github.com/realmkeep/realmkeep/internal/fault"
	"github.com/realmkeep/realmkeep/internal/store"
	"github.com/realmkeep/realmkeep/internal/text"
)

const (
	// statusPending is a record's status until the program that pushes calendars reports one.
	statusPending              = "PENDING"
	maxSynchronizationsPerUser = 100
)

// Synchronization is the record that a user's calendar is linked. The service pushes no events.
type Synchronization struct {
	store.Synchronization
	UserName string
}

// List returns the records of those of a realm's users whom the caller may list.
func (s Synchronizations) List(ctx context.Context, realmName string) ([]Synchronization, error) {
	users := Users(s)
	query, err := users.RealmQuery(realmName)
	if err != nil {
		return nil, err
	}
	stored, err := s.db.Synchronizations(ctx)
	if err != nil {
		return nil, err
	}
	owners := make([]store.Identity, len(stored))
	for i, record := range stored {
		owners[i] = record.Owner
	}
	query.restrictTo(owners)
	names := map[store.Identity]string{}
	for person, err := range users.EachPerson(ctx, query) {
		if err != nil {
			return nil, err
		}
		names[person.Owner] = person.Name
	}
	var visible []Synchronization
	for _, record := range stored {
		if name := names[record.Owner]; name != "" {
			visible = append(visible, Synchronization{record, name})
		}
	}
	return visible, nil
}

// Of returns a user's records.
func (s Synchronizations) Of(ctx context.Context, ref access.Ref) ([]Synchronization, error) {
	target, err := s.req.Locate(ctx, ref, access.ListUsers)
	if err != nil {
		return nil, err
	}
	return s.recordsOf(ctx, target)
}

func (s Synchronizations) recordsOf(ctx context.Context, target access.Target) ([]Synchronization, error) {
	stored, err := s.db.SynchronizationsOf(ctx, target.Identity())
	records := make([]Synchronization, len(stored))
	for i, record := range stored {
		records[i] = Synchronization{record, target.Name}
	}
	return records, err
}

// change hands plan the user's records as they are under the lock.
func (s Synchronizations) change(ctx context.Context, ref access.Ref, plan func(*diff, []Synchronization) error) error {
	_, err := s.changeUser(ctx, ref, access.ChangeSynchronizations, func(ctx context.Context, d *diff) error {
		held, err := s.recordsOf(ctx, d.Target)
		if err != nil {
			return err
		}
		return plan(d, held)
	})
	return err
}

// changeByID hands plan one record.
func (s Synchronizations) changeByID(ctx context.Context, realmName string, id int64, plan func(*diff, Synchronization) error) error {
	if err := s.req.Require(access.ChangeSynchronizations, access.Anybody()); err != nil {
		return err
	}
	unknown := fault.NotFound.New("there is no synchronization %d", id)
	stored, err := s.db.Synchronization(ctx, id)
	if errors.Is(err, store.ErrNotFound) {
		return unknown
	}
	if err != nil {
		return err
	}
	owner := access.Ref{Realm: realmName, Resolver: stored.Owner.Resolver, ID: stored.Owner.UserID}
	return s.change(ctx, owner, func(d *diff, held []Synchronization) error {
		i := slices.IndexFunc(held, func(record Synchronization) bool { return record.ID == id })
		if i < 0 {
			return unknown
		}
		return plan(d, held[i])
	})
}

// Link records that a user's calendar of one type is linked. Doing so again changes nothing.
func (s Synchronizations) Link(ctx context.Context, ref access.Ref, kind, mailbox string) (record Synchronization, err error) {
	err = s.change(ctx, ref, func(d *diff, held []Synchronization) error {
		if !text.IsName(kind) || mailbox != "" && !text.IsName(mailbox) {
			return fault.Invalid.New("type and the mailbox are each one line of at most %d characters", text.MaxNameLength)
		}
		if len(held) >= maxSynchronizationsPerUser {
			return fault.Invalid.New("a user has at most %d synchronizations", maxSynchronizationsPerUser)
		}
		record = Synchronization{store.Synchronization{Owner: d.Identity(), Type: kind, Mailbox: mailbox, Status: statusPending}, d.Name}
		if i := slices.IndexFunc(held, func(other Synchronization) bool { return other.Type == kind && other.Mailbox == mailbox }); i >= 0 {
			record = held[i]
		}
		d.save = s.saving(&record)
		return nil
	})
	return record, err
}

// ReportResync notes what the program that pushes calendars did. What is empty or zero stays.
func (s Synchronizations) ReportResync(ctx context.Context, realmName string, id int64, status string, lastResync int64) (record Synchronization, err error) {
	err = s.changeByID(ctx, realmName, id, func(d *diff, held Synchronization) error {
		record = held
		record.Status = cmp.Or(status, held.Status)
		record.LastResync = cmp.Or(lastResync, held.LastResync)
		if !text.IsName(record.Status) {
			return fault.Invalid.New("status is one line of at most %d characters", text.MaxNameLength)
		}
		d.save = s.saving(&record)
		return nil
	})
	return record, err
}

func (s Synchronizations) saving(record *Synchronization) store.Work {
	s.req.Audit.Notef("synchronization %q, %s", record.Type, record.Status)
	return func(ctx context.Context, tx *store.Tx) (err error) {
		record.ID, err = tx.SaveSynchronization(ctx, record.Synchronization)
		return err
	}
}

// UnlinkByID deletes one record. The mode goes into the audit row.
func (s Synchronizations) UnlinkByID(ctx context.Context, realmName string, id int64, mode string) error {
	return s.changeByID(ctx, realmName, id, func(d *diff, held Synchronization) error {
		d.save = s.deleting([]Synchronization{held}, mode)
		return nil
	})
}

// Unlink deletes a user's record of one type, or for "" all, and reports whether there was any.
func (s Synchronizations) Unlink(ctx context.Context, ref access.Ref, kind, mode string) (found bool, err error) {
	err = s.change(ctx, ref, func(d *diff, held []Synchronization) error {
		doomed := slices.DeleteFunc(held, func(record Synchronization) bool { return kind != "" && record.Type != kind })
		found = len(doomed) > 0
		d.save = s.deleting(doomed, mode)
		return nil
	})
	return found, err
}

func (s Synchronizations) deleting(records []Synchronization, mode string) store.Work {
	s.req.Audit.Notef("unlinkMode %s", mode)
	return func(ctx context.Context, tx *store.Tx) error {
		for _, record := range records {
			s.req.Audit.Notef("synchronization %q", record.Type)
			if err := tx.DeleteSynchronization(ctx, record.ID); err != nil {
				return err
			}
		}
		return nil
	}
}
