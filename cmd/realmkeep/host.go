package main

import (
	"errors"
	"fmt"
	"io"
	"log/slog"
	"os"
	"strings"
	"text/tabwriter"

	"github.com/spf13/cobra"

	"github.com/realmkeep/realmkeep/internal/app"
	"github.com/realmkeep/realmkeep/internal/host"
	"github.com/realmkeep/realmkeep/internal/login"
)

// This file has what the commands on the host share.

// hostAction is a command's work on the database, which a service may be using at the same time.
type hostAction func(cmd *cobra.Command, h host.Host, args []string) error

// onHost returns a command that opens the database, and creates it if create is set.
func onHost(storage *storageFlags, create bool, use, short string, action hostAction) *cobra.Command {
	return &cobra.Command{
		Use: use, Short: short, Args: cobra.ExactArgs(strings.Count(use, " ")),
		RunE: func(cmd *cobra.Command, args []string) error {
			return withHost(cmd, storage, create, func(h host.Host) error { return action(cmd, h, args) })
		},
	}
}

func withHost(cmd *cobra.Command, storage *storageFlags, create bool, work func(host.Host) error) error {
	db, err := storage.storage().Open(cmd.Context(), create)
	if err != nil {
		return err
	}
	return errors.Join(work(host.Host{Store: db}), db.Close())
}

// withApp is for commands that need the secret and the resolvers too.
func withApp(cmd *cobra.Command, storage app.Storage, create bool, work func(*app.App) error) error {
	log := slog.New(slog.DiscardHandler) // What matters to a command comes back as its error or report.
	service, err := app.Open(cmd.Context(), app.Options{Storage: storage, Limits: login.DefaultLimits, Log: log}, create)
	if err != nil {
		return err
	}
	return errors.Join(work(service), service.Close())
}

// report prints what was done, if it was.
func report(cmd *cobra.Command, err error, format string, args ...any) error {
	if err == nil {
		fmt.Fprintf(cmd.OutOrStdout(), format+"\n", args...)
	}
	return err
}

// openInput opens a file, or for - standard input.
func openInput(cmd *cobra.Command, path string) (io.ReadCloser, error) {
	if path == "-" {
		return io.NopCloser(cmd.InOrStdin()), nil
	}
	return os.Open(path)
}

func newTable(cmd *cobra.Command, header string) *tabwriter.Writer {
	table := tabwriter.NewWriter(cmd.OutOrStdout(), 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, header)
	return table
}
