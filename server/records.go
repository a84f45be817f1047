package server

import (
	"encoding/json"
	"maps"
	"slices"

	"github.com/realmkeep/realmkeep/internal/account"
	"github.com/realmkeep/realmkeep/resolver"
)

// records are users as the native API shows them.
type records struct {
	list []account.Record
	// picked, unless empty, are the only fields wanted besides those that say who a user is.
	picked []string
}

func (r records) MarshalJSON() ([]byte, error) {
	shown := make([]map[string]any, len(r.list))
	for i, record := range r.list {
		fields := resolver.Fields{}
		maps.Copy(fields, record.Fields)
		maps.Copy(fields, record.Custom)
		if record.State != "" {
			fields["state"] = resolver.Text(string(record.State))
		}
		shown[i] = map[string]any{}
		for name, value := range fields {
			if name != "password" && (len(r.picked) == 0 || slices.Contains(r.picked, name)) {
				shown[i][name] = value
			}
		}
		maps.Copy(shown[i], map[string]any{
			"username": record.Name, "userid": record.ID, "resolver": record.Source.Name(), "editable": record.Editable(),
		})
		if record.Realm != "" {
			shown[i]["realm"] = record.Realm
		}
	}
	return json.Marshal(shown)
}
