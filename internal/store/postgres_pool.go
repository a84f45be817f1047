package store

import (
	"context"
	"errors"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/realmkeep/realmkeep/internal/sqlconn"
)

// postgresPools are by name.
type postgresPools map[string]*pgxpool.Pool

func openPostgresPools(ctx context.Context, config *pgxpool.Config) (postgresPools, error) {
	pools := postgresPools{}
	for name, size := range postgresPoolSizes {
		own := config.Copy()
		own.MaxConns = size
		pool, err := pgxpool.NewWithConfig(context.WithoutCancel(ctx), own)
		if err != nil {
			return nil, errors.Join(err, pools.close())
		}
		pools[name] = pool
	}
	return pools, nil
}

func (p postgresPools) close() error {
	for _, pool := range p {
		pool.Close()
	}
	return nil
}

func (p postgresPools) use() map[string]PoolUse {
	uses := map[string]PoolUse{}
	for name, pool := range p {
		stats := pool.Stat()
		uses[name] = PoolUse{int(stats.AcquiredConns()), int(stats.MaxConns())}
	}
	return uses
}

// heed drops all connections after an error that the others would meet too. New ones find the primary.
func (p postgresPools) heed(err error) {
	if err == nil || !sqlconn.IsBroken(err) && !errors.Is(refusalOf(err), ErrReadOnly) {
		return
	}
	for _, pool := range p {
		pool.Reset()
	}
}

// postgresPool is a runner and a transactor. PostgreSQL shares its syncs among transactions by itself.
type postgresPool struct {
	all postgresPools
	*pgxpool.Pool
	// plansAfresh keeps no statement.
	plansAfresh bool
}

// query tries once more on a new connection, since after a restart of the server the pool holds dead ones.
func (p postgresPool) query(ctx context.Context, query string, args []any, read func(scanner) error) (err error) {
	if p.plansAfresh {
		args = append([]any{pgx.QueryExecModeCacheDescribe}, args...)
	}
	for range 2 {
		rows, _ := p.Query(ctx, query, args...) // The rows have the error.
		var hasRead bool
		hasRead, err = readRows(rows, read)
		p.all.heed(err)
		if hasRead || !sqlconn.IsBroken(err) {
			break
		}
	}
	return err
}

func (p postgresPool) exec(ctx context.Context, query string, args []any) (int64, error) {
	tag, err := p.Exec(ctx, query, args...)
	p.all.heed(err)
	return tag.RowsAffected(), err
}

func readRows(rows pgx.Rows, read func(scanner) error) (hasRead bool, err error) {
	defer rows.Close()
	scan := func(targets ...any) error {
		for i, target := range targets {
			if on, isSwitch := target.(*bool); isSwitch {
				targets[i] = switchOf{on}
			}
		}
		return rows.Scan(targets...)
	}
	for rows.Next() {
		hasRead = true
		if err := read(scan); err != nil {
			return true, err
		}
	}
	return hasRead, rows.Err()
}

// switchOf scans a boolean, which the tables keep as 0 or 1.
type switchOf struct{ target *bool }

func (s switchOf) Scan(value any) error {
	*s.target = value == true || value == int64(1)
	return nil
}
