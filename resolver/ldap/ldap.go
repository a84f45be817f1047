// Package ldap finds users in OpenLDAP, Active Directory or another LDAP directory.
package ldap

import (
	"github.com/realmkeep/realmkeep/resolver"
)

type directory struct {
	settings
	pool *pool
}

func open(config resolver.Config) (resolver.Resolver, error) {
	parsed, err := parseSettings(config.Settings)
	if err != nil {
		return nil, err
	}
	return &directory{settings: parsed, pool: newPool(parsed.link, config.Log)}, nil
}

func (d *directory) Schema() resolver.Schema { return d.schema }

func (d *directory) Close() error {
	d.pool.close()
	return nil
}

func (d *directory) PoolUse() (inUse, size int) {
	return len(d.pool.serviceSlots), cap(d.pool.serviceSlots)
}
