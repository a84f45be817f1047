package admin

import (
	"context"
	"errors"
	"strings"

	"github.com/realmkeep/realmkeep/internal/access"
	"github.com/realmkeep/realmkeep/internal/fault"
	"github.com/realmkeep/realmkeep/internal/text"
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
	// Sample are the first few users.
	Sample []resolver.User
}

// Test tries settings without saving them. The edit's name, if any, gives the stored secrets.
func (r Resolvers) Test(ctx context.Context, edit ResolverEdit) (TestReport, error) {
	r.req.Audit.Resolver = edit.Name
	if err := r.req.RequireGlobal(access.WriteResolvers); err != nil {
		return TestReport{}, err
	}
	edit, err := r.complete(edit, r.req.Snapshot.Resolvers[edit.Name])
	if err != nil {
		return TestReport{}, err
	}
	backend, err := r.manager.OpenResolver(edit.Name, edit.Type, edit.Settings)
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
		r.req.Node.Log.WarnContext(ctx, "a resolver test failed", "type", edit.Type, "error", err)
		report.Description = access.OutageReason(err)
		r.req.AuditFailure(ctx, errors.New(report.Description))
		return report, nil
	}
	findings := append([]string{"found " + text.Plural(int64(found.Users), "user")}, found.Warnings...)
	report.OK = true
	report.Users = found.Users
	report.Description = strings.Join(findings, "; ")
	r.req.Audit.Notef("%s", report.Description)
	return report, r.req.Commit(ctx, nil)
}

func probe(ctx context.Context, backend resolver.Resolver) (report resolver.Report, err error) {
	if prober, ok := backend.(resolver.Prober); ok {
		return prober.Probe(ctx)
	}
	for _, err := range backend.List(ctx, resolver.Query{IDsOnly: true}) {
		if errors.Is(err, resolver.ErrTruncated) {
			break
		}
		if err != nil {
			return report, err
		}
		report.Users++
	}
	return report, nil
}

func sample(ctx context.Context, backend resolver.Resolver, size int) (users []resolver.User, err error) {
	for user, err := range backend.List(ctx, resolver.Query{Batch: size}) {
		if errors.Is(err, resolver.ErrTruncated) {
			break
		}
		if err != nil {
			return nil, err
		}
		users = append(users, user)
		if len(users) == size {
			break
		}
	}
	return users, nil
}
