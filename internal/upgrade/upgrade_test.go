package upgrade

import (
	"context"
	"strings"
	"testing"

	"github.com/realmkeep/realmkeep/attributes"
	"github.com/realmkeep/realmkeep/internal/secret"
	"github.com/realmkeep/realmkeep/internal/snapshot"
	"github.com/realmkeep/realmkeep/internal/store"
	"github.com/realmkeep/realmkeep/internal/testrig"
	"github.com/realmkeep/realmkeep/policy"
	"github.com/realmkeep/realmkeep/resolver"
)

// onBothDatabases runs a test on a database that has been through no step.
func onBothDatabases(t *testing.T, test func(*testing.T, *store.Store, *secret.Ring)) {
	ring := testrig.Must(secret.NewRing([]string{strings.Repeat("k", 64)}))(t)
	for name, open := range map[string]func(*testing.T) (*store.Store, error){
		"SQLite": func(t *testing.T) (*store.Store, error) { return store.OpenSQLite(t.Context(), t.TempDir()+"/db") },
		"PostgreSQL": func(t *testing.T) (*store.Store, error) {
			return store.OpenPostgres(t.Context(), testrig.StartPostgres(t).URL)
		},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			db := testrig.Must(open(t))(t)
			defer db.Close()
			test(t, db, ring)
		})
	}
}

func TestWhatHungOnASIDInBase64StaysWithItsUser(t *testing.T) {
	const encoded, spelled = "AQUAAAAAAAUVAAAAAQAAAAIAAAADAAAA9AEAAA==", "S-1-5-21-1-2-3-500"
	onBothDatabases(t, func(t *testing.T, db *store.Store, ring *secret.Ring) {
		testrig.Check(t, db.Write(t.Context(), func(ctx context.Context, tx *store.Tx) error {
			testrig.Check(t, tx.SaveRealm(ctx, "campus", nil))
			set := func(resolverName, id, key, value string) {
				owner := attributes.Owner{Realm: "campus", Resolver: resolverName, UserID: id}
				testrig.Must(tx.SetAttribute(ctx, owner, attributes.Attribute{Key: key, Value: resolver.Text(value)}))(t)
			}
			for name, idType := range map[string]string{"bysid": "objectSID", "other": "guid"} {
				testrig.Must(tx.SaveResolver(ctx, testrig.Must(snapshot.Seal(ring, name, "ldapresolver", resolver.Settings{"UIDTYPE": idType}))(t)))(t)
				set(name, encoded, "room", "set here")
			}
			set("bysid", spelled, "room", "imported")
			set("bysid", spelled, "city", "imported")
			condition := policy.Condition{Section: policy.SectionUserInfo, Key: "userid", Comparator: "in", Value: "x, " + encoded, Active: true}
			_, err := tx.SavePolicy(ctx, policy.Policy{Name: "p", Conditions: []policy.Condition{condition}})
			return err
		}))

		for range 2 {
			testrig.Check(t, Open(t.Context(), db, ring))
		}
		moved := testrig.Must(db.Attributes(t.Context(), "campus", "bysid", encoded, spelled))(t)
		if len(moved) != 1 || moved[spelled]["room"].String() != "set here" || moved[spelled]["city"].String() != "imported" {
			t.Errorf("the attributes are %v", moved)
		}
		if left := testrig.Must(db.Attributes(t.Context(), "campus", "other", encoded))(t); len(left) != 1 {
			t.Error("another kind of id was converted")
		}
		if value := testrig.Must(db.Policy(t.Context(), "p"))(t).Conditions[0].Value; value != "x, "+spelled {
			t.Errorf("the condition compares with %q", value)
		}
	})
}
