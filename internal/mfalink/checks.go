package mfalink

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"net/http"
	"slices"
	"strings"

	"github.com/realmkeep/realmkeep/internal/edumfa"
	"github.com/realmkeep/realmkeep/internal/snapshot"
	"github.com/realmkeep/realmkeep/policy"
)

// check returns eduMFA's configuration, or all that stands in the link's way.
func (l *linking) check(ctx context.Context) (have edumfa.Config, err error) {
	l.say("Checking eduMFA's login, the LDAP door, the policies and the owners of the tokens.")
	login, err := l.link.Client.LogIn(ctx)
	if err != nil {
		return have, fmt.Errorf("nothing was changed: %w", err)
	}
	var problems []string
	if err := l.findBase(); err != nil {
		problems = append(problems, err.Error())
	}
	if !hasAdminPolicy(l.current) {
		problems = append(problems, errNoAdminPolicy.Error())
	}
	l.want = mirrorOf(l.current, l.link.LinkSettings)
	problems = append(problems, l.want.problems()...)

	hasBorrowed, err := l.borrowRights(ctx, login)
	if err != nil {
		return have, err
	}
	if hasBorrowed {
		defer func() {
			delete(have.Policies, linkPolicy)
			err = errors.Join(err, l.returnRights(ctx))
		}()
	}
	if have, err = readConfig(ctx, l.link, l.want.Config); err != nil {
		return have, err
	}
	l.theirResolvers = have.Resolvers
	proxies, err := checkProxies(ctx, l.link.Client)
	if err != nil {
		return have, err
	}
	if proxies != "" {
		problems = append(problems, proxies)
	}
	// A run that was broken off has passed these, and has changed what they look at.
	if earlier := l.current.Link; earlier == nil || earlier.Phase == snapshot.Linked {
		problems = append(problems, l.conflicts(have)...)
	}
	owners, err := l.checkOwners(ctx)
	if problems = append(problems, owners...); err == nil && problems != nil {
		err = stopFor(problems)
	}
	return have, err
}

// borrowRights saves the link's policy for the time of the checks, if its administrator cannot read without it.
func (l *linking) borrowRights(ctx context.Context, login edumfa.Login) (bool, error) {
	if !slices.ContainsFunc(readingRights, func(right string) bool { return !slices.Contains(login.Rights, right) }) {
		return false, nil
	}
	policies, err := l.link.Client.Policies(ctx)
	if err == nil && (policies[linkPolicy].Active || !policy.CloseScope(slices.Collect(maps.Values(policies)), policy.ScopeAdmin)) {
		return false, nil
	}
	l.say("For these checks, %s gets the policy %s in eduMFA, and loses it again.", l.link.Admin, linkPolicy)
	if err := l.link.Client.SavePolicy(ctx, rightsOfLink(l.link.Admin)); err != nil {
		if edumfa.HasStatus(err, http.StatusForbidden) {
			return false, fmt.Errorf("nothing was changed: %s needs policywrite in eduMFA: %w", l.link.Admin, err)
		}
		return false, errors.Join(err, errRightsLeft)
	}
	return true, nil
}

var errRightsLeft = fmt.Errorf("nothing is linked, but eduMFA may still have the policy %s: run this command again, or delete it there", linkPolicy)

func (l *linking) returnRights(ctx context.Context) error {
	if err := l.link.Client.DeletePolicy(context.WithoutCancel(ctx), linkPolicy); err != nil {
		return errors.Join(err, errRightsLeft)
	}
	return nil
}

// conflicts lists what the link would overwrite or delete in eduMFA.
func (l *linking) conflicts(have edumfa.Config) (lines []string) {
	for _, d := range differences(have, l.want.Config) {
		if !l.isConflict(d, have) {
			continue
		}
		line := d.String()
		if d.Kind == Resolver {
			if kind := have.Resolvers[d.Name].Type; !slices.Contains(theirTypes, kind) {
				line += fmt.Sprintf(", and its type %s is not supported here", kind)
			}
		}
		lines = append(lines, line)
	}
	if lines == nil {
		return nil
	}
	if !l.Force {
		return append(lines, "change those in eduMFA or import its export again, or add --force to make those as they are here; unlink does not undo that")
	}
	l.sayForced(lines)
	return nil
}

func (l *linking) sayForced(lines []string) {
	for _, line := range lines {
		l.say("Forced: %s.", line)
	}
}

func (l *linking) isConflict(d difference, have edumfa.Config) bool {
	switch {
	case d.isMissing, d.Kind == Policy && (strings.HasPrefix(d.Name, reservedPrefix) || l.want.unsendable[d.Name] != nil):
		return false
	case d.isExtra:
		return true
	case d.Kind == Policy:
		theirs := have.Policies[d.Name]
		return !IsStandIn(theirs) && !isAsHere(l.current, l.link.Admin, theirs)
	case d.Kind == Realm:
		theirs, _ := orderOf(have.Realms[d.Name])
		// An unlink has taken out those that eduMFA cannot read.
		isUnreadable := func(name string) bool {
			return !slices.Contains(theirs, name) && !slices.Contains(theirTypes, l.current.Resolvers[name].Type)
		}
		return !slices.Equal(theirs, slices.DeleteFunc(l.current.Realms.Realm(d.Name).Resolvers(), isUnreadable))
	}
	return d.Kind == defaultRealm && have.DefaultRealm() != ""
}

// checkWithRights has the checks that need the link to be stored, and its policy to be in force.
func (l *linking) checkWithRights(ctx context.Context) error {
	if err := l.bindAtDoor(); err != nil {
		return stopFor([]string{err.Error()})
	}
	if problem := l.testDoorFromThere(ctx); problem != "" {
		return stopFor([]string{fmt.Sprintf("eduMFA cannot use the LDAP door at %s: %.300s", l.link.LDAPURL, problem)})
	}
	// The administrator's own policies may have hidden some realms' tokens.
	count, err := l.link.Client.CountTokens(ctx)
	if err != nil || count == l.tokens {
		return err
	}
	problems, err := l.checkOwners(ctx)
	if problems != nil {
		return stopFor(problems)
	}
	return err
}
