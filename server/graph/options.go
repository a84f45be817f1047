package graph

import (
	"regexp"
	"slices"
	"strings"

	"github.com/realmkeep/realmkeep/server/internal/edge"
)

var (
	// listOptions narrow or order a list.
	listOptions = []string{"$filter", "$search", "$orderby", "$top", "$skiptoken", "$skip"}
	// queryOptions are all that Microsoft Graph defines.
	queryOptions = append([]string{"$expand", "$select", "$count", "$format"}, listOptions...)
)

// checkOptions takes a query option in any case and without its $, as OData does, and refuses one that is not built.
func checkOptions(c *edge.Call) error {
	for name := range c.R.URL.Query() {
		canonical := "$" + strings.ToLower(strings.TrimPrefix(name, "$"))
		switch isOption := slices.Contains(queryOptions, canonical); {
		case isOption && name != canonical:
			c.Rename(name, canonical)
		case !isOption && strings.HasPrefix(name, "$"):
			return notSupported.New("%.40s is not supported", name)
		}
	}
	if c.Bool("$count", false) {
		return notSupported.New("$count is not supported")
	}
	if format := c.Text("$format"); format != "" && !strings.Contains(format, "json") {
		return notSupported.New("$format can only be json")
	}
	if strings.Contains(c.Text("$expand"), "($") && !selectOnly.MatchString(c.Text("$expand")) {
		return notSupported.New("$expand takes no options but $select")
	}
	return c.Err()
}

var selectOnly = regexp.MustCompile(`^\w+\(\$select=[\w,]*\)$`)

// expands reports whether $expand has a name.
func expands(c *edge.Call, name string) bool {
	return slices.ContainsFunc(c.List("$expand"), func(item string) bool {
		item, _, _ = strings.Cut(item, "(")
		return strings.EqualFold(item, name)
	})
}
