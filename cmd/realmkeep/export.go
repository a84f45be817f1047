package main

import (
	"github.com/spf13/cobra"

	"github.com/realmkeep/realmkeep/internal/app"
	"github.com/realmkeep/realmkeep/internal/transfer"
)

func newExportCommand() *cobra.Command {
	var storage storageFlags
	var withSecrets bool
	cmd := &cobra.Command{
		Use:     "export",
		Short:   "Print resolvers, realms and policies as YAML that import reads back",
		Example: "  realmkeep export --data /var/lib/realmkeep > realmkeep.yaml",
		Args:    cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			return withApp(cmd, storage.storage(), false, func(service *app.App) error {
				return transfer.Export(service.Snapshots, withSecrets).Write(cmd.OutOrStdout())
			})
		},
	}
	storage.addTo(cmd.Flags())
	cmd.Flags().BoolVar(&withSecrets, "with-secrets", false, "print the resolvers' passwords in clear text")
	return cmd
}
