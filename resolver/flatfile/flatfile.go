// Package flatfile reads users from a file in passwd(5) form. It never writes.
package flatfile

import (
	"cmp"
	"context"
	"fmt"
	"iter"
	"maps"
	"slices"

	"github.com/realmkeep/realmkeep/resolver"
	"github.com/realmkeep/realmkeep/resolver/internal/backend"
)

// Type returns the resolver type "passwdresolver".
func Type() resolver.Type {
	return resolver.Type{
		Open:     open,
		Settings: []string{"fileName", "filename"},
		Form:     []resolver.Setting{{Name: "fileName", Label: "Path of the file", Hint: "On the server, in passwd(5) form."}},
		Presets:  []resolver.Preset{{ID: "file", Label: "Flat file"}},
		Files: func(settings resolver.Settings) map[string]string {
			return map[string]string{"fileName": readPath(backend.NewReader(settings))}
		},
	}
}

type flatFile struct {
	file   *watchedFile
	schema resolver.Schema
}

func open(config resolver.Config) (resolver.Resolver, error) {
	settings := backend.NewReader(config.Settings)
	path := readPath(settings)
	if err := settings.Err(); err != nil {
		return nil, err
	}
	return &flatFile{
		file:   &watchedFile{path: path, log: config.Log},
		schema: resolver.Schema{Fields: backend.UsualFields(), Ordered: true, Stateless: true},
	}, nil
}

// readPath takes both of eduMFA's spellings.
func readPath(r *backend.Reader) string {
	path, other := r.Text("fileName"), r.Text("filename")
	if path == "" && other == "" {
		r.Failf("fileName is required")
	}
	if path != "" && other != "" && path != other {
		r.Failf("fileName and filename name two files; empty one of them")
	}
	return cmp.Or(path, other)
}

func (f *flatFile) Schema() resolver.Schema { return f.schema }

func (f *flatFile) Close() error { return nil }

func (f *flatFile) Find(ctx context.Context, name string) (resolver.User, error) {
	users, err := f.file.current(ctx)
	if err != nil {
		return resolver.User{}, err
	}
	found, err := users.byName(name)
	if err != nil {
		return resolver.User{}, err
	}
	return found.user(), nil
}

func (f *flatFile) List(ctx context.Context, query resolver.Query) iter.Seq2[resolver.User, error] {
	return func(yield func(resolver.User, error) bool) {
		ids, isRange, err := parseIDRange(query.Match[resolver.FieldID])
		if err != nil {
			yield(resolver.User{}, err)
			return
		}
		rest := resolver.Query{Match: maps.Clone(query.Match)}
		if isRange {
			delete(rest.Match, resolver.FieldID)
		}
		users, err := f.file.current(ctx)
		if err != nil {
			yield(resolver.User{}, err)
			return
		}
		hints := linePatterns(query.AnyOf)
		for place, line := range users.candidates(query) {
			if err := ctx.Err(); err != nil {
				yield(resolver.User{}, err)
				return
			}
			if isRange && !ids.holds(users.entry(line).id) || hints != nil && !users.entry(line).mayMatch(hints) {
				continue
			}
			if user := users.listedUser(place, line); rest.Matches(user) && !yield(user, nil) {
				return
			}
		}
	}
}

func (f *flatFile) CheckPassword(ctx context.Context, user resolver.User, password string) error {
	users, err := f.file.current(ctx)
	if err != nil {
		return err
	}
	found, err := users.byName(user.Name)
	if err != nil || found.id != user.ID {
		return resolver.ErrWrongPassword
	}
	return backend.CheckHash(ctx, found.hash, password)
}

func (f *flatFile) Probe(ctx context.Context) (resolver.Report, error) {
	users, err := f.file.current(ctx)
	if err != nil {
		return resolver.Report{}, err
	}
	if len(users.lines) == 0 && len(users.warnings) > 0 {
		return resolver.Report{}, &resolver.UnavailableError{Reason: "no line is in passwd form; " + users.warnings[0]}
	}
	var census backend.HashCensus
	for _, line := range users.lines {
		user := users.entry(line)
		census.Add(fmt.Sprintf("%.100q", user.name), user.hash)
	}
	return resolver.Report{Users: len(users.lines), Warnings: slices.Concat(users.warnings, census.Warnings())}, nil
}

// Counterpart implements resolver.Sharer. No flat file is written, so there are never changes.
func (f *flatFile) Counterpart(ctx context.Context, other resolver.Resolver, user resolver.User, _ resolver.Fields) (resolver.User, error) {
	if theirs, ok := other.(*flatFile); !ok || !backend.SameFile(f.file.path, theirs.file.path) {
		return resolver.User{}, resolver.ErrNotFound
	}
	return f.Find(ctx, user.Name)
}
