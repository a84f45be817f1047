package mfalink

import (
	"context"
	"fmt"
	"maps"
	"net/http"
	"slices"
	"strings"

	"github.com/realmkeep/realmkeep/internal/edumfa"
	"github.com/realmkeep/realmkeep/internal/snapshot"
)

// theirTypes are the kinds of store that both sides can read. An import keeps some of eduMFA's others, as unavailable.
var theirTypes = []string{ldapType, "sqlresolver", "passwdresolver"}

// Unlink gives eduMFA its own resolvers back, and the policies that stand-ins replaced. All else stays as it is.
func (o Operator) Unlink(ctx context.Context) error {
	return o.alone(ctx, func(current *snapshot.Snapshot) error {
		if current.Link == nil {
			return errNoLink
		}
		err := o.handBack(ctx, current)
		switch {
		case err != nil && o.Force && !o.DryRun:
			o.say("Warning: eduMFA is left as it is, and will find no user until its resolvers are mended by hand: %v.", err)
		case err != nil:
			return fmt.Errorf("%w\nRun this command again, or add --force to forget the link without eduMFA", err)
		case o.DryRun:
			o.say("This was a dry run: nothing was changed.")
			return nil
		}
		if err := o.store(ctx, "unlink", nil); err != nil {
			return err
		}
		o.say(`Unlinked. Next:
  1. %s
  2. Send its clients to its own address again.
Users who are switched off only here can use their tokens again. A second factor here now needs --mfa-url.
To link again, %s needs policywrite in eduMFA.`, restartNotice, current.Link.Admin)
		return nil
	})
}

func (o Operator) handBack(ctx context.Context, current *snapshot.Snapshot) error {
	link, settings := current.Link, current.Link.LinkSettings
	if link.Phase != snapshot.Unlinked {
		p := push{link: link, say: o.sayStep}
		have, err := link.Client.Config(ctx)
		if err != nil {
			return err
		}
		p.want = o.withoutLink(current, have)
		for name := range p.want.Resolvers {
			if current.Resolvers[name] != nil {
				p.renewed = append(p.renewed, name)
			}
		}
		o.say("eduMFA must take no requests while this runs, since its realms are empty for a moment.")
		if o.DryRun {
			o.list(p.plan(have))
			return nil
		}
		settings.Phase = snapshot.Unlinking
		if err := o.store(ctx, "unlink", &settings); err != nil {
			return err
		}
		if err := p.run(ctx); err != nil {
			return err
		}
		settings.Phase = snapshot.Unlinked
		if err := o.store(ctx, "unlink", &settings); err != nil {
			return err
		}
	}
	if o.DryRun {
		return nil
	}
	// A refusal means that an earlier run has got this far, and has taken the right away.
	if err := link.Client.DeletePolicy(ctx, linkPolicy); !edumfa.HasStatus(err, http.StatusForbidden) {
		return err
	}
	return nil
}

// withoutLink returns what eduMFA is to have. It takes the realms from here, since a run that was broken off
// has left them empty there.
func (o Operator) withoutLink(current *snapshot.Snapshot, have edumfa.Config) edumfa.Config {
	link := current.Link
	want := edumfa.Config{Resolvers: map[string]edumfa.Resolver{}, Realms: maps.Clone(have.Realms), Policies: map[string]edumfa.Policy{}}
	for name, theirs := range have.Resolvers {
		if current.Resolvers[name] == nil {
			want.Resolvers[name] = theirs
		}
	}
	for _, stored := range current.Stored.Resolvers {
		original := link.Originals[stored.Name]
		if slices.Contains(theirTypes, stored.Type) || original.There.Type == stored.Type {
			want.Resolvers[stored.Name] = originalOf(current.Resolvers[stored.Name], original)
		} else {
			o.say("Warning: eduMFA cannot read the resolver %s, so it will not find those users. A check by serial alone still takes their tokens.", stored.Name)
		}
	}
	for _, stored := range current.Stored.Realms {
		if theirs, isThere := have.Realms[stored.Name]; isThere {
			isGone := func(m edumfa.Member) bool { return want.Resolvers[m.Name].Type == "" }
			theirs.Members = slices.DeleteFunc(realmOf(current, stored).Members, isGone)
			want.Realms[stored.Name] = theirs
		}
	}
	for _, name := range slices.Sorted(maps.Keys(have.Policies)) {
		theirs := have.Policies[name]
		if IsStandIn(theirs) {
			theirs = o.afterStandIn(current, theirs)
		}
		if ours, isHere := current.Policy(name); isHere && slices.Equal(sparing(link.Admin, ours).AdminUsers, theirs.AdminUsers) {
			theirs.AdminUsers = ours.AdminUsers
		}
		if name != barredPolicy {
			want.Policies[name] = theirs
		}
	}
	return want
}

// originalOf returns a resolver as eduMFA had it, or as it is here if it is newer or was changed since. eduMFA
// shows no secrets, so those are always from here.
func originalOf(here *snapshot.Resolver, original snapshot.OriginalResolver) edumfa.Resolver {
	back := edumfa.Resolver{Type: here.Type, Settings: map[string]edumfa.Text{}}
	fromHere := func(key string) edumfa.Text {
		if key == "Password" || key == "User" { // eduMFA puts them into an SQL address as they are.
			return edumfa.Text(addressEscaper.Replace(here.Settings[key]))
		}
		return edumfa.Text(here.Settings[key])
	}
	if original.There.Type != here.Type || !maps.Equal(original.Here, here.Settings) {
		for key := range here.Settings {
			back.Settings[key] = fromHere(key)
		}
		return back
	}
	for key, value := range original.There.Settings {
		back.Settings[key] = value
		if value == edumfa.Censored {
			back.Settings[key] = fromHere(key)
		}
	}
	return back
}

var addressEscaper = strings.NewReplacer("%", "%25", "@", "%40")
