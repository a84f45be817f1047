package server

import (
	"cmp"
	"slices"
	"strings"
)

// refuseMisspelt refuses a parameter that is not read, if it looks like one that narrows. Others are
// ignored, since consoles send more than a route takes.
func refuseMisspelt(c *call, name string, known []string) {
	if i := slices.IndexFunc(known, func(other string) bool { return stem(other) == stem(name) }); i >= 0 {
		c.Failf("%.100s would do nothing; it is spelled %s", name, known[i])
	}
}

// stem is what user, User, users, user[] and user_name have in common.
func stem(name string) string {
	bare := strings.NewReplacer("_", "", "-", "", "[]", "").Replace(strings.ToLower(name))
	bare = strings.TrimSuffix(bare, "s")
	return cmp.Or(strings.TrimSuffix(bare, "name"), bare)
}
