package main

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"

	"github.com/spf13/cobra"
	"golang.org/x/term"

	"github.com/realmkeep/realmkeep/internal/host"
)

func newAdminCommand() *cobra.Command {
	var storage storageFlags
	cmd := group("admin", "Manage local administrators, and get back in after a lock-out",
		onHost(&storage, true, "add NAME", "Create a local administrator; the password is asked for, or read from standard input", addAdmin),
		onHost(&storage, false, "set-password NAME", "Give a local administrator a new password, and end their logins and API tokens", setAdminPassword),
		onHost(&storage, false, "list", "List the local administrators", listAdmins),
		onHost(&storage, false, "delete NAME", "Delete a local administrator", deleteAdmin),
		onHost(&storage, false, "policies", "List the policies", listPolicies),
		onHost(&storage, false, "disable-policy NAME", "Turn a policy off; a running service follows within a second", disablePolicy),
	)
	storage.addTo(cmd.PersistentFlags())
	return cmd
}

func addAdmin(cmd *cobra.Command, h host.Host, args []string) error {
	password, err := readPassword(cmd)
	if err != nil {
		return err
	}
	return report(cmd, h.AddAdmin(cmd.Context(), args[0], password), "Created the administrator %s.", args[0])
}

func setAdminPassword(cmd *cobra.Command, h host.Host, args []string) error {
	password, err := readPassword(cmd)
	if err != nil {
		return err
	}
	return report(cmd, h.SetAdminPassword(cmd.Context(), args[0], password), "Changed the password of %s.", args[0])
}

func listAdmins(cmd *cobra.Command, h host.Host, _ []string) error {
	names, err := h.Admins(cmd.Context())
	for _, name := range names {
		fmt.Fprintln(cmd.OutOrStdout(), name)
	}
	return err
}

func deleteAdmin(cmd *cobra.Command, h host.Host, args []string) error {
	return report(cmd, h.DeleteAdmin(cmd.Context(), args[0]), "Deleted the administrator %s.", args[0])
}

func listPolicies(cmd *cobra.Command, h host.Host, _ []string) error {
	policies, err := h.Policies(cmd.Context())
	if err != nil {
		return err
	}
	table := newTable(cmd, "NAME\tSCOPE\tACTIVE")
	for _, p := range policies {
		fmt.Fprintf(table, "%s\t%q\t%t\n", p.Name, p.Scope, p.Active)
	}
	return table.Flush()
}

func disablePolicy(cmd *cobra.Command, h host.Host, args []string) error {
	if err := report(cmd, h.DisablePolicy(cmd.Context(), args[0]), "Disabled the policy %s.", args[0]); err != nil {
		return err
	}
	return adviseSync(cmd, h)
}

// readPassword never takes an argument, which other users of the host could see.
func readPassword(cmd *cobra.Command) (string, error) {
	if file, ok := cmd.InOrStdin().(*os.File); ok && term.IsTerminal(int(file.Fd())) {
		return askPassword(cmd, file)
	}
	line, err := bufio.NewReader(cmd.InOrStdin()).ReadString('\n')
	if line = strings.TrimRight(line, "\r\n"); line == "" || err != nil && !errors.Is(err, io.EOF) {
		return "", errors.New("no password came on standard input")
	}
	return line, nil
}

func askPassword(cmd *cobra.Command, file *os.File) (string, error) {
	// In raw mode Ctrl-C ends the question, and the terminal is left as it was.
	before, err := term.MakeRaw(int(file.Fd()))
	if err != nil {
		return "", err
	}
	defer term.Restore(int(file.Fd()), before)
	terminal := term.NewTerminal(struct {
		io.Reader
		io.Writer
	}{file, cmd.ErrOrStderr()}, "")
	password, err := terminal.ReadPassword("Password: ")
	if err != nil {
		return "", errors.New("no password was given")
	}
	if again, err := terminal.ReadPassword("Again: "); err != nil || again != password {
		return "", errors.New("the two passwords differ")
	}
	return password, nil
}
