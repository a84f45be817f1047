package metrics

import (
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/realmkeep/realmkeep/internal/store"
	"github.com/realmkeep/realmkeep/resolver"
)

// State is how a node stands when it is scraped.
type State struct {
	ConfigVersion int64
	ClusterID     string
	DatabaseUp    bool
	DatabasePools map[string]store.PoolUse
	// RefusedFiles has each flag whose file is watched.
	RefusedFiles map[string]bool
	// CertificateExpires is zero without one.
	CertificateExpires time.Time
	// RedisUp is nil without Redis.
	RedisUp *bool
	// MFAUp is nil until a linked MFA server has been checked.
	MFAUp          *bool
	MFADifferences int
	// Resolvers are by name.
	Resolvers map[string]resolver.Resolver
}

var (
	configVersion     = describe("config_version", "The version of resolvers, realms and policies in force.")
	clusterInfo       = describe("cluster_info", "Always 1. Nodes with the same label share a database.", "cluster_id")
	databaseUp        = describe("database_up", "Whether the node is in step with its database, and can write to it.")
	databasePoolInUse = describe("database_pool_in_use", "Connections to the service's own database that are in use.", "pool")
	databasePoolSize  = describe("database_pool_size", "The most connections to the service's own database.", "pool")
	fileRefused       = describe("file_refused", "Whether a changed file is refused, so that its last good content is in force.", "flag")
	certificateExpiry = describe("certificate_expiry_timestamp_seconds", "When the certificate that is served expires. Absent without --tls-cert.")
	redisUp           = describe("redis_up", "Whether the throttle's script runs in Redis. Absent without --redis-url.")
	mfaUp             = describe("mfa_up", "Whether the linked MFA server answered its last check. Absent without a link.")
	mfaDifferences    = describe("mfa_differences", "What that check found to mend.")
	resolverUp        = describe("resolver_up", "Whether a user store answered its last call.", "resolver")
	poolInUse         = describe("resolver_pool_in_use", "Connections to a user store that are in use.", "resolver")
	poolSize          = describe("resolver_pool_size", "The most connections to a user store.", "resolver")
)

func describe(name, help string, labels ...string) *prometheus.Desc {
	return prometheus.NewDesc("realmkeep_"+name, help, labels, nil)
}

// Watch makes each scrape report what state returns, so that a resolver's gauges go when it does.
func (m *Metrics) Watch(state func() State) { m.registry.MustRegister(stateCollector{m, state}) }

type stateCollector struct {
	*Metrics
	state func() State
}

// Describe names nothing, since which gauges there are depends on the state.
func (stateCollector) Describe(chan<- *prometheus.Desc) {}

func (c stateCollector) Collect(out chan<- prometheus.Metric) {
	gauge := func(description *prometheus.Desc, value float64, labels ...string) {
		out <- prometheus.MustNewConstMetric(description, prometheus.GaugeValue, value, labels...)
	}
	state := c.state()
	gauge(configVersion, float64(state.ConfigVersion))
	gauge(databaseUp, either(state.DatabaseUp, 1.0, 0))
	gauge(clusterInfo, 1, state.ClusterID)
	for name, use := range state.DatabasePools {
		gauge(databasePoolInUse, float64(use.InUse), name)
		gauge(databasePoolSize, float64(use.Size), name)
	}
	for flag, isRefused := range state.RefusedFiles {
		gauge(fileRefused, either(isRefused, 1.0, 0), flag)
	}
	if !state.CertificateExpires.IsZero() {
		gauge(certificateExpiry, float64(state.CertificateExpires.Unix()))
	}
	if state.RedisUp != nil {
		gauge(redisUp, either(*state.RedisUp, 1.0, 0))
	}
	if state.MFAUp != nil {
		gauge(mfaUp, either(*state.MFAUp, 1.0, 0))
		gauge(mfaDifferences, float64(state.MFADifferences))
	}
	for name, backend := range state.Resolvers {
		if up, called := c.resolverUp.Load(name); called {
			gauge(resolverUp, either(up == true, 1.0, 0), name)
		}
		if pooled, ok := backend.(resolver.Pooled); ok {
			inUse, size := pooled.PoolUse()
			gauge(poolInUse, float64(inUse), name)
			gauge(poolSize, float64(size), name)
		}
	}
}
