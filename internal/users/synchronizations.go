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

// statusPending is a record's status until the program that pushes calendars reports one.
const statusPending = "PENDING"

// Synchronization is the record that a user's calendar is linked. The service pushes no events.
type Synchronization struct {
	store.Synchronization
	UserName string
}

// List lists the records of those of a realm's users whom the caller may list.
func (r Synchronizations) List(ctx context.Context, realmName string) ([]Synchronization, error) {
	query, err := (Users{r.request}).RealmQuery(realmName)
	if err != nil {
		return nil, err
	}
	stored, err := r.db.Synchronizations(ctx)
	if err != nil {
		return nil, err
	}
	owners, names := make([]store.Identity, len(stored)), map[store.Identity]string{}
	for i, record := range stored {
		owners[i] = record.Owner
	}
	query.restrictTo(owners)
	for person, err := range (Users{r.request}).EachPerson(ctx, query) {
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

// Of lists a user's records.
func (r Synchronizations) Of(ctx context.Context, ref access.Ref) ([]Synchronization, error) {
	_, records, err := r.synchronizationsOf(ctx, ref, access.ListUsers)
	return records, err
}

func (r Synchronizations) synchronizationsOf(ctx context.Context, ref access.Ref, n access.Operation) (access.Target, []Synchronization, error) {
	target, err := r.req.Locate(ctx, ref, n)
	if err != nil {
		return target, nil, err
	}
	stored, err := r.db.SynchronizationsOf(ctx, access.IdentityOf(target.User))
	records := make([]Synchronization, len(stored))
	for i, record := range stored {
		records[i] = Synchronization{record, target.Name}
	}
	return target, records, err
}

// Link records that a user's calendar of one type is linked. Doing so again changes nothing.
func (r Synchronizations) Link(ctx context.Context, ref access.Ref, kind, mailbox string) (Synchronization, error) {
	target, records, err := r.synchronizationsOf(ctx, ref, access.ChangeSynchronizations)
	if err != nil {
		return Synchronization{}, err
	}
	if checkName(kind) != nil || mailbox != "" && checkName(mailbox) != nil || len(records) >= maxKeysPerUser {
		return Synchronization{}, fault.Invalid.New("type and the mailbox are each one line of at most %d characters, and a user has at most %d",
			text.MaxNameLength, maxKeysPerUser)
	}
	record := Synchronization{store.Synchronization{Owner: access.IdentityOf(target.User), Type: kind, Mailbox: mailbox, Status: statusPending}, target.Name}
	if i := slices.IndexFunc(records, func(s Synchronization) bool { return s.Type == kind && s.Mailbox == mailbox }); i >= 0 {
		record = records[i]
	}
	return r.saveSynchronization(ctx, record)
}

func (r Synchronizations) saveSynchronization(ctx context.Context, record Synchronization) (Synchronization, error) {
	r.req.Audit.Notef("synchronization %q, %s", record.Type, record.Status)
	err := r.req.Commit(ctx, func(ctx context.Context, tx *store.Tx) (err error) {
		record.ID, err = tx.SaveSynchronization(ctx, record.Synchronization)
		return err
	})
	return record, err
}

// ReportResync notes what the program that pushes calendars did. What is empty or zero stays.
func (r Synchronizations) ReportResync(ctx context.Context, realmName string, id int64, status string, lastResync int64) (Synchronization, error) {
	record, err := r.synchronization(ctx, realmName, id)
	if err != nil {
		return record, err
	}
	record.Status, record.LastResync = cmp.Or(status, record.Status), cmp.Or(lastResync, record.LastResync)
	if checkName(record.Status) != nil {
		return record, fault.Invalid.New("status is one line of at most %d characters", text.MaxNameLength)
	}
	return r.saveSynchronization(ctx, record)
}

func (r Synchronizations) synchronization(ctx context.Context, realmName string, id int64) (Synchronization, error) {
	if err := cmp.Or(r.req.Caller.RequireAdmin(), r.req.Require(access.UpdateUser, access.Anybody())); err != nil {
		return Synchronization{}, err
	}
	stored, err := r.db.Synchronization(ctx, id)
	if errors.Is(err, store.ErrNotFound) {
		return Synchronization{}, fault.NotFound.New("there is no synchronization %d", id)
	} else if err != nil {
		return Synchronization{}, err
	}
	target, err := r.req.Locate(ctx, access.Ref{Realm: realmName, Resolver: stored.Owner.Resolver, ID: stored.Owner.UserID}, access.ChangeSynchronizations)
	return Synchronization{stored, target.Name}, err
}

// UnlinkByID deletes one record. The mode goes into the audit row.
func (r Synchronizations) UnlinkByID(ctx context.Context, realmName string, id int64, mode string) error {
	record, err := r.synchronization(ctx, realmName, id)
	if err != nil {
		return err
	}
	return r.unlink(ctx, []Synchronization{record}, mode)
}

// Unlink deletes a user's record of one type, or for "" all, and reports whether there was any.
func (r Synchronizations) Unlink(ctx context.Context, ref access.Ref, kind, mode string) (found bool, err error) {
	_, records, err := r.synchronizationsOf(ctx, ref, access.ChangeSynchronizations)
	if err != nil {
		return false, err
	}
	records = slices.DeleteFunc(records, func(s Synchronization) bool { return kind != "" && s.Type != kind })
	return len(records) > 0, r.unlink(ctx, records, mode)
}

func (r Synchronizations) unlink(ctx context.Context, records []Synchronization, mode string) error {
	r.req.Audit.Notef("unlinkMode %s", mode)
	return r.req.Commit(ctx, func(ctx context.Context, tx *store.Tx) error {
		for _, record := range records {
			r.req.Audit.Notef("synchronization %q", record.Type)
			if err := tx.DeleteSynchronization(ctx, record.ID); err != nil {
				return err
			}
		}
		return nil
	})
}
