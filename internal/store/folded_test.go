package store

import (
	"context"
	"strings"
	"testing"
)

func TestNamesThatFormatOneStoredDecomposedAreStillFound(t *testing.T) {
	ctx := t.Context()
	db, err := OpenSQLite(ctx, t.TempDir()+"/db")
	if err != nil {
		t.Fatal(err)
	}
	defer db.Close()
	const composed, decomposed, alone = "Jos\u00e9", "Jose\u0301", "Zoe\u0308"
	err = db.Write(ctx, func(ctx context.Context, tx *Tx) error {
		for _, name := range []string{composed, decomposed, alone} {
			if err := tx.exec(ctx, `INSERT INTO admins VALUES ($1, $2, '')`, strings.ToLower(name), name); err != nil {
				return err
			}
		}
		return tx.Refold(ctx)
	})
	if err != nil {
		t.Fatal(err)
	}
	for asked, want := range map[string]string{composed: composed, decomposed: decomposed, alone: alone, "ZO\u00cb": alone} {
		if admin, err := db.Admin(ctx, asked); admin.Name != want {
			t.Errorf("%+q finds %+q, %v", asked, admin.Name, err)
		}
	}
}
