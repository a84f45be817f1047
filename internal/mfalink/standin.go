package mfalink

import (
	"crypto/sha256"
	"fmt"

	"github.com/realmkeep/realmkeep/internal/edumfa"
	"github.com/realmkeep/realmkeep/internal/snapshot"
	"github.com/realmkeep/realmkeep/policy"
)

// This file has the stand-ins, which eduMFA gets for policies that it would misread and does not need.

// StandInAction is all that a stand-in has. It closes its scope, and grants nothing.
const StandInAction = "realmkeep_only"

// IsStandIn reports whether a policy of eduMFA's only holds the place of one here.
func IsStandIn(p edumfa.Policy) bool {
	return len(p.Actions) == 1 && p.Actions[0].Name == StandInAction
}

func standInFor(p policy.Policy) edumfa.Policy {
	standIn := edumfa.Policy{Name: p.Name, Scope: p.Scope, Actions: []policy.Action{{Name: StandInAction}}, Priority: p.Priority, Active: p.Active}
	if !theirNames.MatchString(p.Name) {
		standIn.Name = fmt.Sprintf("%sonly-%.8x", reservedPrefix, sha256.Sum256([]byte(p.Name)))
	}
	return standIn
}

// isAsHere reports whether a policy of eduMFA's is written like its namesake here, however it reads that.
func isAsHere(current *snapshot.Snapshot, admin string, theirs edumfa.Policy) bool {
	ours, isHere := current.Policy(theirs.Name)
	return isHere && differingFields(sparing(admin, respelled(theirs)), sparing(admin, respelled(ours))) == nil
}

// announceStandIns says which policies stop working in eduMFA, and why.
func (l *linking) announceStandIns() {
	for _, ours := range l.current.Stored.Policies {
		if misreading := misreadingOf(ours); misreading != "" {
			l.say("The policy %q holds only here. eduMFA gets a stand-in that grants nothing, since %s.", ours.Name, misreading)
		}
	}
}

// keepReplacedPolicies notes those that stand-ins are about to overwrite.
func (l *linking) keepReplacedPolicies(have edumfa.Config) {
	for name, theirs := range have.Policies {
		if IsStandIn(l.want.Policies[name]) && !IsStandIn(theirs) {
			l.link.ReplacedPolicies[name] = theirs
		}
	}
}

// afterStandIn returns the policy that a stand-in replaced, unless that differs from the one here by now.
// Otherwise the stand-in stays, since deleting it could open its scope.
func (o Operator) afterStandIn(current *snapshot.Snapshot, standIn edumfa.Policy) edumfa.Policy {
	link := current.Link
	if replaced, isKept := link.ReplacedPolicies[standIn.Name]; isKept && isAsHere(current, link.Admin, replaced) {
		return replaced
	}
	o.say("Warning: eduMFA's policy %q is a stand-in that closes the scope %s and grants nothing. Rewrite or delete it there.", standIn.Name, standIn.Scope)
	return standIn
}
