package policy

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"
)

// week has, for each day, the first and last minute of one range, if the range has that day.
type week map[time.Weekday][2]int

// readWeek reads one range by cutting it up, where the parser uses a regular expression.
func readWeek(item string) (week, bool) {
	trim := func(s string) string { return strings.Trim(s, " \t\n\f\r") }
	day := func(s string) (time.Weekday, bool) {
		d, name := time.Sunday, strings.ToLower(trim(s))
		for d <= time.Saturday && strings.ToLower(d.String())[:3] != name {
			d++
		}
		return d, d <= time.Saturday
	}
	clock := func(s string) (int, bool) {
		if s = trim(s); !strings.Contains(s, ":") {
			s += ":00"
		}
		parsed, err := time.Parse("15:04", s)
		if s == "24:00" {
			return 24 * 60, true
		}
		return parsed.Hour()*60 + parsed.Minute(), err == nil
	}
	days, hours, _ := strings.Cut(item, ":")
	firstName, lastName, several := strings.Cut(days, "-")
	if !several {
		lastName = firstName
	}
	start, end, _ := strings.Cut(hours, "-")
	first, firstOK := day(firstName)
	last, lastOK := day(lastName)
	from, fromOK := clock(start)
	to, toOK := clock(end)
	if !firstOK || !lastOK || !fromOK || !toOK || from > to {
		return nil, false
	}
	w := week{last: {from, to}}
	for d := first; d != last; d = (d + 1) % 7 {
		w[d] = w[last]
	}
	return w, true
}

func FuzzTimeRanges(f *testing.F) {
	for _, s := range []string{
		"Mon-Fri: 8-18", "Sat: 9:30-12, SUN:0-24", "fri - mon : 22:00 - 23:59,,", "Tue-Tue: 00:00-0", "Mon: 24:01-25", "Mon: 18-8", "Mon: 8:60-9", "Monday: 8-9", "",
	} {
		f.Add(s)
	}
	f.Fuzz(func(t *testing.T, s string) {
		var weeks []week
		readable := true
		for item := range strings.SplitSeq(s, ",") {
			if item = strings.TrimSpace(item); item != "" {
				w, ok := readWeek(item)
				weeks, readable = append(weeks, w), readable && ok
			}
		}
		ranges, err := parseTimeRanges(s)
		if (err == nil) != readable || err == nil && len(ranges) != len(weeks) {
			t.Fatalf("%q gives %v, %v; want %v", s, ranges, err, weeks)
		}
		for i, r := range ranges {
			for day := range 7 {
				for _, minute := range []int{0, r.from - 1, r.from, r.to, r.to + 1} {
					at := time.Date(2024, time.January, 1+day, 0, minute, 59, 0, time.UTC)
					span, hasDay := weeks[i][at.Weekday()]
					if m := at.Hour()*60 + at.Minute(); r.holds(at) != (hasDay && span[0] <= m && m <= span[1]) {
						t.Fatalf("%q, range %d, at %s: %t", s, i, at.Format(time.RFC1123), r.holds(at))
					}
				}
			}
			written := fmt.Sprintf("%s-%s: %d:%02d-%d:%02d", weekdays[r.firstDay], weekdays[r.lastDay], r.from/60, r.from%60, r.to/60, r.to%60)
			if again, err := parseTimeRanges(written); !slices.Equal(again, ranges[i:i+1]) {
				t.Fatalf("%q is %v, but %q is %v, %v", s, r, written, again, err)
			}
		}
	})
}
