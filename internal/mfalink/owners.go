package mfalink

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/realmkeep/realmkeep/internal/edumfa"
	"github.com/realmkeep/realmkeep/internal/store"
	"github.com/realmkeep/realmkeep/realm"
	"github.com/realmkeep/realmkeep/resolver"
)

// maxListed bounds each kind of problem in a report.
const maxListed = 20

// ownerReport has a line for each owner of a token whom the link would not leave as they are.
type ownerReport struct {
	// mistaken are those whose token could become another's. No force helps.
	mistaken []string
	// lost are those whom eduMFA would no longer find.
	lost []string
}

// checkOwners makes sure that each token will still be its owner's when eduMFA asks this service who has that id.
func (l *linking) checkOwners(ctx context.Context) (problems []string, err error) {
	if l.current.Link != nil {
		return nil, nil // The ids there are ours already.
	}
	l.tokens = 0
	var report ownerReport
	checked, shown := map[store.Identity]bool{}, time.Now()
	for token, err := range l.link.Client.Tokens(ctx, nil) {
		if err != nil {
			return nil, err
		}
		l.tokens++
		if time.Since(shown) >= 5*time.Second {
			shown = time.Now()
			l.say("  checked the owners of %d tokens", l.tokens)
		}
		owner := store.Identity{Resolver: token.Resolver, UserID: string(token.UserID)}
		// An unlink has left tokens of local users, whose ids are ours.
		_, isThere := l.theirResolvers[owner.Resolver]
		if !isThere || owner.UserID == "" || token.Name == "" || checked[owner] {
			continue
		}
		checked[owner] = true
		if err := l.checkOwner(ctx, token, &report); err != nil {
			return nil, err
		}
	}

	problems, lost := firstOf(report.mistaken), firstOf(report.lost)
	if l.Force {
		l.sayForced(lost)
	} else if len(lost) > 0 {
		problems = slices.Concat(problems, lost, []string{"unassign those tokens, or add --force; only a check by serial alone will then take them"})
	}
	return problems, nil
}

func (l *linking) checkOwner(ctx context.Context, token edumfa.OwnedToken, report *ownerReport) error {
	whose := fmt.Sprintf("the token %s is that of %q with the id %q in %s", token.Serial, token.Name, token.UserID, token.Resolver)
	here := l.current.Resolvers[token.Resolver]
	if here == nil {
		report.lost = append(report.lost, whose+", and that resolver is not here")
		return nil
	}
	if here.Broken {
		// Once it is mended it may have other ids, and nothing would compare them any more.
		report.mistaken = append(report.mistaken, whose+", which is unavailable here; mend that resolver, or unassign the token")
		return nil
	}
	switch ours, err := here.Source.Find(ctx, token.Name, realm.Fresh); {
	case resolver.IsOutage(err):
		return err
	case err != nil:
		report.mistaken = append(report.mistaken, whose+", and here there is not exactly one such user")
	case ours.ID != string(token.UserID):
		report.mistaken = append(report.mistaken, fmt.Sprintf("%s, who here has the id %q", whose, ours.ID))
	case strings.ContainsAny(ours.ID, "()*"):
		report.lost = append(report.lost, whose+", and eduMFA cannot ask for an id with brackets or a star")
	}
	return nil
}

func firstOf(lines []string) []string {
	if len(lines) <= maxListed {
		return lines
	}
	return append(lines[:maxListed], fmt.Sprintf("and so for %d more owners", len(lines)-maxListed))
}
