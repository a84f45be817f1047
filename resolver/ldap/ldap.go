// Package ldap finds users in OpenLDAP, Active Directory or another LDAP directory.
package ldap

import (
	"context"
	"errors"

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

// Probe counts no further than SIZELIMIT, as a list would.
func (d *directory) Probe(ctx context.Context) (report resolver.Report, err error) {
	for _, err := range d.List(ctx, resolver.Query{IDsOnly: true}) {
		if errors.Is(err, resolver.ErrTruncated) {
			report.Warnings = append(report.Warnings, "the server's size limit cuts lists off; raise it for BINDDN")
			break
		} else if err != nil {
			return report, err
		}
		if report.Users == d.schema.Limit && d.schema.Limit > 0 {
			report.Warnings = append(report.Warnings, "there are more than SIZELIMIT lets a list show")
			break
		}
		report.Users++
	}
	if report.Users == 0 {
		report.Warnings = append(report.Warnings, "check LDAPBASE, SCOPE, LDAPSEARCHFILTER, LOGINNAMEATTRIBUTE and UIDTYPE")
	}
	report.Warnings = append(report.Warnings, d.pool.servers.complaints()...)
	return report, nil
}
