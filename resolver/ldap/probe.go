package ldap

import (
	"context"
	"errors"
	"slices"

	"github.com/realmkeep/realmkeep/resolver"
	"github.com/realmkeep/realmkeep/resolver/internal/backend"
)

// sampleSize is how many users a test reads whole.
const sampleSize = 200

// Probe counts no further than SIZELIMIT, as a list would.
func (d *directory) Probe(ctx context.Context) (report resolver.Report, err error) {
	for _, err := range d.List(ctx, resolver.Query{IDsOnly: true}) {
		if errors.Is(err, resolver.ErrTruncated) {
			report.Warnings = append(report.Warnings, "the server's size limit or look-through limit cuts lists off; raise it for BINDDN")
			break
		}
		if err != nil {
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

	sample, err := d.sample(ctx)
	if err != nil {
		return report, err
	}
	// A login goes by a search of its own, which may hit a limit that a list does not.
	if len(sample) > 0 {
		if _, err := d.Find(ctx, sample[len(sample)-1].Name); resolver.IsOutage(err) {
			return report, err
		}
	}
	report.Warnings = slices.Concat(report.Warnings, backend.SampleWarnings(d.schema, sample), d.pool.servers.complaints())
	return report, nil
}

func (d *directory) sample(ctx context.Context) (users []resolver.User, err error) {
	for user, err := range d.List(ctx, resolver.Query{Batch: sampleSize}) {
		if errors.Is(err, resolver.ErrTruncated) {
			break
		}
		if err != nil {
			return nil, err
		}
		users = append(users, user)
		if len(users) == sampleSize {
			break
		}
	}
	return users, nil
}
