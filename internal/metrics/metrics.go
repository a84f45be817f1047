// Package metrics counts what the service does, for Prometheus. No label's values come from users or clients.
package metrics

import (
	"context"
	"errors"
	"net/http"
	"runtime"
	"strconv"
	"sync"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promauto"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"github.com/realmkeep/realmkeep/internal/gate"
	"github.com/realmkeep/realmkeep/internal/version"
	"github.com/realmkeep/realmkeep/resolver"
)

var secondsBuckets = []float64{.0005, .001, .0025, .005, .01, .025, .05, .1, .25, .5, 1, 2.5, 5, 10}

// The outcomes of a login or a password change.
const (
	Succeeded  = "success"
	Wrong      = "wrong"
	Challenged = "challenge"
	Throttled  = "throttled"
	Refused    = "refused"
	Failed     = "error"
)

// Metrics are those of one node.
type Metrics struct {
	registry *prometheus.Registry

	requests, resolverErrors, cacheLookups, decisions, logins, passwords, mails *prometheus.CounterVec
	requestSeconds, resolverSeconds                                             *prometheus.HistogramVec
	throttled                                                                   prometheus.Counter
	ldapOperations                                                              *prometheus.CounterVec
	ldapConnections                                                             prometheus.Gauge

	readSeconds, writeSeconds prometheus.Observer
	failedWrites              prometheus.Counter
	lostAuditRows             *prometheus.CounterVec

	// resolverUp has, by name, whether a resolver's last call was answered.
	resolverUp sync.Map
}

// New registers the metrics in a registry of their own.
func New() *Metrics {
	m := &Metrics{registry: prometheus.NewRegistry()}
	m.registry.MustRegister(collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	with := promauto.With(m.registry)
	counter := func(name, help string, labels ...string) *prometheus.CounterVec {
		return with.NewCounterVec(prometheus.CounterOpts{Name: "realmkeep_" + name, Help: help}, labels)
	}
	histogram := func(name, help string, labels ...string) *prometheus.HistogramVec {
		return with.NewHistogramVec(prometheus.HistogramOpts{Name: "realmkeep_" + name, Help: help, Buckets: secondsBuckets}, labels)
	}
	m.requests = counter("http_requests_total", "Requests by route template and status.", "method", "route", "status")
	m.requestSeconds = histogram("http_request_duration_seconds", "Time to answer a request.", "method", "route")
	m.resolverSeconds = histogram("resolver_duration_seconds", "Time of a call to a user store.", "resolver", "operation")
	m.resolverErrors = counter("resolver_errors_total", "Calls that a user store did not answer.", "resolver")
	m.cacheLookups = counter("cache_lookups_total", "Lookups in a resolver's cache.", "resolver", "result")
	m.decisions = counter("policy_decisions_total", "Questions to the policies.", "scope", "action", "decision")
	m.logins = counter("logins_total", "Logins by outcome.", "result")
	m.passwords = counter("password_changes_total", "Users' own password changes, and resets, by outcome.", "kind", "result")
	m.mails = counter("mails_total", "Tries at sending a mail: sent, retried, or failed for good.", "result")
	m.mails.WithLabelValues("failed")
	m.ldapOperations = counter("ldap_operations_total", "Operations at the LDAP door, by LDAP's result code.", "operation", "result")
	m.ldapConnections = with.NewGauge(prometheus.GaugeOpts{Name: "realmkeep_ldap_connections", Help: "Open connections to the LDAP door."})
	m.throttled = counter("throttled_total", "Logins and password changes that a pause refused.").WithLabelValues()
	databaseSeconds := histogram("database_duration_seconds", "Time of a query to the service's own database, or of a transaction.", "operation")
	m.readSeconds, m.writeSeconds = databaseSeconds.WithLabelValues("read"), databaseSeconds.WithLabelValues("write")
	m.failedWrites = counter("database_failed_writes_total", "Transactions that the service's own database did not take.").WithLabelValues()
	m.lostAuditRows = counter("audit_unwritten_total", "Audit rows that are only in the log, by where they are missing.", "target")

	// A series that starts at zero shows its first event as an increase.
	m.lostAuditRows.WithLabelValues("database")
	m.lostAuditRows.WithLabelValues("file")
	m.ldapOperations.WithLabelValues("bind", "0")
	for _, result := range []string{Succeeded, Wrong, Throttled, Refused, Failed} {
		m.logins.WithLabelValues(result)
		m.passwords.WithLabelValues("change", result)
	}
	with.NewGaugeVec(prometheus.GaugeOpts{Name: "realmkeep_build_info", Help: "Always 1. The labels name the build."},
		[]string{"version", "commit", "goversion"}).WithLabelValues(version.Number, version.Commit(), runtime.Version()).Set(1)
	return m
}

// Handler serves Prometheus's text format.
func (m *Metrics) Handler() http.Handler {
	return promhttp.HandlerFor(m.registry, promhttp.HandlerOpts{})
}

// Answered counts a request. The route is a template, and the method one that a route has, or "other".
func (m *Metrics) Answered(method, route string, status int, took time.Duration) {
	m.requests.WithLabelValues(method, route, strconv.Itoa(status)).Inc()
	m.requestSeconds.WithLabelValues(method, route).Observe(took.Seconds())
}

// AnsweredLDAP counts an operation at the LDAP door.
func (m *Metrics) AnsweredLDAP(operation string, result int) {
	m.ldapOperations.WithLabelValues(operation, strconv.Itoa(result)).Inc()
}

// ConnectedLDAP counts a connection that opens, or with -1 one that closes.
func (m *Metrics) ConnectedLDAP(change float64) { m.ldapConnections.Add(change) }

// Called implements realm.Observer.
func (m *Metrics) Called(name, operation string, took time.Duration, err error) {
	if errors.Is(err, context.Canceled) || errors.Is(err, gate.ErrBusy) {
		return // That says nothing about the store.
	}
	m.resolverSeconds.WithLabelValues(name, operation).Observe(took.Seconds())
	failures, up := m.resolverErrors.WithLabelValues(name), !resolver.IsOutage(err)
	if !up {
		failures.Inc()
	}
	if was, _ := m.resolverUp.Load(name); was != up {
		m.resolverUp.Store(name, up)
	}
}

// LookedUp implements realm.Observer.
func (m *Metrics) LookedUp(name string, hit bool) {
	m.cacheLookups.WithLabelValues(name, either(hit, "hit", "miss")).Inc()
}

// Queried implements store.Watcher.
func (m *Metrics) Queried(took time.Duration) { m.readSeconds.Observe(took.Seconds()) }

// Wrote implements store.Watcher.
func (m *Metrics) Wrote(took time.Duration, failed bool) {
	m.writeSeconds.Observe(took.Seconds())
	if failed {
		m.failedWrites.Inc()
	}
}

// LostAuditRows counts rows that the "database" or the "file" did not take.
func (m *Metrics) LostAuditRows(target string, count int) {
	m.lostAuditRows.WithLabelValues(target).Add(float64(count))
}

// Decided counts a question to the policies.
func (m *Metrics) Decided(scope, action string, allowed bool) {
	m.decisions.WithLabelValues(scope, action, either(allowed, "allow", "deny")).Inc()
}

// LoggedIn counts a login.
func (m *Metrics) LoggedIn(result string) { m.count(m.logins.WithLabelValues(result), result) }

// PasswordChanged counts a user's own change, or a reset.
func (m *Metrics) PasswordChanged(own bool, result string) {
	m.count(m.passwords.WithLabelValues(either(own, "change", "reset"), result), result)
}

// Mailed counts a try at sending a mail.
func (m *Metrics) Mailed(result string) { m.mails.WithLabelValues(result).Inc() }

func (m *Metrics) count(counter prometheus.Counter, result string) {
	if counter.Inc(); result == Throttled {
		m.throttled.Inc()
	}
}

func either[T any](condition bool, yes, no T) T {
	if condition {
		return yes
	}
	return no
}
