package main

import (
	"io/fs"
	"net/url"
	"os"
	"os/exec"
	"regexp"
	"strings"
	"testing"

	"go.yaml.in/yaml/v3"

	"github.com/spf13/pflag"

	"github.com/realmkeep/realmkeep/internal/testrig"
	"github.com/realmkeep/realmkeep/internal/testrig/apitest"
	"github.com/realmkeep/realmkeep/internal/testrig/mfatest"
	"github.com/realmkeep/realmkeep/resolver"
)

func TestPrometheusScrapesANode(t *testing.T) {
	t.Parallel()
	promtool, prometheus := testrig.Program(t, "promtool", "prometheus"), testrig.Program(t, "prometheus", "prometheus")
	metrics := testrig.FreeAddress(t)
	data, door := "REALMKEEP_DATA="+t.TempDir(), testrig.FreeAddress(t)
	node, client := start(t, "serve", data, "--metrics-listen", metrics, "--ldap-listen", door, "--redis-url", "redis://"+testrig.StartRedis(t).Address, withAdmin)
	admin := client.Login("admin", apitest.AdminPassword)
	admin.AddRealm("school", "dir", "ldapresolver", testrig.StartSlapd(t, testrig.SlapdOptions{}).Settings(resolver.Settings{"CACHE_TIMEOUT": "60"}))
	client.Login("hana").OK("GET /user/")
	admin.Do("BREW /invented/hana")
	admin.Do("DELETE /user/dir/invented")
	testrig.Run(t, program(t, "healthcheck", "--listen", node.Address))
	fails(t, program(t, "healthcheck", "--listen", metrics), "not ready")

	scraped := apitest.Client{T: t, URL: "http://" + metrics}.OK("GET /metrics").Lacks("invented", "hana", "BREW").
		Says(`realmkeep_resolver_up{resolver="dir"} 1`, `realmkeep_logins_total{result="success"} 2`, `route="/user/{resolvername}/{username}",status="404"} 1`)
	check := exec.Command(promtool, "check", "metrics")
	if check.Stdin = strings.NewReader(scraped.Body); testrig.Run(t, check) != "" {
		t.Error("promtool has remarks")
	}
	admin.CloseAdminScope()
	testrig.Run(t, program(t, "mfa", "link", data, "--url", mfatest.Start(t).URL, "--admin", mfatest.LinkAdmin, "--ldap-url", "ldap://"+door,
		"REALMKEEP_MFA_PASSWORD="+mfatest.Password))
	certificate, tlsMetrics := testrig.NewAuthority(t).Issue(t, testrig.CertificateOptions{}), testrig.FreeAddress(t)
	overTLS, _ := start(t, "serve", data, "--metrics-listen", tlsMetrics, "--tls-cert", certificate.CertFile, "--tls-key", certificate.KeyFile)
	fails(t, program(t, "healthcheck", "--listen", overTLS.Address), "--tls-cert")
	var more string
	testrig.Eventually(t, "a node has checked the link", func() bool {
		more = apitest.Client{T: t, URL: "http://" + tlsMetrics}.OK("GET /metrics").Body
		return strings.Contains(more, "realmkeep_mfa_up 1")
	})
	for _, file := range []string{"prometheus/alerts.yml", "grafana/dashboard.json", "../docs/monitoring.md"} {
		for _, name := range regexp.MustCompile(`\b(realmkeep|process|go)_\w+`).FindAllString(readDeployFile(t, file), -1) {
			if !regexp.MustCompile(`(?m)^(# TYPE )?` + name + `[{ ]`).MatchString(scraped.Body + more) {
				t.Errorf("%s names %s, which a node does not have", file, name)
			}
		}
	}

	folder, address := t.TempDir(), testrig.FreeAddress(t)
	testrig.WriteFile(t, folder, "alerts.yml", readDeployFile(t, "prometheus/alerts.yml"))
	config := testrig.WriteFile(t, folder, "prometheus.yml",
		strings.NewReplacer("node1:9090, node2:9090", metrics, "15s", "1s").Replace(readDeployFile(t, "compose/prometheus.yml")))
	testrig.Start(t, address, func() *exec.Cmd {
		return exec.Command(prometheus, "--config.file", config, "--storage.tsdb.path", folder, "--web.listen-address", address)
	})
	server := apitest.Client{T: t, URL: "http://" + address}
	testrig.Eventually(t, "Prometheus has scraped the node", func() bool {
		return strings.Contains(server.Do("GET /api/v1/query?query=realmkeep_redis_up").Body, `"1"]`)
	})
	var dashboard struct {
		Panels []struct{ Targets []struct{ Expr string } }
	}
	testrig.Check(t, yaml.Unmarshal([]byte(readDeployFile(t, "grafana/dashboard.json")), &dashboard))
	for _, panel := range dashboard.Panels {
		for _, target := range panel.Targets {
			server.OK("POST /api/v1/query", url.Values{"query": {strings.ReplaceAll(target.Expr, "$__rate_interval", "1m")}})
		}
	}
}

func TestTheAlertsFire(t *testing.T) {
	t.Parallel()
	testrig.Run(t, exec.Command(testrig.Program(t, "promtool", "prometheus"), "test", "rules", "../../deploy/prometheus/alerts_test.yml"))
	for _, alert := range regexp.MustCompile(`alert: (\w+)`).FindAllStringSubmatch(readDeployFile(t, "prometheus/alerts.yml"), -1) {
		if !strings.Contains(readDeployFile(t, "prometheus/alerts_test.yml"), alert[1]) {
			t.Errorf("%s has no test", alert[1])
		}
	}
}

func TestDeployFilesParseAndNameRealSettings(t *testing.T) {
	known := map[string]bool{"REALMKEEP_ADMIN_PASSWORD": true}
	newServeCommand().Flags().VisitAll(func(flag *pflag.Flag) { known[envName(flag.Name)] = true })
	testrig.Check(t, fs.WalkDir(os.DirFS("../../deploy"), ".", func(name string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() {
			return err
		}
		content := readDeployFile(t, name)
		for _, variable := range regexp.MustCompile(`REALMKEEP_\w+`).FindAllString(content, -1) {
			if !known[variable] && !known[strings.TrimSuffix(variable, "_FILE")] {
				t.Errorf("%s sets %s, which serve does not read", name, variable)
			}
		}
		for document := range strings.SplitSeq(content, "\n---\n") {
			if err := yaml.Unmarshal([]byte(document), new(any)); err != nil && strings.HasSuffix(name, "ml") {
				t.Errorf("%s: %v", name, err)
			}
		}
		return nil
	}))
}
