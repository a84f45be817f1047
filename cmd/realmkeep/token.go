package main

import (
	"errors"
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/realmkeep/realmkeep/internal/app"
	"github.com/realmkeep/realmkeep/internal/host"
	"github.com/realmkeep/realmkeep/internal/login"
)

func newTokenCommand() *cobra.Command {
	var storage storageFlags
	cmd := group("token", "Manage API tokens",
		newTokenCreateCommand(&storage),
		onHost(&storage, false, "list", "List everybody's API tokens", listTokens),
		onHost(&storage, false, "revoke ID", "End an API token", revokeToken),
	)
	storage.addTo(cmd.PersistentFlags())
	return cmd
}

func newTokenCreateCommand(storage *storageFlags) *cobra.Command {
	var name string
	var days int
	cmd := &cobra.Command{
		Use:     "create OWNER",
		Short:   "Make an API token for a local administrator or a user@realm, and print it once",
		Example: "  realmkeep token create admin --name provisioning --data /var/lib/realmkeep",
		Args:    cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			return withApp(cmd, storage.storage(), false, func(service *app.App) error {
				token, err := host.CreateAPIToken(cmd.Context(), service.Logins, args[0], name, days)
				return report(cmd, err, "%s", token.Secret)
			})
		},
	}
	cmd.Flags().StringVar(&name, "name", "command line", "what the token is for")
	cmd.Flags().IntVar(&days, "days", login.DefaultTokenDays, "how long it lasts")
	return cmd
}

func listTokens(cmd *cobra.Command, h host.Host, _ []string) error {
	tokens, err := h.APITokens(cmd.Context())
	if err != nil {
		return err
	}
	table := newTable(cmd, "ID\tOWNER\tEXPIRES\tNAME")
	for _, t := range tokens {
		fmt.Fprintf(table, "%d\t%s\t%s\t%s\n", t.ID, strings.TrimSuffix(t.Owner+"@"+t.Realm, "@"), t.Expires.Format(time.DateOnly), t.Name)
	}
	return table.Flush()
}

func revokeToken(cmd *cobra.Command, h host.Host, args []string) error {
	id, err := strconv.ParseInt(args[0], 10, 64)
	if err != nil {
		return errors.New("ID is the number that token list shows")
	}
	return report(cmd, h.RevokeAPIToken(cmd.Context(), id), "Revoked the API token %d.", id)
}
