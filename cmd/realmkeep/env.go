package main

import (
	"errors"
	"fmt"
	"net/netip"
	"os"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/realmkeep/realmkeep/internal/app"
	"github.com/realmkeep/realmkeep/internal/secret"
	"github.com/realmkeep/realmkeep/internal/text"
)

// secretFlags can also be read from a file.
var secretFlags = []string{"secret", "database-url", "redis-url", "edumfa-db", "smtp-url"}

func envName(flag string) string {
	return "REALMKEEP_" + strings.ToUpper(strings.ReplaceAll(flag, "-", "_"))
}

// applyEnvironment fills in the flags that were not given, and returns all mistakes.
func applyEnvironment(cmd *cobra.Command) error {
	var mistakes []error
	cmd.Flags().VisitAll(func(flag *pflag.Flag) {
		if flag.Changed || flag.Name == "help" {
			return
		}
		name := envName(flag.Name)
		value, err := os.Getenv(name), error(nil)
		if slices.Contains(secretFlags, flag.Name) {
			value, err = secretFromEnvironment(name)
		}
		if flag.Name == "database-url" && value != "" && cmd.Flags().Changed("data") && cmd.Name() != "serve" {
			err = fmt.Errorf("--data is given and %s is set, so it is unclear which database is meant; unset it, or leave --data out", name)
		}
		if err == nil && value != "" && flag.Value.Set(value) != nil {
			err = fmt.Errorf("%s is not a valid %s", name, flag.Value.Type())
			_ = flag.Value.Set(flag.DefValue)
		}
		mistakes = append(mistakes, err)
	})
	return errors.Join(mistakes...)
}

// secretFromEnvironment reads NAME, or the file that NAME_FILE names.
func secretFromEnvironment(name string) (string, error) {
	value, path := os.Getenv(name), os.Getenv(name+"_FILE")
	if path == "" {
		return value, nil
	}
	if value != "" {
		return "", fmt.Errorf("set only one of %s and %s_FILE", name, name)
	}
	value, err := secret.ReadValue(path)
	if err != nil {
		return "", fmt.Errorf("%s_FILE: %w", name, err)
	}
	return value, nil
}

// storageFlags say where the service's own data is.
type storageFlags struct {
	dataDir, databaseURL, secrets, auditLog string
}

func (s *storageFlags) addTo(flags *pflag.FlagSet) {
	flags.StringVar(&s.dataDir, "data", "", "`folder` for the SQLite database and the secret key")
	flags.StringVar(&s.databaseURL, "database-url", "", "PostgreSQL `URL` for the service's own data, in place of --data")
	flags.StringVar(&s.secrets, "secret", "", "comma-separated `secrets` in place of the key in --data; the first encrypts and signs")
	flags.StringVar(&s.auditLog, "audit-log", "", "`file` that also gets each audit row as a line of JSON; - is the output")
}

func (s *storageFlags) storage() app.Storage {
	return app.Storage{DataDir: s.dataDir, DatabaseURL: s.databaseURL, Secrets: secret.Split(s.secrets), AuditLog: s.auditLog}
}

// longDuration is a flag's time.Duration that may also be written in days, as in 90d.
type longDuration time.Duration

func (d *longDuration) Set(s string) error {
	days, inDays := strings.CutSuffix(s, "d")
	parsed, err := time.ParseDuration(s)
	if inDays {
		var count uint64
		count, err = strconv.ParseUint(days, 10, 16)
		parsed = time.Duration(count) * 24 * time.Hour
	}
	if err != nil {
		return errors.New("write a time such as 90d or 12h")
	}
	*d = longDuration(parsed)
	return nil
}

func (d *longDuration) String() string { return time.Duration(*d).String() }

func (*longDuration) Type() string { return "duration" }

// readNetworks reads a flag's comma-separated addresses and networks.
func readNetworks(list string) (networks []netip.Prefix, err error) {
	for _, item := range text.List(list) {
		network, err := text.Network(item)
		if err != nil {
			return nil, fmt.Errorf("%q is not an address or a network such as 10.0.0.0/8", item)
		}
		networks = append(networks, network)
	}
	return networks, nil
}
