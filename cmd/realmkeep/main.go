// Command realmkeep is the user service of an MFA deployment.
package main

import (
	"context"
	"fmt"
	"os"
	"os/signal"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/realmkeep/realmkeep/internal/version"
)

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	context.AfterFunc(ctx, stop) // A second signal ends the process at once.
	if err := newRootCommand().ExecuteContext(ctx); err != nil {
		fmt.Fprintln(os.Stderr, "realmkeep:", err)
		os.Exit(1)
	}
}

func newRootCommand() *cobra.Command {
	root := &cobra.Command{
		Use:   "realmkeep",
		Short: "The user service of an MFA deployment",
		Long: "realmkeep finds users across realms of LDAP, SQL and flat-file stores.\n\n" +
			"Every flag can also be set in the environment: --node-name is REALMKEEP_NODE_NAME.\n" +
			"A secret can also be read from the file that its variable with _FILE added names.",
		PersistentPreRunE: func(cmd *cobra.Command, _ []string) error { return applyEnvironment(cmd) },
		SilenceUsage:      true, SilenceErrors: true,
		CompletionOptions: cobra.CompletionOptions{HiddenDefaultCmd: true},
	}
	root.AddCommand(newDemoCommand(), newServeCommand(), newImportCommand(), newExportCommand(), newAdminCommand(), newTokenCommand())
	root.AddCommand(newMFACommand(), newMailCommand(), newBackupCommand(), newRestoreCommand(), newMigrateCommand(), newHealthcheckCommand())
	root.AddCommand(&cobra.Command{
		Use: "version", Short: "Print the version and the commit", Args: cobra.NoArgs,
		Run: func(cmd *cobra.Command, _ []string) {
			fmt.Fprintf(cmd.OutOrStdout(), "realmkeep %s (commit %s)\n", version.Number, version.Commit())
		},
	})
	return root
}

// group returns a command that only holds others, and fails on one that it does not know.
func group(name, short string, commands ...*cobra.Command) *cobra.Command {
	cmd := &cobra.Command{Use: name, Short: short, Args: cobra.NoArgs, RunE: func(cmd *cobra.Command, _ []string) error { return cmd.Help() }}
	cmd.AddCommand(commands...)
	return cmd
}
