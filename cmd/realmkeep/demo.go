package main

import (
	"github.com/spf13/cobra"

	"github.com/realmkeep/realmkeep/internal/demo"
)

func newDemoCommand() *cobra.Command {
	var listen string
	cmd := &cobra.Command{
		Use:   "demo",
		Short: "Serve sample realms from a temporary folder, and print requests to try",
		Args:  cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			return demo.Run(cmd.Context(), listen, cmd.OutOrStdout(), cmd.ErrOrStderr())
		},
	}
	cmd.Flags().StringVar(&listen, "listen", defaultListen, "loopback `address` to listen on")
	return cmd
}
