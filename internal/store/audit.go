package store

import (
	"cmp"
	"context"
	"iter"
	"maps"
	"slices"
	"strings"

	"github.com/realmkeep/realmkeep/internal/audit"
	"github.com/realmkeep/realmkeep/internal/text"
)

const (
	auditFields    = `date, action, success, user_name, realm, resolver, administrator, client, info, policies, node, duration, user_id`
	auditBatchSize = 1000
	// Names in the log come from anybody who tries to log in.
	maxAuditName = 512
	maxAuditInfo = 2048
)

// auditColumns are those of the table by the API's names, where they differ.
var auditColumns = map[string]string{"number": "id", "user": "user_name", "edumfa_server": "node"}

// auditColumn returns "" for one that the log lacks.
func auditColumn(name string) string {
	if !slices.Contains(audit.Columns(), name) {
		return ""
	}
	return cmp.Or(auditColumns[name], name)
}

// Audit adds a row to the audit log.
func (tx *Tx) Audit(ctx context.Context, e audit.Entry) error {
	name := func(s string) string { return text.Clip(s, maxAuditName) }
	return tx.exec(ctx, `INSERT INTO audit (`+auditFields+`) VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11, $12, $13)`,
		e.Date, e.Action, e.Success, name(e.User), name(e.Realm), name(e.Resolver), name(e.Administrator), e.Client,
		text.Clip(e.Info, maxAuditInfo), text.Clip(e.Policies, maxAuditInfo), e.Node, e.Duration, e.UserID)
}

func scanAudit(scan scanner, e *audit.Entry) error {
	return scan(&e.Number, &e.Date, &e.Action, &e.Success, &e.User, &e.Realm, &e.Resolver, &e.Administrator,
		&e.Client, &e.Info, &e.Policies, &e.Node, &e.Duration, &e.UserID)
}

func auditWhere(filter audit.Filter, args *arguments) string {
	where := ` FROM audit WHERE 1 = 1`
	for _, name := range slices.Sorted(maps.Keys(filter.Match)) {
		switch column, pattern := auditColumn(name), filter.Match[name]; {
		case text.MatchesAll(pattern):
		case column == "":
			where += ` AND 1 = 0`
		default:
			var tests []string
			for _, spelling := range text.Spellings(pattern) {
				tests = append(tests, `LOWER(CAST(`+column+` AS TEXT)) LIKE LOWER(`+args.add(text.Like(spelling))+`) ESCAPE '!'`)
			}
			where += ` AND (` + strings.Join(tests, ` OR `) + `)`
		}
	}
	if !filter.Since.IsZero() {
		where += ` AND date >= ` + args.add(filter.Since.UTC().Format(audit.DateLayout))
	}
	if !filter.Until.IsZero() {
		where += ` AND date < ` + args.add(filter.Until.UTC().Format(audit.DateLayout))
	}
	if filter.Realms != nil {
		where += ` AND realm IN ` + args.list(filter.Realms)
	}
	if filter.UserID != "" {
		where += ` AND resolver = ` + args.add(filter.Resolver) + ` AND user_id = ` + args.add(filter.UserID)
	}
	return where
}

func auditOrder(filter audit.Filter) string {
	direction := ` DESC`
	if filter.Ascending {
		direction = ` ASC`
	}
	if column := auditColumn(filter.SortBy); column != "" && column != "id" {
		return ` ORDER BY ` + column + direction + `, id` + direction
	}
	return ` ORDER BY id` + direction
}

// auditBehind selects the rows that auditOrder puts behind one.
func auditBehind(filter audit.Filter, last audit.Entry, args *arguments) string {
	behind := ` < `
	if filter.Ascending {
		behind = ` > `
	}
	if column := auditColumn(filter.SortBy); column != "" && column != "id" {
		return ` AND (` + column + `, id)` + behind + `(` + args.add(last.Cell(filter.SortBy)) + `, ` + args.add(last.Number) + `)`
	}
	return ` AND id` + behind + args.add(last.Number)
}

// AuditPage returns some rows and the number of all that match.
func (q Queries) AuditPage(ctx context.Context, filter audit.Filter, offset, limit int) ([]audit.Entry, int, error) {
	var args arguments
	where := auditWhere(filter, &args)
	count, err := q.number(ctx, `SELECT COUNT(*)`+where, args...)
	if err != nil {
		return nil, 0, err
	}
	query := `SELECT id, ` + auditFields + where + auditOrder(filter) + ` LIMIT ` + args.add(limit) + ` OFFSET ` + args.add(offset)
	entries, err := all(ctx, q, scanAudit, query, args...)
	return entries, int(count), err
}

// AuditRows streams all rows that match. It holds no connection between batches.
func (q Queries) AuditRows(ctx context.Context, filter audit.Filter) iter.Seq2[audit.Entry, error] {
	return func(yield func(audit.Entry, error) bool) {
		var last audit.Entry
		for {
			var args arguments
			query := `SELECT id, ` + auditFields + auditWhere(filter, &args)
			if last.Number != 0 {
				query += auditBehind(filter, last, &args)
			}
			query += auditOrder(filter) + ` LIMIT ` + args.add(auditBatchSize)
			entries, err := all(ctx, q, scanAudit, query, args...)
			if err != nil {
				yield(audit.Entry{}, err)
				return
			}
			for _, entry := range entries {
				last = entry
				if !yield(entry, nil) {
					return
				}
			}
			if len(entries) < auditBatchSize {
				return
			}
		}
	}
}
