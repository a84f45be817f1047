package store

import (
	"context"
	"iter"
	"maps"
	"slices"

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

// auditColumns are the API's columns as text.
var auditColumns = map[string]string{
	"number": "CAST(id AS TEXT)", "date": "date", "action": "action", "success": "CAST(success AS TEXT)", "user": "user_name",
	"realm": "realm", "resolver": "resolver", "administrator": "administrator", "client": "client", "info": "info",
	"policies": "policies", "edumfa_server": "node", "duration": "CAST(duration AS TEXT)",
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
		if column, pattern := auditColumns[name], filter.Match[name]; column != "" && !text.MatchesAll(pattern) {
			where += ` AND LOWER(` + column + `) LIKE LOWER(` + args.add(text.Like(pattern)) + `) ESCAPE '!'`
		}
	}
	if filter.Realms != nil {
		where += ` AND realm IN ` + args.list(filter.Realms)
	}
	if filter.UserID != "" {
		where += ` AND resolver = ` + args.add(filter.Resolver) + ` AND user_id = ` + args.add(filter.UserID)
	}
	return where
}

func auditOrder(filter audit.Filter) (order, behind string) {
	if filter.OldestFirst {
		return ` ORDER BY id`, ` AND id > `
	}
	return ` ORDER BY id DESC`, ` AND id < `
}

// AuditPage returns some rows and the number of all that match.
func (q Queries) AuditPage(ctx context.Context, filter audit.Filter, offset, limit int) ([]audit.Entry, int, error) {
	var args arguments
	where := auditWhere(filter, &args)
	count, err := q.number(ctx, `SELECT COUNT(*)`+where, args...)
	if err != nil {
		return nil, 0, err
	}
	order, _ := auditOrder(filter)
	query := `SELECT id, ` + auditFields + where + order + ` LIMIT ` + args.add(limit) + ` OFFSET ` + args.add(offset)
	entries, err := all(ctx, q, scanAudit, query, args...)
	return entries, int(count), err
}

// AuditRows streams all rows that match. It holds no connection between batches.
func (q Queries) AuditRows(ctx context.Context, filter audit.Filter) iter.Seq2[audit.Entry, error] {
	return func(yield func(audit.Entry, error) bool) {
		order, behind := auditOrder(filter)
		for last := int64(0); ; {
			var args arguments
			query := `SELECT id, ` + auditFields + auditWhere(filter, &args)
			if last != 0 {
				query += behind + args.add(last)
			}
			query += order + ` LIMIT ` + args.add(auditBatchSize)
			entries, err := all(ctx, q, scanAudit, query, args...)
			if err != nil {
				yield(audit.Entry{}, err)
				return
			}
			for _, entry := range entries {
				if last = entry.Number; !yield(entry, nil) {
					return
				}
			}
			if len(entries) < auditBatchSize {
				return
			}
		}
	}
}
