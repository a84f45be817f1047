package users

import (
	"cmp"
	"context"
	"errors"

	"github.com/realmkeep/realmkeep/internal/fault"
	"github.com/realmkeep/realmkeep/resolver"
)

// This file has the writes to a store's own switches and locks.

func (w *storeWrite) callAccountWriter(call func(resolver.AccountWriter) error) error {
	writer, ok := accountWriter(w.Source)
	if !ok {
		return nil
	}
	return w.Source.Call("write", func() error { return call(writer) })
}

func (w *storeWrite) switchInStore(ctx context.Context, change resolver.AccountSwitch) error {
	if change == (resolver.AccountSwitch{}) {
		return nil
	}
	return w.callAccountWriter(func(writer resolver.AccountWriter) error { return writer.Switch(ctx, w.result.User, change) })
}

func (w *storeWrite) unlockInStore(ctx context.Context) error {
	return w.callAccountWriter(func(writer resolver.AccountWriter) error { return writer.Unlock(ctx, w.result.User) })
}

// switchAnd makes the store's share of a switch, and takes it back if the rest of the write is refused.
func (w *storeWrite) switchAnd(ctx context.Context, rest func(context.Context) error) error {
	if w.switched == nil || w.switched.inStore == (resolver.AccountSwitch{}) {
		return rest(ctx)
	}
	if err := w.switchInStore(ctx, w.switched.inStore); err != nil {
		return err
	}
	w.result.State = w.switched.state
	err := rest(ctx)
	if err == nil || errors.Is(err, errNotRecorded) {
		return err
	}
	if undoErr := w.switchInStore(ctx, w.switched.undo); undoErr != nil {
		return fault.Unavailable.New("the edit was refused, and the account's state could not be set back").Because(errors.Join(err, undoErr))
	}
	return err
}

// switchNewUser shares a switch out anew, since only now can the store say what it keeps.
func (w *storeWrite) switchNewUser(ctx context.Context) error {
	if _, ok := accountWriter(w.Source); !ok || w.switched == nil || !w.Switches {
		return nil
	}
	details, err := detailsOf(ctx, w.result)
	if err != nil {
		return err
	}
	w.switched.shareOut(w.result.User, details, w.marks)
	w.result.State = w.switched.storeState(w.result.State, details)
	return w.switchInStore(ctx, w.switched.inStore)
}

// demandChange hands a must-change over to the store, if that takes it. The service keeps it otherwise,
// also after a failure, since the password is set by now. It returns the stamp that the password has afterwards.
func (w *storeWrite) demandChange(ctx context.Context, stamp resolver.PasswordStamp) resolver.PasswordStamp {
	writer, ok := accountWriter(w.Source)
	if !ok || w.password == nil || !w.password.mustChange {
		return stamp
	}
	result, err := writer.DemandChange(ctx, w.result.User, w.password.password)
	if err != nil {
		return stamp
	}
	w.marks.MustChange = false
	return cmp.Or(result.Stamp, stamp)
}
