package flatfile

import (
	"math"
	"regexp"
	"strconv"
	"strings"

	"github.com/realmkeep/realmkeep/resolver"
)

var (
	rangeStart       = regexp.MustCompile(`^(?i:[<>=]|between\b)`)
	comparisonSyntax = regexp.MustCompile(`^(<=|>=|<|>|=)\s*(\d{1,18})$`)
	betweenSyntax    = regexp.MustCompile(`^(?i:between)\s+(\d{1,18})\s*,\s*(\d{1,18})$`)
)

// idRange is inclusive.
type idRange struct{ low, high int64 }

// parseIDRange reads a search such as ">=1000" or "between 1,9". For a pattern it returns all ids.
func parseIDRange(search string) (ids idRange, isRange bool, err error) {
	ids = idRange{0, math.MaxInt64}
	search = strings.TrimSpace(search)
	if !rangeStart.MatchString(search) {
		return ids, false, nil
	}
	if parts := betweenSyntax.FindStringSubmatch(search); parts != nil {
		a, b := number(parts[1]), number(parts[2])
		return idRange{min(a, b), max(a, b)}, true, nil
	}
	parts := comparisonSyntax.FindStringSubmatch(search)
	if parts == nil {
		return ids, false, resolver.Refuse(`userid takes <, <=, =, >= or > and a number, or "between A,B"`)
	}
	switch n := number(parts[2]); parts[1] {
	case "<":
		ids.high = n - 1
	case "<=":
		ids.high = n
	case "=":
		ids = idRange{n, n}
	case ">=":
		ids.low = n
	case ">":
		ids.low = n + 1
	}
	return ids, true, nil
}

func (r idRange) holds(id string) bool {
	n, err := strconv.ParseInt(id, 10, 64)
	return err == nil && r.low <= n && n <= r.high
}

// number reads digits that are known to fit.
func number(digits string) int64 {
	n, _ := strconv.ParseInt(digits, 10, 64)
	return n
}
