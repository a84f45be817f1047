package users

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/realmkeep/realmkeep/internal/access"
	"github.com/realmkeep/realmkeep/internal/edumfa"
	"github.com/realmkeep/realmkeep/internal/fault"
	"github.com/realmkeep/realmkeep/internal/mfalink"
	"github.com/realmkeep/realmkeep/internal/snapshot"
	"github.com/realmkeep/realmkeep/internal/text"
	"github.com/realmkeep/realmkeep/realm"
	"github.com/realmkeep/realmkeep/resolver"
)

// This file takes a linked MFA server along with a change of a user. It runs under the user's lock, and
// outside any transaction.

// mfaWrite is the MFA server's share of one difference.
type mfaWrite struct {
	request
	*diff
	link *snapshot.Link
	// selves are the user in each resolver that has them. The first is the one that the change goes through.
	selves []realm.User
	// touched are the users whose attributes were changed there ahead of the write.
	touched []access.Target
	// tokens are those of a user who is deleted.
	tokens []edumfa.Token
}

// withMFA runs the write of a difference between what the MFA server gets before it and after it.
func (r request) withMFA(ctx context.Context, d *diff, write func() error) error {
	link := r.req.Snapshot.Link
	if link == nil || !d.editsStore() && len(d.SetAttributes)+len(d.DeleteAttributes) == 0 {
		return write()
	}
	ctx = context.WithoutCancel(ctx) // A client that hangs up must not leave half a change.
	w := &mfaWrite{request: r, diff: d, link: link, selves: []realm.User{d.User}}
	if d.editsStore() {
		w.selves = append(w.selves, r.req.Aliases(ctx, d.User).Found...)
	}
	err := mfalink.Fault(w.before(ctx))
	if err == nil {
		err = write()
	}
	if err != nil {
		return w.undo(ctx, err)
	}
	if err := w.after(ctx); err != nil {
		failure := *access.Translate(mfalink.Fault(err), true)
		failure.Message = "the user was changed here, but the MFA server has not followed: " + failure.Message
		return &failure
	}
	return nil
}

func (w *mfaWrite) before(ctx context.Context) (err error) {
	switch {
	case w.Creates() && len(w.SetAttributes) == 0:
		return nil
	case w.Creates(): // The attributes can be sent only afterwards, so this is the time to find an outage.
		_, err = w.link.Client.Realms(ctx)
		return err
	case w.deletes:
		if w.tokens, err = w.link.Client.TokensOf(ctx, w.Source.Name(), w.ID); err != nil {
			return err
		}
		if err := w.withdrawAttributes(ctx, w.User); err != nil {
			return err
		}
		return eachToken(ctx, w.tokens, w.link.Client.DisableToken)
	}
	for _, self := range w.selves {
		if err := w.guardID(ctx, self); err != nil {
			return err
		}
	}
	if len(w.SetAttributes)+len(w.DeleteAttributes) == 0 || w.mayChangeID(w.User) {
		return nil
	}
	w.touched = append(w.touched, w.Target)
	return w.sendAttributes(ctx, w.Target, w.attributeUpdate())
}

func (w *mfaWrite) attributeUpdate() mfalink.AttributeUpdate {
	update := mfalink.AttributeUpdate{Values: resolver.Fields{}, Types: map[string]string{}, Keys: slices.Clone(w.DeleteAttributes)}
	for _, set := range w.SetAttributes {
		update.Keys = append(update.Keys, set.Key)
		update.Values[set.Key], update.Types[set.Key] = set.Value, set.Type
	}
	return update
}

// guardID refuses to part a user from their tokens: without one, a policy may take the password alone.
func (w *mfaWrite) guardID(ctx context.Context, self realm.User) error {
	if !w.mayChangeID(self) {
		return nil
	}
	tokens, err := w.link.Client.TokensOf(ctx, self.Source.Name(), self.ID)
	if err != nil {
		return err
	}
	if len(tokens) > 0 {
		return fault.ConfigRefused.New("this would change the user's id in the resolver %s, and their tokens in the MFA server go by the present one; "+
			"take the tokens from them first", self.Source.Name())
	}
	return w.withdrawAttributes(ctx, self)
}

// mayChangeID reports whether the user's id in one resolver is made of a field that changes: it is that value, or a DN with it.
func (w *mfaWrite) mayChangeID(self realm.User) bool {
	schema := w.Source.Schema()
	for name := range w.Fields {
		old, _ := w.Get(name)
		attribute := schema.Fields[name].Source
		if name == resolver.FieldName {
			attribute = schema.NameSource
		}
		// The resolver that is written through has no writable field for its id, but the name.
		canBeID := name == resolver.FieldName || self.Source != w.Source
		inRDN := attribute != "" && strings.Contains("+"+text.Fold(firstRDN(self.ID)), "+"+text.Fold(attribute)+"=")
		if inRDN || canBeID && text.SameName(self.ID, old.String()) {
			return true
		}
	}
	return false
}

func firstRDN(id string) string {
	first, _, _ := strings.Cut(strings.ReplaceAll(id, `\,`, ""), ",")
	return first
}

// withdrawAttributes deletes a user's while the MFA server still finds them. They would pass to the id's next holder.
func (w *mfaWrite) withdrawAttributes(ctx context.Context, self realm.User) error {
	for _, realmName := range w.req.Snapshot.Realms.Holding(self.Source.Name()) {
		target := access.Target{User: self, Realm: realmName}
		w.touched = append(w.touched, target)
		if err := w.sendAttributes(ctx, target, mfalink.AttributeUpdate{}); err != nil {
			return err
		}
	}
	return nil
}

func (w *mfaWrite) sendAttributes(ctx context.Context, target access.Target, update mfalink.AttributeUpdate) error {
	holder, err := mfalink.HolderOf(ctx, w.req.Snapshot, w.link, target.Realm, target.User)
	if holder != nil {
		_, err = holder.Update(ctx, update)
	}
	return err
}

// sendStored gives the MFA server a user's attributes as they are stored now.
func (w *mfaWrite) sendStored(ctx context.Context, target access.Target) error {
	w.req.RefreshKept()
	stored, err := w.attributesOf(ctx, target)
	if err != nil {
		return err
	}
	return w.sendAttributes(ctx, target, mfalink.AttributeUpdate{Values: stored})
}

// undo takes back what the MFA server got for a write that failed. The link has no right to switch a token on.
func (w *mfaWrite) undo(ctx context.Context, cause error) error {
	for _, target := range w.touched {
		if err := w.sendStored(ctx, target); err != nil {
			w.req.Node.Log.ErrorContext(ctx, "eduMFA may have a change of attributes that was not made here; run realmkeep mfa sync", "error", err)
			break
		}
	}
	if len(w.tokens) == 0 {
		return cause
	}
	failure := *access.Translate(cause, true)
	failure.Message += "; the user's tokens may have been switched off all the same"
	return &failure
}

func (w *mfaWrite) after(ctx context.Context) error {
	switch {
	case w.deletes:
		return w.releaseTokens(ctx)
	case w.Creates() && len(w.SetAttributes) == 0, len(w.Fields) == 0 && !w.Creates():
		return nil
	}
	if w.Creates() || w.mayChangeID(w.User) {
		if err := w.sendInEveryRealm(ctx, w.result); err != nil {
			return err
		}
	}
	if !slices.ContainsFunc(w.selves[1:], w.mayChangeID) {
		return nil
	}
	for _, alias := range w.req.FindAliases(ctx, w.result).Found {
		if err := w.sendInEveryRealm(ctx, alias); err != nil {
			return err
		}
	}
	return nil
}

func (w *mfaWrite) sendInEveryRealm(ctx context.Context, user realm.User) error {
	for _, realmName := range w.req.Snapshot.Realms.Holding(user.Source.Name()) {
		if err := w.sendStored(ctx, access.Target{User: user, Realm: realmName}); err != nil {
			return err
		}
	}
	return nil
}

// releaseTokens keeps a deleted user's tokens from the id's next holder. An alias that is still there was a
// copy, and keeps its own.
func (w *mfaWrite) releaseTokens(ctx context.Context) error {
	client, tokens := w.link.Client, w.tokens
	for _, alias := range w.selves[1:] {
		if _, err := alias.Source.ByID(ctx, alias.ID); !errors.Is(err, resolver.ErrNotFound) {
			continue
		}
		more, err := client.TokensOf(ctx, alias.Source.Name(), alias.ID)
		if err != nil {
			return err
		}
		if err := eachToken(ctx, more, client.DisableToken); err != nil {
			return err
		}
		tokens = append(tokens, more...)
	}
	return eachToken(ctx, tokens, client.UnassignToken)
}

func eachToken(ctx context.Context, tokens []edumfa.Token, change func(ctx context.Context, serial string) error) error {
	for _, token := range tokens {
		if err := change(ctx, token.Serial); err != nil {
			return fmt.Errorf("the token %s: %w", token.Serial, err)
		}
	}
	return nil
}
