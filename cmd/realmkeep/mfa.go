package main

import (
	"context"
	"errors"
	"fmt"

	"github.com/realmkeep/realmkeep/internal/app"
	"github.com/realmkeep/realmkeep/internal/host"
	"github.com/realmkeep/realmkeep/internal/mfalink"
	"github.com/spf13/cobra"
)

type mfaFlags struct {
	storageFlags
	dryRun, force bool
}

func newMFACommand() *cobra.Command {
	var f mfaFlags
	status := f.command("status", "List what differs between this service and the MFA server; exit with 1 if anything does", mfalink.Operator.Status)
	sync := f.command("sync", "Make the MFA server's resolvers, realms, policies and custom attributes as they are here", mfalink.Operator.Sync)
	f.addOptions(sync, "delete a realm there although it has tokens")
	unlink := f.command("unlink", "Give the MFA server its own resolvers back", mfalink.Operator.Unlink)
	f.addOptions(unlink, "forget the link even if the MFA server cannot be changed")

	cmd := group("mfa", "Be the one source of users for an eduMFA", f.linkCommand(), status, sync, unlink)
	f.addTo(cmd.PersistentFlags())
	return cmd
}

func (f *mfaFlags) command(name, short string, run func(mfalink.Operator, context.Context) error) *cobra.Command {
	return &cobra.Command{
		Use: name, Short: short, Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			return withApp(cmd, f.storage(), false, func(service *app.App) error {
				return run(mfalink.Operator{Manager: service.Snapshots, Out: cmd.OutOrStdout(), DryRun: f.dryRun, Force: f.force}, cmd.Context())
			})
		},
	}
}

func (f *mfaFlags) addOptions(cmd *cobra.Command, force string) {
	cmd.Flags().BoolVar(&f.dryRun, "dry-run", false, "only check, and print what would be done")
	cmd.Flags().BoolVar(&f.force, "force", false, force)
}

func (f *mfaFlags) linkCommand() *cobra.Command {
	var target mfalink.Target
	var clients string
	cmd := f.command("link", "Make an eduMFA read its users from this service, and follow its realms, policies and attributes",
		func(operator mfalink.Operator, ctx context.Context) error { return operator.Link(ctx, target) })
	cmd.Long = cmd.Short + ".\n\nThe service must be running with its LDAP door. The password of --admin is in REALMKEEP_MFA_PASSWORD.\n" +
		"The command can be run again, and realmkeep mfa unlink undoes it."
	cmd.Example = "  realmkeep mfa link --data ./data --url http://127.0.0.1:8000 --admin realmkeep --ldap-url ldap://127.0.0.1:5389"
	cmd.PreRunE = func(*cobra.Command, []string) error { return completeTarget(&target, clients) }

	flags := cmd.Flags()
	flags.StringVar(&target.URL, "url", "", "eduMFA's own `URL`")
	flags.StringVar(&target.Admin, "admin", "", "the `name` of a local administrator of eduMFA that nobody else uses; it needs policywrite")
	flags.StringVar(&target.LDAPURL, "ldap-url", "", "the `URL` at which eduMFA reaches the LDAP door")
	flags.StringVar(&target.LDAPCA, "ldap-ca", "", "the CA `file` for that, on eduMFA's host; with ldap:// it turns StartTLS on")
	flags.StringVar(&target.LDAPBase, "ldap-base", "", "the door's base `DN`, if this host cannot reach --ldap-url to ask for it")
	flags.StringVar(&clients, "clients", "127.0.0.0/8, ::1", "comma-separated `networks` from which eduMFA reaches the door")
	f.addOptions(cmd, "overwrite and delete what eduMFA has otherwise, and go on despite ids with brackets")
	return cmd
}

func completeTarget(target *mfalink.Target, clients string) (err error) {
	var mistakes []error
	if target.URL == "" || target.Admin == "" || target.LDAPURL == "" || clients == "" {
		mistakes = append(mistakes, errors.New("--url, --admin and --ldap-url are required, and --clients cannot be empty"))
	}
	if target.Password, err = secretFromEnvironment("REALMKEEP_MFA_PASSWORD"); err == nil && target.Password == "" {
		err = errors.New("REALMKEEP_MFA_PASSWORD must have the password of --admin")
	}
	mistakes = append(mistakes, err)
	target.Clients, err = readNetworks(clients)
	if err != nil {
		mistakes = append(mistakes, fmt.Errorf("--clients: %w", err))
	}
	return errors.Join(mistakes...)
}

// adviseSync follows a command that has changed the configuration without a linked MFA server.
func adviseSync(cmd *cobra.Command, h host.Host) error {
	config, err := h.Store.Config(cmd.Context())
	if config.Link == "" {
		return err
	}
	return report(cmd, err, "The linked MFA server does not have this change; run realmkeep mfa sync.")
}
