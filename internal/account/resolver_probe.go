package account

import (
	"context"
	"errors"
	"strings"

	"github.com/realmkeep/realmkeep/internal/fault"
	"github.com/realmkeep/realmkeep/policy"
	"github.com/realmkeep/realmkeep/resolver"
)

// sampleSize is how many names a test shows.
const sampleSize = 5

// TestReport is what testing a resolver's settings found.
type TestReport struct {
	Type        string
	OK          bool
	Users       int
	Description string
	// Sample are the names of the first few users.
	Sample []string
}

// TestResolver tries settings without saving them. The edit's name, if any, gives the stored secrets.
func (r *Request) TestResolver(ctx context.Context, edit ResolverEdit) (TestReport, error) {
	r.entry.Resolver = edit.Name
	err := r.requireGlobal(policy.ResolverWrite)
	if err == nil {
		edit, err = r.svc.complete(edit, r.snap.Resolvers[edit.Name])
	}
	if err != nil {
		return TestReport{}, err
	}
	backend, err := r.svc.options.Config.OpenResolver(edit.Name, edit.Type, edit.Settings)
	if err != nil {
		return TestReport{}, fault.Invalid.New("%v", err)
	}
	defer backend.Close()

	report := TestReport{Type: edit.Type}
	found, err := probe(ctx, backend)
	if err == nil {
		report.Sample, err = sample(ctx, backend, sampleSize)
	}
	if err != nil {
		r.svc.options.Log.WarnContext(ctx, "a resolver test failed", "type", edit.Type, "error", err)
		report.Description = outageReason(err)
		r.note(report.Description)
		r.auditUnsuccessful(ctx, nil)
		return report, nil
	}
	report.OK, report.Users = true, found.Users
	report.Description = strings.Join(append([]string{"found " + plural(int64(found.Users), "user")}, found.Warnings...), "; ")
	r.note(report.Description)
	return report, r.commit(ctx, nil)
}

func probe(ctx context.Context, backend resolver.Resolver) (report resolver.Report, err error) {
	if prober, ok := backend.(resolver.Prober); ok {
		return prober.Probe(ctx)
	}
	for _, err := range backend.List(ctx, resolver.Query{IDsOnly: true}) {
		if errors.Is(err, resolver.ErrTruncated) {
			break
		} else if err != nil {
			return report, err
		}
		report.Users++
	}
	return report, nil
}

func sample(ctx context.Context, backend resolver.Resolver, size int) (names []string, err error) {
	for user, err := range backend.List(ctx, resolver.Query{Batch: size}) {
		if errors.Is(err, resolver.ErrTruncated) {
			break
		} else if err != nil {
			return nil, err
		}
		if names = append(names, user.Name); len(names) == size {
			break
		}
	}
	return names, nil
}
