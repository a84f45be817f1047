package mfalink

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"maps"
	"net/netip"
	"regexp"
	"slices"
	"strings"

	"github.com/realmkeep/realmkeep/internal/edumfa"
	"github.com/realmkeep/realmkeep/internal/ldapschema"
	"github.com/realmkeep/realmkeep/internal/snapshot"
)

// Target is the eduMFA to link, as the operator describes it.
type Target struct {
	URL, Admin, Password string
	// LDAPURL and LDAPCA are as eduMFA's host sees them. LDAPBase is asked of the door unless it is given.
	LDAPURL, LDAPCA, LDAPBase string
	Clients                   []netip.Prefix
}

// linking is one run of the command link.
type linking struct {
	Operator
	current *snapshot.Snapshot
	link    *snapshot.Link
	want    mirror
	// theirResolvers are those that eduMFA had at the start.
	theirResolvers map[string]edumfa.Resolver
	// tokens is how many of them the checks could see.
	tokens int
}

// Link checks all that it can, and then makes eduMFA read its users from the LDAP door. It can be run again.
func (o Operator) Link(ctx context.Context, target Target) error {
	var link *snapshot.Link
	err := o.alone(ctx, func(current *snapshot.Snapshot) (err error) {
		l := &linking{Operator: o, current: current}
		if err := l.open(target); err != nil {
			return err
		}
		link = l.link
		return l.run(ctx)
	})
	if err != nil || o.DryRun {
		return err
	}
	if err := o.copyAttributes(ctx, link, false); err != nil {
		return fmt.Errorf("%w\nThe link stands. Restart eduMFA, and run realmkeep mfa sync for the attributes", err)
	}
	o.say(`Linked. Next:
  1. %s
  2. Send every client of eduMFA to realmkeep's address, and let only realmkeep's nodes reach eduMFA.
  3. Give each of eduMFA's other local administrators an account here with the same password, with realmkeep admin add.
  4. Check with realmkeep mfa status.
A user who is switched off is refused by /validate, but not where a check names only a serial, nor by WebAuthn
without a name, nor by eduMFA's own /auth.`, restartNotice)
	return nil
}

func (l *linking) open(target Target) (err error) {
	if target.Admin == "" || regexp.QuoteMeta(target.Admin) != target.Admin || strings.ContainsAny(target.Admin, "@, ") {
		return errors.New("--admin must name a local administrator of eduMFA, without @, dots or other signs of a pattern")
	}
	settings := snapshot.LinkSettings{
		Phase: snapshot.Linking, URL: strings.TrimRight(target.URL, "/"), Admin: target.Admin, Password: target.Password,
		LDAPURL: target.LDAPURL, LDAPCA: target.LDAPCA, LDAPBase: target.LDAPBase, Clients: target.Clients,
		BindPassword: rand.Text() + rand.Text(),
		Originals:    map[string]snapshot.OriginalResolver{}, ReplacedPolicies: map[string]edumfa.Policy{},
	}
	if earlier := l.current.Link; earlier != nil {
		settings.BindPassword = earlier.BindPassword
		maps.Copy(settings.Originals, earlier.Originals)
		maps.Copy(settings.ReplacedPolicies, earlier.ReplacedPolicies)
	}
	if l.link, err = snapshot.OpenLink(settings); err != nil {
		return fmt.Errorf("--url: %w", err)
	}
	return nil
}

func (l *linking) run(ctx context.Context) error {
	have, err := l.check(ctx)
	if err != nil {
		return err
	}
	l.warn(l.current)
	l.announceStandIns()
	// Resolvers that are right stay, so that a run which only brings a new password interrupts nobody.
	isWhole := l.current.Link != nil && l.current.Link.Phase == snapshot.Linked
	isResolver := func(d difference) bool { return d.Kind == Resolver && d.fields != nil }
	p := push{link: l.link, want: l.want.Config, force: l.Force, say: l.sayStep}
	if !isWhole || slices.ContainsFunc(differences(have, l.want.Config), isResolver) {
		p.renewed = slices.Collect(maps.Keys(l.want.Resolvers))
	}

	l.say("The plan:")
	l.list(p.plan(have))
	l.sayStep("copy the custom attributes")
	if p.renewed != nil {
		l.say("eduMFA must take no requests while this runs, since its realms are empty for a moment.")
	}
	if l.DryRun {
		l.say("This was a dry run: nothing was changed.")
		return nil
	}

	l.keepOriginals(have)
	l.keepReplacedPolicies(have)
	if err := l.begin(ctx, have); err != nil {
		return err
	}
	l.say("Linking:")
	if err := p.run(ctx); err != nil {
		return fmt.Errorf("%w\nThe link is half made. Run this command again, or undo it with realmkeep mfa unlink", err)
	}
	l.link.Phase = snapshot.Linked
	return l.store(ctx, "link", &l.link.LinkSettings)
}

func (l *linking) keepOriginals(have edumfa.Config) {
	for name, here := range l.current.Resolvers {
		there, isThere := have.Resolvers[name]
		if isThere && !strings.HasPrefix(string(there.Settings["BINDDN"]), ldapschema.LinkDN("")) { // Under any base.
			l.link.Originals[name] = snapshot.OriginalResolver{There: there, Here: here.Settings}
		}
	}
}

// begin stores the link and gives it its rights. It makes the checks that need those, and takes both back if one fails.
func (l *linking) begin(ctx context.Context, have edumfa.Config) error {
	if err := l.store(ctx, "link", &l.link.LinkSettings); err != nil {
		return err
	}
	err := l.link.Client.SavePolicy(ctx, rightsOfLink(l.link.Admin))
	if err == nil {
		err = l.checkWithRights(ctx)
	}
	if err == nil {
		return nil
	}
	ctx = context.WithoutCancel(ctx)
	if earlier := l.current.Link; earlier != nil {
		return errors.Join(err, l.store(ctx, "link", &earlier.LinkSettings))
	}
	if _, hadRights := have.Policies[linkPolicy]; !hadRights {
		err = errors.Join(err, l.returnRights(ctx))
	}
	return errors.Join(err, l.store(ctx, "link", nil))
}
