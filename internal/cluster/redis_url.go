package cluster

import (
	"crypto/tls"
	"errors"
	"fmt"
	"net/url"

	"github.com/redis/go-redis/v9"
	"github.com/redis/go-redis/v9/logging"

	"github.com/realmkeep/realmkeep/internal/certs"
)

// errRedisURL stands for the library's message, which may quote the password.
var errRedisURL = errors.New("it must be a URL such as redis://:password@host:6379/0, with ?master_name=NAME for a Sentinel, " +
	"and with addr=HOST:PORT for each further Sentinel or node of a Redis Cluster")

// CheckRedisURL says why a URL cannot be used, or returns nil.
func CheckRedisURL(address string) error {
	client, err := connectRedis(address, false)
	if err != nil {
		return err
	}
	return client.Close()
}

// connectRedis takes the URL of a server, of some Sentinels or of some nodes of a Redis Cluster. With
// isCluster, it takes a single server for one of the latter.
func connectRedis(address string, isCluster bool) (redis.UniversalClient, error) {
	silenceLibrary.Do(logging.Disable) // It would write lines that are not JSON. Outages are logged here.
	parsed, err := url.Parse(address)
	if err != nil {
		return nil, errRedisURL
	}
	query := parsed.Query()
	roots, err := certs.Roots(query.Get("ca_file"))
	if err != nil {
		return nil, fmt.Errorf("ca_file: %w", err)
	}
	if roots != nil && parsed.Scheme != "rediss" {
		return nil, errors.New("ca_file needs rediss://")
	}
	query.Del("ca_file")
	parsed.RawQuery = query.Encode()
	verify := func(config *tls.Config) {
		if config != nil {
			// The library puts the first host's name here. Without one, each server is checked against its own.
			config.ServerName, config.RootCAs = "", roots
		}
	}

	switch {
	case query.Has("master_name"):
		if o, err := redis.ParseFailoverURL(parsed.String()); err == nil {
			o.ContextTimeoutEnabled, o.MaxRetries, o.DialerRetries, o.DialTimeout = true, -1, 1, probeTimeout
			verify(o.TLSConfig)
			return redis.NewFailoverClient(o), nil
		}
	case query.Has("addr"), isCluster:
		if o, err := redis.ParseClusterURL(parsed.String()); err == nil {
			o.ContextTimeoutEnabled, o.MaxRetries, o.DialerRetries, o.DialTimeout = true, -1, 1, probeTimeout
			verify(o.TLSConfig)
			return redis.NewClusterClient(o), nil
		}
	default:
		if o, err := redis.ParseURL(parsed.String()); err == nil {
			o.ContextTimeoutEnabled, o.MaxRetries, o.DialerRetries, o.DialTimeout = true, -1, 1, probeTimeout
			verify(o.TLSConfig)
			return redis.NewClient(o), nil
		}
	}
	return nil, errRedisURL
}
