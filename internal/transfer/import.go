// Package transfer holds the use cases that bring configuration in and out on the host, where no policy
// binds.
package transfer

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/realmkeep/realmkeep/internal/fault"
	"github.com/realmkeep/realmkeep/internal/mfalink"
	"github.com/realmkeep/realmkeep/internal/rekey"

	"github.com/realmkeep/realmkeep/internal/audit"
	"github.com/realmkeep/realmkeep/internal/snapshot"
	"github.com/realmkeep/realmkeep/internal/store"
	"github.com/realmkeep/realmkeep/internal/transfer/configfile"
)

// Options vary an import.
type Options struct {
	// DryRun changes nothing.
	DryRun bool
	// Prune removes what the file lacks.
	Prune bool
	// Force lets an import open a scope, delete custom attributes with their realm or resolver, and delete a realm that has tokens.
	Force bool
	// Rekey moves what is kept about users by login name, where a resolver's ids come from elsewhere now.
	Rekey bool
}

// Report says what an import did. Each list has lines such as `realm "campus"`.
type Report struct {
	Added, Changed, Removed []string
	Unchanged               int
	configfile.Notes

	// realms and resolvers are the names that exist afterwards.
	realms, resolvers map[string]bool
}

func (r *Report) changes() int { return len(r.Added) + len(r.Changed) + len(r.Removed) }

// record notes one thing of the file, and reports whether it has to be saved.
func (r *Report) record(kind, name string, exists bool, differences []string) bool {
	switch {
	case !exists:
		r.Added = append(r.Added, named(kind, name))
	case len(differences) > 0:
		r.Changed = append(r.Changed, named(kind, name)+": "+strings.Join(differences, ", "))
	default:
		r.Unchanged++
		return false
	}
	return true
}

func named(kind, name string) string { return fmt.Sprintf("%s %q", kind, name) }

// importer is one import, within its transaction.
type importer struct {
	Options
	Report
	manager *snapshot.Manager
	file    *configfile.File
	tx      *store.Tx
	before  *snapshot.Snapshot
	// skipped are the file's resolvers that are left out.
	skipped map[string]bool
	// rekeys are by resolver.
	rekeys map[string]*rekey.Plan
	// refusals stop the import. They are collected, so that all are reported at once.
	refusals []error
}

var errRollBack = errors.New("there is nothing to commit")

// Import brings a file's resolvers, realms and policies in as one transaction. One that changes nothing
// writes nothing, not even an audit row.
func Import(ctx context.Context, manager *snapshot.Manager, file *configfile.File, options Options) (*Report, error) {
	if options.Prune && len(file.Missing) > 0 {
		return nil, fmt.Errorf("--prune needs a whole file, and this one lacks the section %s; if it is meant to be empty, write it so",
			strings.Join(file.Missing, " and "))
	}
	im := &importer{Options: options, manager: manager, file: file, skipped: map[string]bool{}}
	if err := im.planRekeys(ctx); err != nil {
		return nil, err
	}
	err := mfalink.Change{Edit: snapshot.Edit{Apply: im.apply, Finish: im.finish}, Force: options.Force}.Make(ctx, manager)
	if fault.Is(err, fault.RealmInUse) {
		return nil, fmt.Errorf("%w; add it to the file, or add --force", err)
	}
	if err != nil && !errors.Is(err, errRollBack) {
		return nil, err
	}
	slices.Sort(im.LeftOut)
	slices.Sort(im.Warnings)
	im.Warnings = slices.Compact(im.Warnings)
	return &im.Report, nil
}

func (im *importer) apply(ctx context.Context, tx *store.Tx, before *snapshot.Snapshot) error {
	im.tx, im.before = tx, before
	im.Report = Report{} // A link to the MFA server has it rehearsed first.
	im.LeftOut, im.Warnings = slices.Clone(im.file.Notes.LeftOut), slices.Clone(im.file.Notes.Warnings)
	steps := []func(context.Context) error{im.saveResolvers, im.saveRealms, im.savePolicies}
	if im.Prune {
		steps = append(steps, im.pruneRealms, im.pruneResolvers, im.prunePolicies)
	} else {
		im.noteStrays()
	}
	for _, step := range steps {
		if err := step(ctx); err != nil {
			return err
		}
		if len(im.refusals) > 0 { // The next step builds on this one.
			return errors.Join(im.refusals...)
		}
	}
	return nil
}

// noteStrays points out what only --prune would remove, since it may be access that was revoked.
func (im *importer) noteStrays() {
	note := func(section, name string, inFile bool) {
		if !inFile && !slices.Contains(im.file.Missing, section) {
			im.Warnf("%s: it is not in the file, and stays in force; --prune removes it", named(section, name))
		}
	}
	for _, r := range im.before.Stored.Realms {
		note("realm", r.Name, im.hasRealm(r.Name))
	}
	for _, p := range im.before.Stored.Policies {
		note("policy", p.Name, im.hasPolicy(p.Name) || !p.Active)
	}
}

func (im *importer) finish(ctx context.Context, tx *store.Tx, after *snapshot.Snapshot) error {
	im.realms, im.resolvers = map[string]bool{}, map[string]bool{}
	for _, stored := range after.Stored.Realms {
		im.realms[stored.Name] = true
	}
	for name := range after.Resolvers {
		im.resolvers[name] = true
	}
	if err := errors.Join(im.checkScopes(after), im.checkAdministrators(ctx, after)); err != nil {
		return err
	}
	if im.DryRun || im.changes() == 0 {
		return errRollBack
	}
	var parts []string
	addPart := func(verb string, lines []string) {
		if len(lines) > 0 {
			parts = append(parts, verb+" "+strings.Join(lines, "; "))
		}
	}
	addPart("removed", im.Removed)
	addPart("changed", im.Changed)
	addPart("added", im.Added)
	return tx.Audit(ctx, audit.OfCommand("import", strings.Join(parts, "; ")))
}
