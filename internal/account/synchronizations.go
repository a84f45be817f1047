package account

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/realmkeep/realmkeep/internal/fault"
	"github.com/realmkeep/realmkeep/internal/store"
	"github.com/realmkeep/realmkeep/policy"
)

// statusPending is a record's status until the program that pushes calendars reports one.
const statusPending = "PENDING"

// Synchronization is the record that a user's calendar is linked. The service pushes no events.
type Synchronization struct {
	store.Synchronization
	UserName string
}

var editSynchronizations = need{actions: []string{policy.UpdateUser}, inRealm: true}

// Synchronizations lists the records of those of a realm's users whom the caller may list.
func (r *Request) Synchronizations(ctx context.Context, realmName string) ([]Synchronization, error) {
	query, err := r.RealmQuery(realmName)
	if err != nil {
		return nil, err
	}
	stored, err := r.svc.db.Synchronizations(ctx)
	if err != nil {
		return nil, err
	}
	owners, names := make([]store.Identity, len(stored)), map[store.Identity]string{}
	for i, record := range stored {
		owners[i] = record.Owner
	}
	query.restrictTo(owners)
	for person, err := range r.EachPerson(ctx, query) {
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

// SynchronizationsOf lists a user's records.
func (r *Request) SynchronizationsOf(ctx context.Context, ref UserRef) ([]Synchronization, error) {
	_, records, err := r.synchronizationsOf(ctx, ref, need{actions: []string{policy.UserList}, inRealm: true})
	return records, err
}

func (r *Request) synchronizationsOf(ctx context.Context, ref UserRef, n need) (target, []Synchronization, error) {
	target, err := r.locate(ctx, ref, n)
	if err != nil {
		return target, nil, err
	}
	stored, err := r.svc.db.SynchronizationsOf(ctx, identityOf(target.User))
	records := make([]Synchronization, len(stored))
	for i, record := range stored {
		records[i] = Synchronization{record, target.Name}
	}
	return target, records, err
}

// Link records that a user's calendar of one type is linked. Doing so again changes nothing.
func (r *Request) Link(ctx context.Context, ref UserRef, kind, mailbox string) (Synchronization, error) {
	target, records, err := r.synchronizationsOf(ctx, ref, editSynchronizations)
	if err != nil {
		return Synchronization{}, err
	}
	if checkName(kind) != nil || mailbox != "" && checkName(mailbox) != nil || len(records) >= maxKeysPerUser {
		return Synchronization{}, fault.Invalid.New("type and the mailbox are each one line of at most %d characters, and a user has at most %d",
			maxNameLength, maxKeysPerUser)
	}
	record := Synchronization{store.Synchronization{Owner: identityOf(target.User), Type: kind, Mailbox: mailbox, Status: statusPending}, target.Name}
	if i := slices.IndexFunc(records, func(s Synchronization) bool { return s.Type == kind && s.Mailbox == mailbox }); i >= 0 {
		record = records[i]
	}
	return r.saveSynchronization(ctx, record)
}

func (r *Request) saveSynchronization(ctx context.Context, record Synchronization) (Synchronization, error) {
	r.note(fmt.Sprintf("synchronization %q, %s", record.Type, record.Status))
	err := r.commit(ctx, func(ctx context.Context, tx *store.Tx) (err error) {
		record.ID, err = tx.SaveSynchronization(ctx, record.Synchronization)
		return err
	})
	return record, err
}

// ReportResync notes what the program that pushes calendars did. What is empty or zero stays.
func (r *Request) ReportResync(ctx context.Context, realmName string, id int64, status string, lastResync int64) (Synchronization, error) {
	record, err := r.synchronization(ctx, realmName, id)
	if err != nil {
		return record, err
	}
	record.Status, record.LastResync = cmp.Or(status, record.Status), cmp.Or(lastResync, record.LastResync)
	if checkName(record.Status) != nil {
		return record, fault.Invalid.New("status is one line of at most %d characters", maxNameLength)
	}
	return r.saveSynchronization(ctx, record)
}

func (r *Request) synchronization(ctx context.Context, realmName string, id int64) (Synchronization, error) {
	if err := cmp.Or(r.RequireAdmin(), r.require(policy.UpdateUser, anybody)); err != nil {
		return Synchronization{}, err
	}
	stored, err := r.svc.db.Synchronization(ctx, id)
	if errors.Is(err, store.ErrNotFound) {
		return Synchronization{}, fault.NotFound.New("there is no synchronization %d", id)
	} else if err != nil {
		return Synchronization{}, err
	}
	target, err := r.locate(ctx, UserRef{Realm: realmName, Resolver: stored.Owner.Resolver, ID: stored.Owner.UserID}, editSynchronizations)
	return Synchronization{stored, target.Name}, err
}

// UnlinkByID deletes one record. The mode goes into the audit row.
func (r *Request) UnlinkByID(ctx context.Context, realmName string, id int64, mode string) error {
	record, err := r.synchronization(ctx, realmName, id)
	if err != nil {
		return err
	}
	return r.unlink(ctx, []Synchronization{record}, mode)
}

// Unlink deletes a user's record of one type, or for "" all, and reports whether there was any.
func (r *Request) Unlink(ctx context.Context, ref UserRef, kind, mode string) (found bool, err error) {
	_, records, err := r.synchronizationsOf(ctx, ref, editSynchronizations)
	if err != nil {
		return false, err
	}
	records = slices.DeleteFunc(records, func(s Synchronization) bool { return kind != "" && s.Type != kind })
	return len(records) > 0, r.unlink(ctx, records, mode)
}

func (r *Request) unlink(ctx context.Context, records []Synchronization, mode string) error {
	r.note("unlinkMode " + mode)
	return r.commit(ctx, func(ctx context.Context, tx *store.Tx) error {
		for _, record := range records {
			r.note(fmt.Sprintf("synchronization %q", record.Type))
			if err := tx.DeleteSynchronization(ctx, record.ID); err != nil {
				return err
			}
		}
		return nil
	})
}
