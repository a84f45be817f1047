package main

import (
	"cmp"
	"crypto/tls"
	"encoding/json"
	"errors"
	"fmt"
	"net"
	"net/http"
	"time"

	"github.com/spf13/cobra"
)

func newHealthcheckCommand() *cobra.Command {
	var listen, certFile string
	cmd := &cobra.Command{
		Use:   "healthcheck",
		Short: "Exit with 0 if the service on this host is ready, for containers that have no curl",
		Args:  cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			host, port, err := net.SplitHostPort(listen)
			if err != nil {
				return fmt.Errorf("--listen: %w", err)
			}
			if host == "" || net.ParseIP(host).IsUnspecified() {
				host = "localhost"
			}
			scheme := "http"
			if certFile != "" {
				scheme = "https"
			}
			client := http.Client{Timeout: 3 * time.Second, Transport: &http.Transport{
				TLSClientConfig: &tls.Config{InsecureSkipVerify: true}, //nolint:gosec // It sends nothing, to a name that no certificate has.
			}}
			reply, err := client.Get(scheme + "://" + net.JoinHostPort(host, port) + "/healthz/readyz")
			if err != nil {
				return err
			}
			defer reply.Body.Close()
			if reply.StatusCode == http.StatusBadRequest && scheme == "http" { // So net/http answers on a port for TLS.
				return errors.New("the service seems to serve HTTPS; give --tls-cert as it has it")
			}
			if reply.StatusCode != http.StatusOK {
				var refusal struct {
					Result struct{ Error struct{ Message string } }
				}
				_ = json.NewDecoder(reply.Body).Decode(&refusal) // Without a reason, the status has to do.
				return fmt.Errorf("the service is not ready: %s", cmp.Or(refusal.Result.Error.Message, reply.Status))
			}
			return report(cmd, nil, "ready")
		},
	}
	cmd.Flags().StringVar(&listen, "listen", defaultListen, "the `address` that the service listens on")
	cmd.Flags().StringVar(&certFile, "tls-cert", "", "the service's certificate `file`, if it serves HTTPS")
	return cmd
}
