package main

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"

	"github.com/spf13/cobra"

	"github.com/realmkeep/realmkeep/internal/host"
	"github.com/realmkeep/realmkeep/internal/store"
)

func newBackupCommand() *cobra.Command {
	var storage storageFlags
	cmd := onHost(&storage, false, "backup FILE", "Write the service's data to a file, or for - to standard output, while it runs",
		func(cmd *cobra.Command, h host.Host, args []string) error {
			if storage.storage().HasStaleKeyFile(cmd.Context(), h.Store) {
				fmt.Fprintln(cmd.ErrOrStderr(), "Warning: secret.key is not this database's secret any more. A restore needs the one in --secret.")
			}
			return backUp(cmd, h, args)
		})
	storage.addTo(cmd.Flags())
	return cmd
}

// backUp replaces an earlier backup only with a whole one.
func backUp(cmd *cobra.Command, h host.Host, args []string) error {
	if args[0] == "-" {
		_, err := h.Store.Backup(cmd.Context(), cmd.OutOrStdout())
		return err
	}
	if existing, err := os.Open(args[0]); err == nil {
		info, _ := existing.Stat()
		_, err = store.ReadBackup(existing)
		if existing.Close(); err != nil && (info == nil || info.Size() > 0 || !info.Mode().IsRegular()) {
			return fmt.Errorf("%s exists and is no backup, so it is not replaced", args[0])
		}
	}
	draft, err := os.CreateTemp(filepath.Dir(args[0]), ".backup-*")
	if err != nil {
		return err
	}
	defer os.Remove(draft.Name())
	rows, err := h.Store.Backup(cmd.Context(), draft)
	if err = errors.Join(err, draft.Sync(), draft.Close()); err != nil {
		return err
	}
	return report(cmd, os.Rename(draft.Name(), args[0]), "Wrote %d rows to %s. The secret is not in it, and a restore needs it.", rows, args[0])
}

func newRestoreCommand() *cobra.Command {
	var storage storageFlags
	var force bool
	cmd := &cobra.Command{
		Use:   "restore FILE",
		Short: "Replace the service's data with a backup of either database; - is standard input",
		Args:  cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			input, err := openInput(cmd, args[0])
			if err != nil {
				return err
			}
			defer input.Close()
			backup, err := store.ReadBackup(input)
			if err != nil {
				return err
			}
			fmt.Fprintln(cmd.ErrOrStderr(), "Any nodes that run on this database stall until the restore ends: they turn unready, and logins and changes wait or fail.")
			rows, err := storage.storage().Restore(cmd.Context(), backup, force)
			if err := report(cmd, err, "Restored %d rows. All logins have ended.", rows); err != nil {
				return err
			}
			return withHost(cmd, &storage, false, func(h host.Host) error { return adviseSync(cmd, h) })
		},
	}
	storage.addTo(cmd.Flags())
	cmd.Flags().BoolVar(&force, "force", false, "replace a database that has resolvers, realms or policies")
	return cmd
}
