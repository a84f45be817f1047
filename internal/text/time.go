package text

import (
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"time"
)

var (
	periodSyntax = regexp.MustCompile(`^(\d{1,10})\s*([smhdy])$`)
	periodUnits  = map[string]time.Duration{"s": time.Second, "m": time.Minute, "h": time.Hour, "d": 24 * time.Hour, "y": 365 * 24 * time.Hour}
)

// longestPeriod reaches before any record, and is far from overflowing.
const longestPeriod = 200 * 365 * 24 * time.Hour

// Period reads a length of time as eduMFA writes it: a number and s, m, h, d or y.
func Period(s string) (time.Duration, error) {
	parts := periodSyntax.FindStringSubmatch(strings.TrimSpace(s))
	if parts == nil {
		return 0, fmt.Errorf("%.40q is not a number with s, m, h, d or y, such as 7d", s)
	}
	count, _ := strconv.ParseInt(parts[1], 10, 64) // It has at most ten digits.
	unit := periodUnits[parts[2]]
	return min(time.Duration(count), longestPeriod/unit) * unit, nil
}

// timeLayouts are ISO 8601's usual forms, and LDAP's. Parsing takes fractions of a second unasked.
var timeLayouts = []string{
	"2006-01-02T15:04:05Z07:00", "2006-01-02T15:04:05Z0700", "2006-01-02T15:04:05Z07", "2006-01-02T15:04:05",
	"2006-01-02T15:04Z07:00", "2006-01-02T15:04Z0700", "2006-01-02T15:04", time.DateOnly,
	"20060102150405Z0700", "20060102T150405Z0700", "20060102",
}

// Time reads a date or a time. One without a zone is in the server's.
func Time(s string) (_ time.Time, ok bool) {
	s = strings.Replace(strings.TrimSpace(s), " ", "T", 1)
	for _, layout := range timeLayouts {
		if parsed, err := time.ParseInLocation(layout, s, time.Local); err == nil {
			return parsed, true
		}
	}
	return time.Time{}, false
}
