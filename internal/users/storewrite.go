package users

import (
	"context"
	"errors"

	"github.com/realmkeep/realmkeep/internal/access"
	"github.com/realmkeep/realmkeep/internal/fault"
	"github.com/realmkeep/realmkeep/internal/login"
	"github.com/realmkeep/realmkeep/internal/store"
	"github.com/realmkeep/realmkeep/realm"
	"github.com/realmkeep/realmkeep/resolver"
)

// storeWrite is a checked difference on its way into a user store.
type storeWrite struct {
	request
	*diff
	lease *store.Lease
	// aliases and aliasesAfter are the user in the other resolvers, before and after the write.
	aliases, aliasesAfter access.Aliases
	// byOwner says that the caller is that user.
	byOwner bool
}

// writeStore changes a user store, and then brings the service's own data in line and audits.
func (r request) writeStore(ctx context.Context, lease *store.Lease, d *diff) error {
	w := &storeWrite{request: r, diff: d, lease: lease, aliases: r.req.Aliases(ctx, d.User)}
	w.aliasesAfter = w.aliases
	w.byOwner = r.req.IsCaller(ctx, d.User)
	// A change that could not be audited, or whose lock is lost, is not begun.
	if err := lease.Renew(ctx); err != nil {
		return err
	}
	// A client that hangs up must not leave half a change.
	ctx = context.WithoutCancel(ctx)
	// Also after an error, when nobody knows what the store has now.
	defer r.req.Node.Snapshots.FlushCaches(w.resolverType())
	switch {
	case d.Creates():
		return w.create(ctx)
	case d.deletes:
		return w.delete(ctx)
	case d.unlocks:
		return w.record(ctx, w.unlockInStore, w.followUpdate)
	}
	return w.switchAnd(ctx, w.update)
}

func (w *storeWrite) update(ctx context.Context) error {
	switch {
	case w.password == nil:
		return w.record(ctx, w.writeFields, w.followUpdate)
	case len(w.Fields) == 0:
		return w.writePassword(ctx)
	}
	return w.writeFieldsAndPassword(ctx)
}

func (w *storeWrite) resolverType() string { return w.req.Snapshot.Resolvers[w.Source.Name()].Type }

// capability returns a resolver as one of the optional interfaces that write.
func capability[T any](source *realm.Source) (T, error) {
	able, ok := source.Backend().(T)
	if !ok {
		return able, notEditable(source)
	}
	return able, nil
}

var errNotRecorded = errors.New("the user store was changed, but the service's database failed before the change was recorded")

// record runs the last write to the store, and then follow and the audit row as one transaction. For the
// local resolver, that is the transaction of the write itself.
func (w *storeWrite) record(ctx context.Context, write func(context.Context) error, follow store.Work) error {
	finish := func(ctx context.Context, tx *store.Tx) error {
		// The store has changed by now, so that is recorded even if the lock was lost meanwhile.
		if err := w.lease.End(ctx, tx); err != nil && !errors.Is(err, store.ErrLocked) {
			return err
		}
		if err := follow(ctx, tx); err != nil {
			return err
		}
		if err := login.Announce(ctx, tx, store.Change{Kind: store.CacheStale, Subject: w.resolverType()}); err != nil {
			return err
		}
		return w.req.AuditSuccess(ctx, tx)
	}
	hooked, hook := store.WithCommitHook(ctx, finish)
	if err := write(hooked); err != nil || hook.Committed {
		return err
	}
	if err := w.db.Write(ctx, finish); err != nil {
		return fault.Unavailable.New("%v", errNotRecorded).Because(errors.Join(errNotRecorded, err))
	}
	return nil
}

func (w *storeWrite) create(ctx context.Context) error {
	writer, err := capability[resolver.Writer](w.Source)
	if err != nil {
		return err
	}
	password := ""
	if w.password != nil {
		password = w.password.password
	}
	var refusal error
	add := func(ctx context.Context) error {
		err := w.Source.Call("write", func() (err error) {
			w.result.User, err = writer.Create(ctx, w.Name, w.Fields, password)
			return err
		})
		if err != nil {
			w.result.ID = ""
			return err
		}
		// A server may put a new user into a group or give them a value that nobody could foresee.
		w.aliasesAfter = w.req.FindAliases(ctx, w.result)
		refusal = w.req.PermitAliases(ctx, access.CreateUser, w.aliasesAfter)
		if refusal == nil {
			w.demandChange(ctx, resolver.PasswordStamp{})
			refusal = w.switchNewUser(ctx)
		}
		return refusal
	}
	err = w.record(ctx, add, w.followCreate)
	if err == nil || w.result.ID == "" {
		return err
	}
	if deleteErr := writer.Delete(ctx, w.result.User); deleteErr != nil {
		return fault.Unavailable.New("the user should not have been created, and could not be deleted again; delete them in their store").
			Because(errors.Join(err, deleteErr))
	}
	if refusal != nil {
		return refusal
	}
	return fault.Unavailable.New("the service's database failed, so the user was not created").Because(err)
}

func (w *storeWrite) delete(ctx context.Context) error {
	writer, err := capability[resolver.Writer](w.Source)
	if err != nil {
		return err
	}
	remove := func(ctx context.Context) error {
		if err := w.Source.Call("write", func() error { return writer.Delete(ctx, w.User.User) }); err != nil {
			return err
		}
		// An alias that is still there is a copy, or on a replica that lags. What is kept about it stays.
		w.aliasesAfter = access.Aliases{}
		for _, alias := range w.aliases.Found {
			if _, err := alias.Source.ByID(ctx, alias.ID); !errors.Is(err, resolver.ErrNotFound) {
				w.aliasesAfter.Found = append(w.aliasesAfter.Found, alias)
			}
		}
		return nil
	}
	return w.record(ctx, remove, w.followDelete)
}

func (w *storeWrite) writeFields(ctx context.Context) error {
	if len(w.Fields) == 0 {
		return nil
	}
	writer, err := capability[resolver.Writer](w.Source)
	if err != nil {
		return err
	}
	err = w.Source.Call("write", func() error {
		updated, err := writer.Update(ctx, w.User.User, w.Fields)
		if err == nil {
			w.result.User = updated
		}
		return err
	})
	if err == nil && len(w.aliases.Found) > 0 {
		w.aliasesAfter = w.req.FindAliases(ctx, w.result)
	}
	return err
}

func (w *storeWrite) writePassword(ctx context.Context) error {
	changer, err := capability[resolver.PasswordChanger](w.Source)
	if err != nil {
		return err
	}
	recent, err := login.NewRecentPassword(ctx, w.result, w.password.password)
	if err != nil {
		return err
	}
	var result resolver.PasswordResult
	change := func(ctx context.Context) error {
		err := w.Source.Call("write", func() (err error) {
			result, err = w.password.setIn(ctx, changer, w.result.User)
			return err
		})
		if err != nil {
			return err
		}
		result.Stamp = w.demandChange(ctx, result.Stamp)
		if w.req.Caller.Recovers {
			if err := w.unlockInStore(ctx); err != nil { // The password has changed, and the user must learn that.
				w.req.Audit.Notef("%s", access.Translate(err, true))
			}
		}
		return nil
	}
	follow := func(ctx context.Context, tx *store.Tx) error {
		if err := recent.Save(ctx, tx, result.Stamp); err != nil {
			return err
		}
		return w.followUpdate(ctx, tx)
	}
	return w.countingOldPassword(ctx, w.diff, func() error { return w.record(ctx, change, follow) })
}

// writeFieldsAndPassword writes the fields first, since they can be taken back if the store refuses the password.
func (w *storeWrite) writeFieldsAndPassword(ctx context.Context) error {
	if w.password.old != "" {
		verify := func() error { return w.logins.VerifyPassword(ctx, w.User, w.password.old) }
		if err := w.countingOldPassword(ctx, w.diff, verify); err != nil {
			return err
		}
	}
	if err := w.writeFields(ctx); err != nil {
		return err
	}
	passwordErr := w.writePassword(ctx)
	if passwordErr == nil || errors.Is(passwordErr, errNotRecorded) {
		return passwordErr
	}
	earlier := resolver.Fields{}
	for name := range w.Fields {
		earlier[name], _ = w.Get(name)
	}
	writer, err := capability[resolver.Writer](w.Source)
	if err == nil {
		_, err = writer.Update(ctx, w.result.User, earlier)
	}
	if err != nil {
		return fault.Unavailable.New("the password was not changed, and the other fields could not be set back").Because(errors.Join(passwordErr, err))
	}
	return passwordErr
}
