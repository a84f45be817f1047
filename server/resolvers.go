package server

import (
	"slices"
	"strings"

	"github.com/realmkeep/realmkeep/internal/rekey"

	"github.com/realmkeep/realmkeep/internal/admin"
	"github.com/realmkeep/realmkeep/resolver"
)

func listResolvers(c *call) (any, error) {
	name, resolverType, editable := c.Filter("resolver"), c.Filter("type"), c.Switch("editable")
	if c.Err() != nil {
		return nil, c.Err()
	}
	views, err := c.Resolvers.List()
	shown := map[string]admin.ResolverView{}
	for _, view := range views {
		if (name == "" || view.Name == name) && (resolverType == "" || view.Type == resolverType) && (editable == nil || view.Editable == *editable) {
			shown[view.Name] = view
		}
	}
	return shown, err
}

// readResolverEdit takes every parameter without a meaning of its own for a setting.
func readResolverEdit(c *call) admin.ResolverEdit {
	edit := admin.ResolverEdit{Name: c.Text("resolver"), Type: c.Text("type"), Settings: resolver.Settings{}}
	edit.Rekey, edit.KeepIDs = c.Bool("rekey", false), c.Bool("keep_ids", false)
	for name := range c.Names() {
		switch raw := string(c.JSON(name)); {
		case slices.Contains([]string{"resolver", "type", "rekey", "keep_ids"}, name):
		case raw == "true":
			edit.Settings[name] = "True"
		case raw == "false":
			edit.Settings[name] = "False"
		default:
			edit.Settings[name] = strings.Join(c.Value(name).Strings(), ", ")
		}
	}
	return edit
}

func saveResolver(c *call) (any, error) {
	edit := readResolverEdit(c)
	if c.Err() != nil {
		return nil, c.Err()
	}
	saved, err := c.Resolvers.Save(c.ctx, edit)
	if plan := saved.Rekeyed; plan != nil {
		c.detail = rekeyDetail{Moved: plan.Moved, NotFound: orEmpty(plan.Missing)}
	}
	return saved.ID, err
}

type rekeyDetail struct {
	Moved    int             `json:"rekeyed"`
	NotFound []rekey.Missing `json:"not_found"`
}

type testDetail struct {
	Description string `json:"description"`
}

func testResolver(c *call) (any, error) {
	edit := readResolverEdit(c)
	if c.Err() != nil {
		return nil, c.Err()
	}
	report, err := c.Resolvers.Test(c.ctx, edit)
	c.detail = testDetail{report.Description}
	switch {
	case !c.Resolvers.Types()[report.Type].TestCountsUsers:
		return report.OK, err
	case report.OK:
		return report.Users, err
	}
	return -1, err
}

func deleteResolver(c *call) (any, error) {
	name, force := c.Text("resolver"), c.Bool("force", false)
	if c.Err() != nil {
		return nil, c.Err()
	}
	return c.Resolvers.Delete(c.ctx, name, force)
}
