package main

import (
	"errors"
	"fmt"
	"io"
	"maps"
	"path/filepath"
	"slices"
	"time"

	"github.com/spf13/cobra"

	"github.com/realmkeep/realmkeep/internal/app"
	"github.com/realmkeep/realmkeep/internal/transfer"
	"github.com/realmkeep/realmkeep/internal/transfer/configfile"
	"github.com/realmkeep/realmkeep/internal/transfer/edumfadb"
)

type importFlags struct {
	storageFlags
	transfer.Options
	edumfaDB string
}

func newImportCommand() *cobra.Command {
	var f importFlags
	cmd := &cobra.Command{
		Use:   "import FILE",
		Short: "Read resolvers, realms and policies from eduMFA's export or our own; - is standard input",
		Long: "Read resolvers, realms and policies from what \"edumfa-manage config exporter\" or \"realmkeep export\" wrote:\n" +
			"a Python literal, JSON or YAML. It is one transaction, works beside a running service, and changes nothing\n" +
			"when it is run again. FILE may be - for standard input, and may be left out with --edumfa-db.",
		Example: "  realmkeep import --data /var/lib/realmkeep --edumfa-db sqlite:////etc/edumfa/data.sqlite export.txt",
		Args:    cobra.MaximumNArgs(1),
		RunE:    f.run,
	}
	flags := cmd.Flags()
	f.addTo(flags)
	flags.BoolVar(&f.DryRun, "dry-run", false, "only print what would be done")
	flags.BoolVar(&f.Prune, "prune", false, "remove the resolvers, realms and policies that the file lacks")
	flags.BoolVar(&f.Force, "force", false, "go on although a scope loses its last policy, or --prune deletes custom attributes or a realm with tokens")
	flags.BoolVar(&f.Rekey, "rekey", false, "move what is kept about users by login name, where a resolver's ids change")
	flags.StringVar(&f.edumfaDB, "edumfa-db", "", "`URL` of eduMFA's database, to copy the custom attributes from; it is only read")
	return cmd
}

func (f *importFlags) run(cmd *cobra.Command, args []string) error {
	file, err := f.readFile(cmd, args)
	if err != nil {
		return fmt.Errorf("nothing was imported:\n%w", err)
	}
	var source *edumfadb.DB
	if f.edumfaDB != "" {
		if source, err = edumfadb.Open(cmd.Context(), f.edumfaDB); err != nil {
			return fmt.Errorf("nothing was imported: --edumfa-db: %w", err)
		}
		defer source.Close()
	}
	storage := f.storage()
	if f.DryRun {
		var cleanUp func()
		if storage, cleanUp, err = storage.OrScratch(cmd.Context()); err != nil {
			return err
		}
		defer cleanUp()
	}
	return withApp(cmd, storage, len(args) > 0, func(service *app.App) error {
		report, err := transfer.Import(cmd.Context(), service.Snapshots, file, f.Options)
		if err != nil {
			return fmt.Errorf("nothing was imported:\n%w", err)
		}
		if len(args) > 0 {
			printReport(cmd.OutOrStdout(), report)
		}
		if source != nil {
			err = f.copyAttributes(cmd, source, transfer.AttributeCopy{Store: service.Host.Store, After: report, DryRun: f.DryRun})
		}
		if f.DryRun {
			fmt.Fprintln(cmd.OutOrStdout(), "This was a dry run: nothing was changed.")
		}
		return err
	})
}

func (f *importFlags) readFile(cmd *cobra.Command, args []string) (*configfile.File, error) {
	if len(args) == 0 {
		if f.edumfaDB == "" || f.Prune {
			return nil, errors.New("name the FILE to import")
		}
		return &configfile.File{}, nil
	}
	input, err := openInput(cmd, args[0])
	if err != nil {
		return nil, err
	}
	defer input.Close()
	return configfile.Read(input, filepath.Dir(args[0]), app.BuiltInTypes(nil))
}

func printReport(w io.Writer, report *transfer.Report) {
	show := func(label string, lines []string) {
		for _, line := range lines {
			fmt.Fprintf(w, "%-9s %s\n", label, line)
		}
	}
	show("added", report.Added)
	show("changed", report.Changed)
	show("removed", report.Removed)
	show("left out", report.LeftOut)
	show("warning", report.Warnings)
	fmt.Fprintf(w, "Configuration: %d added, %d changed, %d removed, %d unchanged, %d left out. Warnings: %d.\n",
		len(report.Added), len(report.Changed), len(report.Removed), report.Unchanged, len(report.LeftOut), len(report.Warnings))
}

func (f *importFlags) copyAttributes(cmd *cobra.Command, source *edumfadb.DB, job transfer.AttributeCopy) error {
	var shown time.Time
	job.Progress = func(rows int) {
		if time.Since(shown) >= time.Second || rows >= source.Total {
			shown = time.Now()
			fmt.Fprintf(cmd.ErrOrStderr(), "Read %d of %d custom attributes.\n", rows, source.Total)
		}
	}
	copied, err := job.Run(cmd.Context(), source.Rows(cmd.Context()))
	leftOut := 0
	for _, reason := range slices.Sorted(maps.Keys(copied.LeftOut)) {
		leftOut += copied.LeftOut[reason]
		fmt.Fprintf(cmd.OutOrStdout(), "%-9s custom attributes (%d): %s\n", "left out", copied.LeftOut[reason], reason)
	}
	fmt.Fprintf(cmd.OutOrStdout(), "Custom attributes: %d added, %d changed, %d unchanged, %d left out.\n", copied.Added, copied.Changed, copied.Unchanged, leftOut)
	if err != nil {
		return fmt.Errorf("the copy was broken off, and running it again goes on from here: %w", err)
	}
	return nil
}
