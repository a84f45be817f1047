package store

import (
	"context"

	"github.com/realmkeep/realmkeep/internal/audit"
	"github.com/realmkeep/realmkeep/internal/text"
)

const (
	auditFields = `date, action, success, user_name, realm, resolver, administrator, client, info, policies, node, duration, user_id`
	// Names in the log come from anybody who tries to log in.
	maxAuditName = 512
	maxAuditInfo = 2048
)

// Audit adds a row to the audit log.
func (tx *Tx) Audit(ctx context.Context, e audit.Entry) (err error) {
	for _, name := range []*string{&e.User, &e.Realm, &e.Resolver, &e.Administrator} {
		*name = text.Clip(*name, maxAuditName)
	}
	e.Info, e.Policies = text.Clip(e.Info, maxAuditInfo), text.Clip(e.Policies, maxAuditInfo)
	const insert = `INSERT INTO audit (` + auditFields + `) VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11, $12, $13)`
	row := []any{e.Date, e.Action, e.Success, e.User, e.Realm, e.Resolver, e.Administrator, e.Client, e.Info, e.Policies, e.Node, e.Duration, e.UserID}
	if !tx.copiesAudit {
		return tx.execSoon(ctx, insert, row...)
	}
	e.Number, err = tx.number(ctx, insert+` RETURNING id`, row...)
	tx.audited = append(tx.audited, e)
	return err
}

// CopyAuditTo sets, before the store is shared, a function that gets the audit rows of each commit.
func (s *Store) CopyAuditTo(write func([]audit.Entry)) { s.auditLog = write }

// CopyAudit gives that function a row which the database did not take.
func (s *Store) CopyAudit(e audit.Entry) {
	if s.auditLog != nil {
		s.auditLog([]audit.Entry{e})
	}
}

func scanAudit(scan scanner, e *audit.Entry) error {
	return scan(&e.Number, &e.Date, &e.Action, &e.Success, &e.User, &e.Realm, &e.Resolver, &e.Administrator,
		&e.Client, &e.Info, &e.Policies, &e.Node, &e.Duration, &e.UserID)
}
