package graph

import (
	"errors"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"

	"github.com/realmkeep/realmkeep/internal/text"
)

var (
	propertyTerm = regexp.MustCompile(`(?s)^([A-Za-z]+):(.*)$`)
	severalTerms = regexp.MustCompile(`"[\s)]+(?i:and|or)[\s(]+"`)
)

// parseSearch reads one term, which may follow a property and a colon. Microsoft's other forms are
// refused, since as plain text they would find nothing.
func parseSearch[T any](search string, props properties[T]) (func(T) bool, error) {
	if severalTerms.MatchString(search) {
		return nil, errors.New("only one term is supported; use $filter for several")
	}
	term, searched := strings.TrimSuffix(strings.TrimPrefix(search, `"`), `"`), props.searched
	if parts := propertyTerm.FindStringSubmatch(term); parts != nil {
		names := slices.Sorted(maps.Keys(props.byName))
		i := slices.IndexFunc(names, func(name string) bool { return strings.EqualFold(name, parts[1]) })
		if i < 0 {
			return nil, fmt.Errorf("the property %.40q is not supported; before a colon put one of %s", parts[1], strings.Join(names, ", "))
		}
		term, searched = strings.TrimSpace(parts[2]), names[i:i+1]
	}
	term = text.Fold(term)
	return func(item T) bool {
		return slices.ContainsFunc(searched, func(name string) bool { return strings.Contains(text.Fold(props.byName[name](item)), term) })
	}, nil
}
