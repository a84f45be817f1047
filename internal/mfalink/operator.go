package mfalink

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/realmkeep/realmkeep/internal/audit"
	"github.com/realmkeep/realmkeep/internal/fault"
	"github.com/realmkeep/realmkeep/internal/snapshot"
	"github.com/realmkeep/realmkeep/internal/store"
	"github.com/realmkeep/realmkeep/internal/text"
)

// Operator has the commands on the link. They run on the host, bound by no policy.
type Operator struct {
	Manager *snapshot.Manager
	// Out gets the plan, the progress and what to do next.
	Out io.Writer
	// DryRun changes nothing. Force goes on where something in eduMFA is lost.
	DryRun, Force bool
}

var errNoLink = errors.New("no MFA server is linked; realmkeep mfa link does that")

const restartNotice = "Restart eduMFA now: its workers keep their old resolvers until then."

func (o Operator) say(format string, args ...any) { fmt.Fprintf(o.Out, format+"\n", args...) }

func (o Operator) sayStep(step string) { o.say("  %s", step) }

// alone runs a command on the latest configuration, which nothing else changes meanwhile.
func (o Operator) alone(ctx context.Context, command func(*snapshot.Snapshot) error) error {
	lease, err := lockConfig(ctx, o.Manager)
	if err != nil {
		return err
	}
	defer lease.Release(ctx)
	current, err := o.Manager.Latest(ctx)
	if err != nil {
		return err
	}
	defer current.Release()
	err = command(current)
	if fault.Is(err, fault.RealmInUse) {
		return fmt.Errorf("%w; add --force to delete it all the same", err)
	}
	return err
}

// store saves the link, or for nil deletes it. Running nodes follow within a second.
func (o Operator) store(ctx context.Context, command string, settings *snapshot.LinkSettings) error {
	return o.Manager.Change(ctx, snapshot.Edit{
		Apply: func(ctx context.Context, tx *store.Tx, _ *snapshot.Snapshot) error {
			if settings == nil {
				return tx.SetLink(ctx, "")
			}
			return snapshot.SaveLink(ctx, tx, o.Manager.Ring, *settings)
		},
		Finish: func(ctx context.Context, tx *store.Tx, _ *snapshot.Snapshot) error {
			info := "there is no link"
			if settings != nil {
				info = fmt.Sprintf("%s: %s", settings.URL, settings.Phase)
			}
			return tx.Audit(ctx, audit.OfCommand("mfa "+command, info))
		},
	})
}

// Status prints every difference, and fails if there is one.
func (o Operator) Status(ctx context.Context) error {
	return o.alone(ctx, func(current *snapshot.Snapshot) error {
		if current.Link == nil {
			return errNoLink
		}
		o.say("Linked to %s as %s. It reads users from %s.", current.Link.URL, current.Link.Admin, current.Link.LDAPURL)
		lines, err := Check(ctx, current)
		for _, line := range lines {
			o.sayStep(line)
		}
		o.warn(current)
		if err != nil {
			return err
		}
		if current.Link.Phase != snapshot.Linked {
			return errors.New("the link is not whole")
		}
		if len(lines) > 0 {
			return fmt.Errorf("there is something to mend (%d); realmkeep mfa sync makes eduMFA's configuration as it is here", len(lines))
		}
		o.say("Resolvers, realms and policies are the same on both sides.")
		return nil
	})
}

var riskyActions = map[string]string{
	"passOnNoUser": "eduMFA accepts any password for a name that nobody has, such as a deleted user's",
	"remote_user":  "it stops working, since Remote-User is not passed on",
}

func (o Operator) warn(current *snapshot.Snapshot) {
	for _, p := range current.Stored.Policies {
		for _, action := range p.Actions {
			if risk := riskyActions[action.Name]; risk != "" && p.Active {
				o.say("Warning: the policy %q has %s: %s.", p.Name, action.Name, risk)
			}
		}
	}
}

// Sync makes eduMFA's configuration and custom attributes as they are here.
func (o Operator) Sync(ctx context.Context) error {
	var link *snapshot.Link
	needsRestart := false
	err := o.alone(ctx, func(current *snapshot.Snapshot) error {
		if link = current.Link; link == nil {
			return errNoLink
		}
		if link.Phase != snapshot.Linked {
			return errHalfDone
		}
		want := mirrorOf(current, link.LinkSettings)
		if problems := want.problems(); problems != nil {
			return stopFor(problems)
		}
		p := push{link: link, want: want.Config, force: o.Force, say: o.sayStep}
		steps, err := p.readPlan(ctx)
		if err != nil {
			return err
		}
		needsRestart = slices.ContainsFunc(steps, func(s step) bool { return s.subject.Kind == Resolver })
		o.say("Resolvers, realms and policies: %s.", text.Plural(int64(len(steps)), "step"))
		if o.DryRun || len(steps) == 0 {
			o.list(steps)
			return nil
		}
		if err := p.run(ctx); err != nil {
			return err
		}
		return o.store(ctx, "sync", &link.LinkSettings)
	})
	if err != nil {
		return err
	}
	if err := o.copyAttributes(ctx, link, true); err != nil {
		return err
	}
	if o.DryRun {
		o.say("This was a dry run: nothing was changed.")
	} else if needsRestart {
		o.say(restartNotice)
	}
	return nil
}

func (o Operator) list(steps []step) {
	for _, s := range steps {
		o.sayStep(s.String())
	}
}

func stopFor(problems []string) error {
	return errors.New("nothing was changed:\n  " + strings.Join(problems, "\n  "))
}
