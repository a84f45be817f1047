package local_test

import (
	"context"
	"path/filepath"
	"strings"
	"testing"

	"github.com/google/uuid"

	"github.com/realmkeep/realmkeep/internal/store"
	"github.com/realmkeep/realmkeep/internal/testrig"
	"github.com/realmkeep/realmkeep/resolver"
	"github.com/realmkeep/realmkeep/resolver/local"
	"github.com/realmkeep/realmkeep/resolver/resolvertest"
)

func TestConformanceOnPostgreSQL(t *testing.T) {
	conform(t, testrig.Must(store.OpenPostgres(t.Context(), testrig.StartPostgres(t).URL))(t))
}

func TestConformanceOnSQLite(t *testing.T) {
	db := testrig.Must(store.OpenSQLite(t.Context(), filepath.Join(t.TempDir(), "db")))(t)
	conform(t, db)
}

func conform(t *testing.T, db *store.Store) {
	t.Cleanup(func() { db.Close() })
	testrig.Check(t, db.Write(t.Context(), func(ctx context.Context, tx *store.Tx) error {
		_, err := tx.SaveResolver(ctx, store.Resolver{Name: "test", Type: "localresolver"})
		return err
	}))
	resolvertest.Run(t, func(t *testing.T, people []resolvertest.Person) resolver.Resolver {
		return resolvertest.Fill(t, testrig.Open(t, local.Type(db), nil), people)
	})
	row := testrig.Must(db.LocalUserByName(t.Context(), "test", "ada"))(t)
	if uuid.Validate(row.ID) != nil || !strings.HasPrefix(row.PasswordHash, "$argon2id$") {
		t.Errorf("want a UUID and an Argon2id hash, got %+v", row)
	}
}
