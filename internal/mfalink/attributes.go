package mfalink

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/realmkeep/realmkeep/internal/edumfa"
	"github.com/realmkeep/realmkeep/internal/snapshot"
	"github.com/realmkeep/realmkeep/realm"
	"github.com/realmkeep/realmkeep/resolver"
)

// Holder is a user whose custom attributes in one realm eduMFA gets.
type Holder struct {
	client *edumfa.Client
	user   edumfa.User
}

// HolderOf returns nil for a user whose attributes stay here: eduMFA finds them by name, and would find
// somebody else, or nobody.
func HolderOf(ctx context.Context, current *snapshot.Snapshot, link *snapshot.Link, realmName string, user realm.User) (*Holder, error) {
	home := current.Realms.Realm(realmName)
	bare, _ := current.Realms.Split(user.Name, "")
	if home == nil || bare != user.Name || strings.Contains(user.Name, `\`) || !fitsInPath(user.Name) {
		return nil, nil
	}
	for _, source := range home.Sources() {
		if source == user.Source {
			return &Holder{link.Client, edumfa.User{Name: user.Name, Realm: realmName, Resolver: source.Name()}}, nil
		}
		if _, err := source.Find(ctx, user.Name, realm.Cached); resolver.IsOutage(err) {
			return nil, err
		} else if !errors.Is(err, resolver.ErrNotFound) {
			break
		}
	}
	return nil, nil
}

// fitsInPath reports whether eduMFA's route for deleting an attribute can take a name or a key.
func fitsInPath(s string) bool { return !strings.Contains(s, "/") && s != "." && s != ".." }

// sendable returns the attributes that eduMFA can hold, and delete again.
func sendable(custom resolver.Fields) map[string]edumfa.Text {
	texts := map[string]edumfa.Text{}
	for key, value := range custom {
		if !value.IsList() && fitsInPath(key) {
			texts[key] = edumfa.Text(value.String())
		}
	}
	return texts
}

// AttributeUpdate says what a user's attributes are to be in eduMFA.
type AttributeUpdate struct {
	Values resolver.Fields
	// Keys, unless nil, are the only ones to mend. Types are by key.
	Keys  []string
	Types map[string]string
	// DryRun changes nothing.
	DryRun bool
}

// Update returns the keys that differed. It reads them back, since eduMFA answers 200 for a user whom it does not find.
func (h *Holder) Update(ctx context.Context, update AttributeUpdate) ([]string, error) {
	want := sendable(update.Values)
	keys, err := h.differingKeys(ctx, want, update.Keys)
	if err != nil || len(keys) == 0 || update.DryRun {
		return keys, err
	}
	var failure error = &edumfa.RefusedError{Message: fmt.Sprintf("it did not store the attributes of %s; does it find that user?", h.user.Name)}
	for _, key := range keys {
		if value, isSet := want[key]; isSet {
			err = h.client.SetAttribute(ctx, h.user, key, string(value), update.Types[key])
		} else {
			err = h.client.DeleteAttribute(ctx, h.user, key)
		}
		if err != nil {
			failure = err
			break
		}
	}
	left, err := h.differingKeys(ctx, want, update.Keys)
	if err == nil && len(left) > 0 {
		err = failure
	}
	return keys, err
}

func (h *Holder) differingKeys(ctx context.Context, want map[string]edumfa.Text, keys []string) ([]string, error) {
	have, err := h.client.Attributes(ctx, h.user)
	if err != nil {
		return nil, err
	}
	if keys == nil {
		keys = slices.AppendSeq(slices.Collect(maps.Keys(have)), maps.Keys(want))
	}
	keys = slices.Compact(slices.Sorted(slices.Values(keys)))
	return slices.DeleteFunc(keys, func(key string) bool {
		theirs, isThere := have[key]
		ours, isHere := want[key]
		return theirs == ours && isThere == isHere || !fitsInPath(key)
	}), nil
}
