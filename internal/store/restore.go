package store

import (
	"compress/gzip"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/pressly/goose/v3"
)

// rowsPerInsert keeps a statement below both databases' limits on parameters.
const rowsPerInsert = 100

var (
	errDamaged   = errors.New("the backup is damaged or incomplete; nothing was changed")
	columnSyntax = regexp.MustCompile(`^[a-z_]+$`)
)

// BackupReader is a backup whose header has been read.
type BackupReader struct {
	header backupHeader
	lines  *json.Decoder
}

// ReadBackup checks that r holds a backup that this release can restore.
func ReadBackup(r io.Reader) (*BackupReader, error) {
	b := &BackupReader{}
	unzipped, err := gzip.NewReader(r)
	if err == nil {
		b.lines = json.NewDecoder(unzipped)
		b.lines.UseNumber()
		err = b.lines.Decode(&b.header)
	}
	switch {
	case err != nil || b.header.Format != backupFormat:
		return nil, errors.New("the file is not a backup that realmkeep made")
	case b.header.Schema > SchemaVersion():
		return nil, fmt.Errorf("the backup has schema version %d, which is newer than this realmkeep's %d", b.header.Schema, SchemaVersion())
	}
	return b, nil
}

// KeyCheck is what Queries.KeyCheck gave when the backup was made.
func (b *BackupReader) KeyCheck() string { return b.header.KeyCheck }

// Restore replaces all data with the backup's, within the transaction, and tells running nodes.
// It returns the number of rows.
func (tx *Tx) Restore(ctx context.Context, b *BackupReader) (int, error) {
	// Tokens and realms carry numbers of both histories, so the new one goes on from the later.
	if err := tx.exec(ctx, `UPDATE meta SET head = CASE WHEN head < $1 THEN $1 ELSE head END`, b.header.Head); err != nil {
		return 0, err
	}
	isPostgres := tx.dialect.name == goose.DialectPostgres
	if isPostgres {
		if err := tx.exec(ctx, `LOCK TABLE audit_blocks, `+strings.Join(backedUp, ", ")+` IN EXCLUSIVE MODE`); err != nil {
			return 0, err
		}
	}
	for _, table := range slices.Backward(append([]string{"audit_blocks"}, backedUp...)) {
		if err := tx.exec(ctx, `DELETE FROM `+table); err != nil {
			return 0, err
		}
	}
	total, err := tx.loadRows(ctx, b.lines)
	if err == nil && isPostgres {
		err = tx.advanceSequences(ctx)
	}
	if err == nil {
		err = tx.exec(ctx, `UPDATE meta SET has_served = CASE WHEN EXISTS (SELECT 1 FROM admins) THEN 1 ELSE 0 END`)
	}
	for id, expires := range b.header.EndedTokens {
		if err == nil && expires.After(time.Now()) {
			_, err = tx.Announce(ctx, Change{Kind: TokenEnded, Subject: id, Expires: expires})
		}
	}
	return total, err
}

func (tx *Tx) loadRows(ctx context.Context, lines *json.Decoder) (total int, err error) {
	var table backupLine
	var batch [][]any
	for {
		var line backupLine
		if err := lines.Decode(&line); err != nil {
			return 0, errDamaged
		}
		if line.Row == nil || len(batch) == rowsPerInsert {
			if err := tx.insertRows(ctx, table, batch); err != nil {
				return 0, err
			}
			batch = nil
		}
		switch {
		case line.Row != nil:
			batch, total = append(batch, line.Row), total+1
		case line.Total == nil:
			table = line
		// Reading to the end is what makes gzip check its sum.
		case *line.Total != total || !errors.Is(lines.Decode(new(backupLine)), io.EOF):
			return 0, errDamaged
		default:
			return total, nil
		}
	}
}

func (tx *Tx) insertRows(ctx context.Context, table backupLine, rows [][]any) error {
	if len(rows) == 0 {
		return nil
	}
	if !slices.Contains(backedUp, table.Table) || slices.ContainsFunc(table.Columns, func(c string) bool { return !columnSyntax.MatchString(c) }) {
		return errDamaged
	}
	var args arguments
	tuples := make([]string, len(rows))
	for i, row := range rows {
		marks := make([]string, len(row))
		for j, value := range row {
			if number, ok := value.(json.Number); ok {
				value = number.String() // Both databases read it as the column's type.
			}
			marks[j] = args.add(value)
		}
		tuples[i] = "(" + strings.Join(marks, ", ") + ")"
	}
	return tx.exec(ctx, `INSERT INTO `+table.Table+` (`+strings.Join(table.Columns, ", ")+`) VALUES `+strings.Join(tuples, ", "), args...)
}

// advanceSequences moves PostgreSQL's counters past the ids that were restored. SQLite's follow by themselves.
func (tx *Tx) advanceSequences(ctx context.Context) error {
	tables, err := all(ctx, tx.Queries, scalar[string],
		`SELECT table_name FROM information_schema.columns WHERE table_schema = current_schema() AND is_identity = 'YES'`)
	for _, table := range tables {
		if err == nil && slices.Contains(backedUp, table) {
			// Never backwards, since setval outlives a rollback.
			err = tx.exec(ctx, `SELECT setval(pg_get_serial_sequence($1, 'id'), GREATEST(MAX(id), nextval(pg_get_serial_sequence($1, 'id')))) FROM `+table, table)
		}
	}
	return err
}
