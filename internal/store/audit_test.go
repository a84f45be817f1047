package store

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/realmkeep/realmkeep/internal/audit"
	"github.com/realmkeep/realmkeep/internal/testrig"
	"github.com/realmkeep/realmkeep/internal/text"
)

// testAuditBlocks holds pages that are counted by blocks against a plain walk through the rows.
func testAuditBlocks(t *testing.T, open opener) {
	s, start := open.must(t), time.Date(2020, 1, 1, 0, 0, 0, 0, time.UTC)
	moment := func(minutes int) time.Time { return start.Add(time.Duration(minutes) * time.Minute) }
	const rows, idsApart = 1000, auditBlockSize / 100
	var all []audit.Entry
	write(t, s, func(ctx context.Context, tx *Tx) error {
		for i := range rows {
			e := audit.Entry{
				Number: int64(1 + i*idsApart), Date: moment(i + i%7*3).Format(audit.DateLayout), Success: min(i%5, 1),
				Realm: []string{"a", "b", "c"}[i*i/999%3], Administrator: []string{"", "Kim", "lee"}[i%3], User: fmt.Sprint("u", i%11),
			}
			all = append(all, e)
			testrig.Check(t, tx.exec(ctx, `INSERT INTO audit VALUES ($1, $2, '', $3, $4, $5, '', $6, '', '', '', '', 0, '')`,
				e.Number, e.Date, e.Success, e.User, e.Realm, e.Administrator))
		}
		return nil
	})
	testrig.Check(t, s.CountAuditBlocks(t.Context()))
	testrig.Check(t, s.PruneAudit(t.Context(), moment(200)))
	all = slices.DeleteFunc(all, func(e audit.Entry) bool { return e.Date < moment(200).Format(audit.DateLayout) })
	if extent := testrig.Must(s.auditExtent(t.Context()))(t); extent.endBlock-extent.firstBlock < 5 {
		t.Fatalf("too few blocks were counted: %+v", extent)
	}

	testrig.Property(t, func(t *rapid.T) {
		pick := func(choices ...string) string { return rapid.SampledFrom(choices).Draw(t, "pattern") }
		filter := audit.Filter{
			Match:  map[string]string{"success": pick("", "0", "1"), "administrator": pick("", "kim", "l*"), "realm": pick("", "", "B"), "user": pick("", "", "", "U3")},
			Realms: rapid.SampledFrom([][]string{nil, {"a"}, {"b", "c"}, {}}).Draw(t, "realms"), Ascending: rapid.Bool().Draw(t, "ascending"),
			Since: moment(rapid.IntRange(0, 600).Draw(t, "since")), Until: moment(rapid.IntRange(400, 1100).Draw(t, "until")),
		}
		want := slices.DeleteFunc(slices.Clone(all), func(e audit.Entry) bool {
			for column, pattern := range filter.Match {
				if !text.Match(cmp.Or(pattern, "*"), fmt.Sprint(e.Cell(column))) {
					return true
				}
			}
			isInTime := e.Date >= filter.Since.Format(audit.DateLayout) && e.Date < filter.Until.Format(audit.DateLayout)
			return !isInTime || filter.Realms != nil && !slices.Contains(filter.Realms, e.Realm)
		})
		if !filter.Ascending {
			slices.Reverse(want)
		}
		offset := rapid.IntRange(0, len(want)).Draw(t, "offset")
		got, count, err := s.AuditPage(context.Background(), filter, offset, 40)
		if err != nil || count != len(want) || !slices.Equal(got, want[offset:min(offset+40, len(want))]) {
			t.Fatalf("want %d rows, got %d and %v: %v", len(want), count, err, got)
		}
	})
}
