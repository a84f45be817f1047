package users

import (
	"cmp"
	"context"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/realmkeep/realmkeep/internal/access"
	"github.com/realmkeep/realmkeep/internal/fault"
	"github.com/realmkeep/realmkeep/internal/store"
	"github.com/realmkeep/realmkeep/internal/text"
	"github.com/realmkeep/realmkeep/realm"
	"github.com/realmkeep/realmkeep/resolver"
)

const maxReasonLength = 1000

// Switch turns an account off or on. What is nil stays as it is.
type Switch struct {
	Disabled *bool
	// Expires points to the zero time for never.
	Expires *time.Time
	Reason  *string
	// Revive also lifts an expiry that has passed.
	Revive bool
}

// SwitchTo is for the APIs that have one switch and no expiry.
func SwitchTo(enabled bool) *Switch { return &Switch{Disabled: new(!enabled), Revive: enabled} }

// ParseExpiry reads a time with its zone, a date, which lasts to its end in the server's zone, or "" for never.
func ParseExpiry(s string) (time.Time, error) {
	s = strings.TrimSpace(s)
	if s == "" {
		return time.Time{}, nil
	}
	when, err := time.Parse(time.RFC3339, s)
	if day, dayErr := time.ParseInLocation(time.DateOnly, s, time.Local); dayErr == nil {
		when, err = day.AddDate(0, 0, 1).Add(-time.Second), nil
	}
	if err != nil {
		return time.Time{}, fault.Invalid.New("expires must be a date such as 2026-03-31, a time such as 2026-03-31T17:00:00Z, or empty for never")
	}
	if earliest := time.Unix(1, 0); when.Before(earliest) { // Stores take their zero for never.
		when = earliest
	}
	return when.UTC().Truncate(time.Second), nil
}

// Switch changes a user's state, and returns the one that they have afterwards.
func (u Users) Switch(ctx context.Context, ref access.Ref, wanted Switch) (resolver.State, error) {
	d, err := u.update(ctx, ref, Edit{Switch: &wanted})
	if err != nil {
		return "", err
	}
	return cmp.Or(access.StateOf(d.result.State, *d.marks), resolver.Active), nil
}

// Unlock lifts the service's pause and the store's lock.
func (u Users) Unlock(ctx context.Context, ref access.Ref) error {
	_, err := u.changeUser(ctx, ref, access.UnlockUser, func(_ context.Context, d *diff) error {
		_, canUnlock := accountWriter(d.Source)
		d.unlocks, d.OpensInStore = true, canUnlock
		if d.State == resolver.Locked && !canUnlock {
			d.refusal = fault.ReadOnly.New("the lock stays, since the resolver %s is not editable; lift it in the user store", d.Source.Name())
		}
		return nil
	})
	return err
}

func accountWriter(source *realm.Source) (resolver.AccountWriter, bool) {
	writer, ok := source.Backend().(resolver.AccountWriter)
	return writer, ok && source.Schema().Editable
}

// detailsOf is zero for a store that has none, and for a user who does not exist yet.
func detailsOf(ctx context.Context, user realm.User) (details resolver.AccountDetails, err error) {
	reader, ok := user.Source.Backend().(resolver.AccountReader)
	if !ok || user.ID == "" {
		return details, nil
	}
	err = user.Source.Call("find", func() error {
		details, err = reader.AccountDetails(ctx, user.User)
		return err
	})
	if _, isWritable := accountWriter(user.Source); !isWritable {
		details.CanDisable, details.CanExpire = false, false
	}
	return details, err
}

// switchChange is a Switch, shared out between the store and the service's marks.
type switchChange struct {
	wanted Switch
	// inStore is the store's share, and undo takes that back.
	inStore, undo resolver.AccountSwitch
	// state is what the store reports once it has its share.
	state      resolver.State
	endsTokens bool
}

func (r request) planSwitch(ctx context.Context, d *diff, wanted Switch) error {
	details, err := detailsOf(ctx, d.User)
	if err != nil {
		return err
	}
	before := *d.marks
	if wanted.Revive && hasPassed(before.Join(store.Marks{Expires: details.Expires}).Expires) {
		wanted.Expires = new(time.Time)
	}
	d.switched = &switchChange{wanted: wanted}
	d.switched.shareOut(d.User.User, details, d.marks)
	d.switched.state = d.switched.storeState(d.State, details)

	wasBarred := access.IsBarred(access.StateOf(d.State, before))
	isBarred := access.IsBarred(access.StateOf(d.switched.state, *d.marks))
	d.OpensInStore = d.switched.inStore != resolver.AccountSwitch{}
	d.Switches = d.OpensInStore || before.Disabled != d.marks.Disabled || !before.Expires.Equal(d.marks.Expires)
	// Also when the account opens again, so that no token from before an expiry comes back.
	d.switched.endsTokens = d.Switches && (wasBarred || isBarred)
	if wanted.Reason != nil {
		d.marks.Reason = strings.TrimSpace(*wanted.Reason)
	} else if d.Switches && wasBarred && !isBarred {
		d.marks.Reason = ""
	}

	d.refusal = r.refuseSwitch(ctx, d, details, isBarred)
	if d.Switches || d.refusal != nil || d.marks.Reason != before.Reason {
		d.Operations = append(d.Operations, access.SwitchUser)
		r.noteSwitch(wanted)
	}
	return nil
}

func hasPassed(expires time.Time) bool { return !expires.IsZero() && expires.Before(time.Now()) }

// shareOut gives the store what it can keep, and the marks the rest.
func (s *switchChange) shareOut(user resolver.User, details resolver.AccountDetails, marks *store.Marks) {
	if disabled := s.wanted.Disabled; disabled != nil {
		marks.Disabled = *disabled && !details.CanDisable
		if was := user.State == resolver.Disabled; details.CanDisable && was != *disabled {
			s.inStore.Disabled, s.undo.Disabled = disabled, &was
		}
	}
	if expires := s.wanted.Expires; expires != nil {
		marks.Expires = *expires
		if details.CanExpire {
			marks.Expires = time.Time{}
		}
		if details.CanExpire && !details.Expires.Equal(*expires) {
			s.inStore.Expires, s.undo.Expires = expires, &details.Expires
		}
	}
}

func (s *switchChange) storeState(before resolver.State, details resolver.AccountDetails) resolver.State {
	isDisabled, isExpired := before == resolver.Disabled, before == resolver.Expired || hasPassed(details.Expires)
	if s.inStore.Disabled != nil {
		isDisabled = *s.inStore.Disabled
	}
	if s.inStore.Expires != nil {
		isExpired = hasPassed(*s.inStore.Expires)
	}
	switch {
	case isDisabled:
		return resolver.Disabled
	case isExpired:
		return resolver.Expired
	case access.IsBarred(before):
		return resolver.Active
	}
	return before
}

func (r request) refuseSwitch(ctx context.Context, d *diff, details resolver.AccountDetails, isBarred bool) error {
	wanted := d.switched.wanted
	enables := wanted.Disabled != nil && !*wanted.Disabled
	extends := wanted.Expires != nil && !hasPassed(*wanted.Expires)
	switch {
	case wanted.Reason != nil && (utf8.RuneCountInString(*wanted.Reason) > maxReasonLength || text.HasControl(*wanted.Reason)):
		return fault.Invalid.New("reason is one line of at most %d characters", maxReasonLength)
	case isBarred && r.req.IsCaller(ctx, d.User):
		return fault.Invalid.New("nobody can switch their own account off; ask another administrator")
	case enables && d.State == resolver.Disabled && !details.CanDisable,
		(enables || extends) && d.State == resolver.Expired && !details.CanExpire:
		return fault.ReadOnly.New("the user store itself has this account as %s, and the resolver %s cannot change that; do it there",
			d.State, d.Source.Name())
	}
	// An account that is switched off loses its tokens there at once. An expiry to come would pass them by.
	if unknown := r.req.Aliases(ctx, d.User).Unknown; len(unknown) > 0 && !isBarred && d.Switches && !d.marks.Expires.IsZero() {
		return unknown[0].Err
	}
	return nil
}

func (r request) noteSwitch(wanted Switch) {
	trail := &r.req.Audit
	switch {
	case wanted.Disabled == nil:
	case *wanted.Disabled:
		trail.Notef("disabled")
	default:
		trail.Notef("enabled")
	}
	switch {
	case wanted.Expires == nil:
	case wanted.Expires.IsZero():
		trail.Notef("expires never")
	default:
		trail.Notef("expires %s", wanted.Expires.Format(time.RFC3339))
	}
	if wanted.Reason != nil && *wanted.Reason != "" {
		trail.Notef("reason %.255q", *wanted.Reason)
	}
}

// checkStateIsEchoed lets a console send a whole record back, and refuses one that tries to switch the account that way.
func (d *diff) checkStateIsEchoed(fields FieldReader) error {
	if fields == nil || access.HasField(d.Source, access.FieldState) {
		return nil
	}
	sent, _, err := fields(access.FieldState)
	state := cmp.Or(access.StateOf(d.State, *d.marks), resolver.Active)
	switch {
	case err != nil, sent.String() == "", sent.String() == string(state):
	case d.Creates():
		d.refusal = fault.Invalid.New("a new user is active, and can be switched off afterwards").For(fault.StateInEdit)
	default:
		d.refusal = fault.Invalid.New("an edit cannot change the state, which is %s", state).For(fault.StateInEdit)
	}
	return err
}
