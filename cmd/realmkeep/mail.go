package main

import (
	"errors"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/realmkeep/realmkeep/internal/mail"
)

func addMailFlags(flags *pflag.FlagSet, smtpURL, from *string) {
	flags.StringVar(smtpURL, "smtp-url", "", "the mail server's `URL`: smtp://user:password@host:587 for STARTTLS, or smtps://")
	flags.StringVar(from, "mail-from", "", "the `address` that mails come from")
}

func newMailCommand() *cobra.Command {
	var settings mail.Settings
	test := &cobra.Command{
		Use:     "test ADDRESS",
		Short:   "Send one mail with the service's settings, and say what failed",
		Example: "  realmkeep mail test --smtp-url smtp://mail.example.org --mail-from help@example.org me@example.org",
		Args:    cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			transport, err := settings.Transport()
			if err != nil {
				return err
			}
			if transport == nil {
				return errors.New("--smtp-url and --mail-from are required")
			}
			return report(cmd, transport.Deliver(cmd.Context(), mail.Trial(args[0])), "The server has taken a mail for %s.", args[0])
		},
	}
	addMailFlags(test.Flags(), &settings.URL, &settings.From)
	return group("mail", "Try the settings for mail", test)
}
