package metrics

import (
	"github.com/prometheus/client_golang/prometheus"

	"github.com/realmkeep/realmkeep/resolver"
)

// State is how a node stands when it is scraped.
type State struct {
	ConfigVersion int64
	DatabaseUp    bool
	// RedisUp is nil without Redis.
	RedisUp *bool
	// MFAUp is nil until a linked MFA server has been checked.
	MFAUp          *bool
	MFADifferences int
	// Resolvers are by name.
	Resolvers map[string]resolver.Resolver
}

var (
	configVersion  = prometheus.NewDesc("realmkeep_config_version", "The version of resolvers, realms and policies in force.", nil, nil)
	databaseUp     = prometheus.NewDesc("realmkeep_database_up", "Whether the node is in step with its database.", nil, nil)
	redisUp        = prometheus.NewDesc("realmkeep_redis_up", "Whether Redis answers. Absent without --redis-url.", nil, nil)
	mfaUp          = prometheus.NewDesc("realmkeep_mfa_up", "Whether the linked MFA server answered its last check. Absent without a link.", nil, nil)
	mfaDifferences = prometheus.NewDesc("realmkeep_mfa_differences", "What that check found to mend.", nil, nil)
	resolverUp     = prometheus.NewDesc("realmkeep_resolver_up", "Whether a user store answered its last call.", []string{"resolver"}, nil)
	poolInUse      = prometheus.NewDesc("realmkeep_resolver_pool_in_use", "Connections to a user store that are in use.", []string{"resolver"}, nil)
	poolSize       = prometheus.NewDesc("realmkeep_resolver_pool_size", "The most connections to a user store.", []string{"resolver"}, nil)
)

// Watch makes each scrape report what state returns, so that a resolver's gauges go when it does.
func (m *Metrics) Watch(state func() State) { m.registry.MustRegister(stateCollector{m, state}) }

type stateCollector struct {
	*Metrics
	state func() State
}

func (stateCollector) Describe(out chan<- *prometheus.Desc) {
	for _, description := range []*prometheus.Desc{configVersion, databaseUp, redisUp, mfaUp, mfaDifferences, resolverUp, poolInUse, poolSize} {
		out <- description
	}
}

func (c stateCollector) Collect(out chan<- prometheus.Metric) {
	gauge := func(description *prometheus.Desc, value float64, labels ...string) {
		out <- prometheus.MustNewConstMetric(description, prometheus.GaugeValue, value, labels...)
	}
	state := c.state()
	gauge(configVersion, float64(state.ConfigVersion))
	gauge(databaseUp, either(state.DatabaseUp, 1.0, 0))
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
