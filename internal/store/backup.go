package store

import (
	"compress/gzip"
	"context"
	"database/sql"
	"encoding/json"
	"io"
	"time"
)

const backupFormat = "realmkeep backup"

// backedUp are the tables of a backup, each after those that it refers to. The others hold nothing lasting.
var backedUp = []string{
	"admins", "resolvers", "realms", "realm_resolvers", "policies", "attributes", "local_users", "api_tokens", "audit",
	"people", "user_groups", "group_members", "roles", "ssh_keys", "synchronizations", "token_cutoffs", "upgrades",
	"account_marks", "account_events", "reset_codes", "mfa_link",
}

// A backup is gzipped JSON lines: a backupHeader, for each table a backupLine with its columns and one
// for each row, and a last one that counts the rows.
type backupHeader struct {
	Format string `json:"format"`
	Schema int    `json:"schema"`
	Head   int64  `json:"head"`
	// KeyCheck is sealed with the same secret as the resolvers' settings.
	KeyCheck string `json:"key_check"`
	// EndedTokens are logouts that have not expired, by token id. A trusted JWT may last for years.
	EndedTokens map[string]time.Time `json:"ended_tokens"`
}

type backupLine struct {
	Table   string   `json:"table,omitempty"`
	Columns []string `json:"columns,omitempty"`
	Row     []any    `json:"row,omitempty"`
	Total   *int     `json:"total,omitempty"`
}

// Backup writes the database as it is at one moment, while it stays in use. It returns the number of rows.
func (s *Store) Backup(ctx context.Context, w io.Writer) (total int, err error) {
	snapshot, err := s.reader.BeginTx(ctx, &sql.TxOptions{Isolation: sql.LevelRepeatableRead, ReadOnly: true})
	if err != nil {
		return 0, unavailable(err)
	}
	defer snapshot.Rollback()
	header, err := Queries{db: sqlRunner{snapshot}, dialect: s.dialect}.backupHeader(ctx)
	if err != nil {
		return 0, err
	}
	zipped := gzip.NewWriter(w)
	out := json.NewEncoder(zipped)
	if err := out.Encode(header); err != nil {
		return 0, err
	}
	for _, table := range backedUp {
		count, err := dumpTable(ctx, snapshot, table, out)
		if total += count; err != nil {
			return 0, err
		}
	}
	if err := out.Encode(backupLine{Total: &total}); err != nil {
		return 0, err
	}
	return total, zipped.Close()
}

func (q Queries) backupHeader(ctx context.Context) (backupHeader, error) {
	header, err := one(ctx, q, func(scan scanner, h *backupHeader) error { return scan(&h.Head, &h.KeyCheck) }, `SELECT head, key_check FROM meta`)
	if err != nil {
		return header, err
	}
	header.Format, header.Schema, header.EndedTokens = backupFormat, SchemaVersion(), map[string]time.Time{}
	changes, err := q.ChangesAfter(ctx, 0)
	for _, change := range changes {
		if change.Kind == TokenEnded {
			header.EndedTokens[change.Subject] = change.Expires
		}
	}
	return header, err
}

func dumpTable(ctx context.Context, snapshot *sql.Tx, table string, out *json.Encoder) (count int, err error) {
	rows, err := snapshot.QueryContext(ctx, `SELECT * FROM `+table) //nolint:gosec // The name is one of backedUp.
	if err != nil {
		return 0, unavailable(err)
	}
	defer rows.Close()
	columns, err := rows.Columns()
	if err == nil {
		err = out.Encode(backupLine{Table: table, Columns: columns})
	}
	row, targets := make([]any, len(columns)), make([]any, len(columns))
	for i := range row {
		targets[i] = &row[i]
	}
	for ; err == nil && rows.Next(); count++ {
		if err = rows.Scan(targets...); err == nil {
			err = out.Encode(backupLine{Row: row})
		}
	}
	if err != nil {
		return 0, err
	}
	return count, unavailable(rows.Err())
}
