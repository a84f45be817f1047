package edumfa

import (
	"cmp"
	"context"
	"encoding/json"
	"maps"
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"time"
)

const (
	// zoneStep is what all zones are multiples of, and zoneSlack how old the newest row may be to tell one.
	zoneStep  = 15 * time.Minute
	zoneSlack = 20 * time.Second
	zoneLife  = 10 * time.Minute
)

// AuditRow is by column.
type AuditRow map[string]json.RawMessage

// Text returns a cell, or "".
func (r AuditRow) Text(column string) string {
	var cell Text
	_ = json.Unmarshal(r[column], &cell) // It fails only for a column that is missing.
	return string(cell)
}

// Date reads the row's date, which has no offset.
func (r AuditRow) Date(zone *time.Location) time.Time {
	written := strings.Replace(r.Text("date"), " ", "T", 1)
	date, err := time.ParseInLocation("2006-01-02T15:04:05", written, zone)
	if err != nil {
		date, _ = time.Parse(time.RFC3339, written) // A row without a date sorts as the oldest.
	}
	return date
}

// AuditPage is some rows of eduMFA's audit log.
type AuditPage struct {
	Columns []string   `json:"auditcolumns"`
	Rows    []AuditRow `json:"auditdata"`
	Count   int        `json:"count"`
}

// Audit reads a page, as the client may see it.
func (c *Client) Audit(ctx context.Context, filter url.Values, number, size int) (page AuditPage, err error) {
	query := url.Values{"page": {strconv.Itoa(number)}, "page_size": {strconv.Itoa(size)}}
	maps.Copy(query, filter)
	err = c.get(ctx, "/audit/", query, &page)
	return page, err
}

type foundZone struct {
	zone  *time.Location
	until time.Time
}

// AuditZone returns the zone of the log's dates. eduMFA does not name it. But the request just before this
// one has left a row, whose date can be held against its clock. Where the client cannot see that row, the
// zone is the last that was found, or else this host's.
func (c *Client) AuditZone(ctx context.Context) *time.Location {
	known := cmp.Or(c.zone.Load(), &foundZone{zone: time.Local})
	if time.Now().Before(known.until) {
		return known.zone
	}
	var page AuditPage
	reply, err := c.sendWithToken(ctx, call{method: http.MethodGet, path: "/audit/", query: url.Values{"page_size": {"1"}}})
	if err != nil || json.Unmarshal(reply.Result.Value, &page) != nil || len(page.Rows) == 0 {
		return known.zone
	}
	ahead := page.Rows[0].Date(time.UTC).Sub(time.Unix(int64(reply.Time), 0))
	offset := ahead.Round(zoneStep)
	if (ahead-offset).Abs() > zoneSlack || offset.Abs() > 14*time.Hour {
		return known.zone
	}
	zone := time.FixedZone("", int(offset.Seconds()))
	if _, own := time.Now().Zone(); own == int(offset.Seconds()) {
		zone = time.Local // It also knows when the offset was another.
	}
	c.zone.Store(&foundZone{zone, time.Now().Add(zoneLife)})
	return zone
}
