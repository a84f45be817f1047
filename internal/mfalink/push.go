package mfalink

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/realmkeep/realmkeep/internal/edumfa"
	"github.com/realmkeep/realmkeep/internal/fault"
	"github.com/realmkeep/realmkeep/internal/snapshot"
)

// push makes eduMFA have a configuration, or a part of it.
type push struct {
	link *snapshot.Link
	want edumfa.Config
	// only, unless nil, are the subjects to mend. Other differences stay.
	only map[Subject]bool
	// force deletes a realm although it has tokens.
	force bool
	// renewed are resolvers to make anew, so that no setting of the old ones is left.
	renewed []string
	// say, if set, is told each step before it is taken.
	say func(string)
}

// step is one call that changes something.
type step struct {
	subject Subject
	verb    string
	take    func(context.Context) error
}

func (s step) String() string { return s.verb + " " + s.subject.String() }

// run reads back what eduMFA has in the end.
func (p push) run(ctx context.Context) error {
	steps, err := p.readPlan(ctx)
	if err != nil {
		return err
	}
	for _, s := range steps {
		if p.say != nil {
			p.say(s.String())
		}
		err := s.take(ctx)
		if errors.Is(err, edumfa.ErrAway) && p.hasArrived(ctx, s.subject) {
			continue
		}
		if err != nil {
			return fmt.Errorf("%s: %w", s.subject, err)
		}
	}
	if len(steps) == 0 {
		return nil
	}
	have, err := readConfig(ctx, p.link, p.want)
	if left := p.differences(have); err == nil && len(left) > 0 {
		return &edumfa.RefusedError{Message: "it did not store what it was sent: " + left[0].String()}
	}
	return err
}

// hasArrived is for a call that got no answer.
func (p push) hasArrived(ctx context.Context, subject Subject) bool {
	have, err := readConfig(ctx, p.link, p.want)
	isLeft := func(d difference) bool { return d.Subject == subject }
	return err == nil && p.renewed == nil && !slices.ContainsFunc(p.differences(have), isLeft)
}

func (p push) differences(have edumfa.Config) []difference {
	return slices.DeleteFunc(differences(have, p.want), func(d difference) bool { return p.only != nil && !p.only[d.Subject] })
}

func (p push) readPlan(ctx context.Context) ([]step, error) {
	have, err := readConfig(ctx, p.link, p.want)
	if err != nil {
		return nil, err
	}
	for _, d := range p.differences(have) {
		if d.Kind != Realm || !d.isExtra || p.force {
			continue
		}
		hasTokens, err := p.link.Client.HasTokensIn(ctx, d.Name)
		if err != nil {
			return nil, err
		}
		if hasTokens {
			return nil, fault.RealmInUse.New("the realm %s has tokens in eduMFA, which would lose their owners", d.Name).For(fault.RealmHasTokens)
		}
	}
	return p.plan(have), nil
}

// plan puts what restricts before what lets users in, and what cannot be undone last.
func (p push) plan(have edumfa.Config) []step {
	saved, deleted := map[Kind][]string{}, map[Kind][]string{}
	for _, d := range p.differences(have) {
		if d.isExtra {
			deleted[d.Kind] = append(deleted[d.Kind], d.Name)
		} else {
			saved[d.Kind] = append(saved[d.Kind], d.Name)
		}
	}
	saved[Resolver] = slices.Compact(slices.Sorted(slices.Values(append(saved[Resolver], p.renewed...))))
	replaced := slices.DeleteFunc(slices.Clone(saved[Resolver]), func(name string) bool {
		theirs, isThere := have.Resolvers[name]
		return !isThere || !slices.Contains(p.renewed, name) && theirs.Type == p.want.Resolvers[name].Type
	})
	emptied := realmsHolding(have, replaced)
	for _, name := range emptied {
		if _, stays := p.want.Realms[name]; stays && !slices.Contains(saved[Realm], name) {
			saved[Realm] = append(saved[Realm], name)
		}
	}

	var steps []step
	add := func(verb string, kind Kind, names []string, take func(ctx context.Context, name string) error) {
		for _, name := range names {
			steps = append(steps, step{Subject{kind, name}, verb, func(ctx context.Context) error { return take(ctx, name) }})
		}
	}
	client := p.link.Client
	// The link's rights come first. The policy for barred users waits for the resolvers that know their state.
	ordinary, own := splitOff(saved[Policy], linkPolicy)
	ordinary, barred := splitOff(ordinary, barredPolicy)
	add("save", Policy, append(own, ordinary...), p.savePolicy)
	// eduMFA changes no resolver's type, and deletes none that is in a realm.
	add("empty", Realm, emptied, func(ctx context.Context, name string) error { return client.SaveRealm(ctx, name, nil) })
	add("delete the old", Resolver, replaced, client.DeleteResolver)
	add("save", Resolver, saved[Resolver], p.saveResolver)
	add("save", Policy, barred, p.savePolicy)
	add("save", Realm, saved[Realm], p.saveRealm)
	add("delete", Policy, deleted[Policy], client.DeletePolicy)
	add("delete", Realm, deleted[Realm], client.DeleteRealm)
	add("delete", Resolver, deleted[Resolver], client.DeleteResolver)
	// eduMFA picks a default by itself when a realm comes or goes.
	if len(saved[defaultRealm])+len(saved[Realm])+len(deleted[Realm]) > 0 && (p.only == nil || p.only[Subject{Kind: defaultRealm}]) {
		add("set", defaultRealm, []string{""}, func(ctx context.Context, _ string) error { return client.SetDefaultRealm(ctx, p.want.DefaultRealm()) })
	}
	return steps
}

func (p push) savePolicy(ctx context.Context, name string) error {
	return p.link.Client.SavePolicy(ctx, p.want.Policies[name])
}

func (p push) saveResolver(ctx context.Context, name string) error {
	return p.link.Client.SaveResolver(ctx, name, p.want.Resolvers[name])
}

func (p push) saveRealm(ctx context.Context, name string) error {
	return p.link.Client.SaveRealm(ctx, name, p.want.Realms[name].Members)
}

func splitOff(names []string, one string) (others, found []string) {
	if i := slices.Index(names, one); i >= 0 {
		return slices.Concat(names[:i], names[i+1:]), []string{one}
	}
	return names, nil
}

func realmsHolding(config edumfa.Config, resolvers []string) (names []string) {
	for _, name := range slices.Sorted(maps.Keys(config.Realms)) {
		if slices.ContainsFunc(config.Realms[name].Members, func(m edumfa.Member) bool { return slices.Contains(resolvers, m.Name) }) {
			names = append(names, name)
		}
	}
	return names
}

// Fault gives an error of a call to eduMFA its client-safe form. Any other is returned as it is.
func Fault(err error) error {
	if errors.Is(err, edumfa.ErrAway) {
		return fault.Unavailable.New("the MFA server is unavailable; try again later").Because(err)
	}
	if _, isRefusal := errors.AsType[*edumfa.RefusedError](err); isRefusal {
		return fault.ConfigRefused.New("%v", err).Because(err)
	}
	return err
}
