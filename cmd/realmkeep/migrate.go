package main

import (
	"github.com/spf13/cobra"

	"github.com/realmkeep/realmkeep/internal/app"
	"github.com/realmkeep/realmkeep/internal/store"
)

func newMigrateCommand() *cobra.Command {
	var storage storageFlags
	cmd := &cobra.Command{
		Use:   "migrate",
		Short: "Bring the database up to this release, as the first node to start would",
		Args:  cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			// A PostgreSQL database that is named exists already. A folder may be a slip of the pen.
			create := storage.databaseURL != ""
			return withApp(cmd, storage.storage(), create, func(*app.App) error {
				return report(cmd, nil, "The database has schema version %d. An earlier release no longer starts on it.", store.SchemaVersion())
			})
		},
	}
	storage.addTo(cmd.Flags())
	return cmd
}
