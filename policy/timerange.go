package policy

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/realmkeep/realmkeep/internal/text"
)

const (
	minutesPerDay = 24 * 60
	daySyntax     = `(sun|mon|tue|wed|thu|fri|sat)`
	clockSyntax   = `(\d{1,2})(?::([0-5]\d))?`
)

var (
	timeRangeSyntax = regexp.MustCompile(`^` + daySyntax + `(?:\s*-\s*` + daySyntax + `)?\s*:\s*` + clockSyntax + `\s*-\s*` + clockSyntax + `$`)
	weekdays        = []string{"sun", "mon", "tue", "wed", "thu", "fri", "sat"}
)

// timeRange includes both ends. Its days may wrap, as in Fri-Mon.
type timeRange struct {
	firstDay, lastDay int
	from, to          int // minutes since midnight
}

func parseTimeRanges(s string) ([]timeRange, error) {
	var ranges []timeRange
	for _, item := range text.List(s) {
		r, err := parseTimeRange(item)
		if err != nil {
			return nil, err
		}
		ranges = append(ranges, r)
	}
	return ranges, nil
}

func parseTimeRange(item string) (timeRange, error) {
	parts := timeRangeSyntax.FindStringSubmatch(strings.ToLower(item))
	if parts == nil {
		return timeRange{}, fmt.Errorf(`%q is not a range such as "Mon-Fri: 8-18" or "Sat: 9:30-12"`, item)
	}
	firstDay := parts[1]
	lastDay := cmp.Or(parts[2], firstDay)
	r := timeRange{
		firstDay: slices.Index(weekdays, firstDay),
		lastDay:  slices.Index(weekdays, lastDay),
		from:     minutes(parts[3], parts[4]),
		to:       minutes(parts[5], parts[6]),
	}
	if max(r.from, r.to) > minutesPerDay {
		return r, fmt.Errorf("%q has a time past 24:00", item)
	}
	if r.from > r.to {
		return r, fmt.Errorf("%q must run forward within one day; write a night as two ranges", item)
	}
	return r, nil
}

func minutes(hour, minute string) int {
	h, _ := strconv.Atoi(hour)
	m, _ := strconv.Atoi(minute)
	return h*60 + m
}

func (r timeRange) holds(t time.Time) bool {
	daysAfterFirst := func(day int) int { return (day - r.firstDay + 7) % 7 }
	minute := t.Hour()*60 + t.Minute()
	return daysAfterFirst(int(t.Weekday())) <= daysAfterFirst(r.lastDay) && r.from <= minute && minute <= r.to
}
