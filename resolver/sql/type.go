package sql

import (
	"strings"

	"github.com/realmkeep/realmkeep/resolver"
	"github.com/realmkeep/realmkeep/resolver/internal/backend"
)

// Type returns the resolver type "sqlresolver".
func Type() resolver.Type {
	return resolver.Type{
		Open:            open,
		Settings:        backend.NamesOf(readSettings),
		Secrets:         []string{"Password"},
		Servers:         servers,
		Form:            form,
		Presets:         presets,
		Files:           files,
		IDSource:        idSource,
		FromEduMFA:      fromEduMFA,
		TestCountsUsers: true,
	}
}

var form = []resolver.Setting{
	{Name: "Driver", Label: "Driver", Hint: "postgresql, mariadb, mysql or sqlite"},
	{Name: "Database", Label: "Database", Hint: "For SQLite, the file's path.", Kind: resolver.AddressSetting},
	{Name: "Server", Label: "Server", Kind: resolver.AddressSetting},
	{Name: "Port", Label: "Port"},
	{Name: "User", Label: "User"},
	{Name: "Password", Label: "Password"},
	{Name: "Table", Label: "Table or view"},
	{Name: "Where", Label: "Only rows where", Hint: "As in active == 1"},
	{Name: "Map", Label: "Fields and their columns", Kind: resolver.MapSetting},
	{Name: "Editable", Label: "Users can be edited, and passwords changed", Kind: resolver.SwitchSetting},
	{Name: "conParams", Label: "Connection parameters", Hint: "As in sslmode=verify-full", Advanced: true, Kind: resolver.AddressSetting},
	{Name: "Password_Hash_Type", Label: "Type of new hashes", Hint: "Empty keeps each user's own.", Advanced: true},
	{Name: "Limit", Label: "Most users in a list that is not paged", Advanced: true},
}

var presets = []resolver.Preset{
	{ID: "sql", Label: "SQL table", Settings: resolver.Settings{
		"Driver": "postgresql", "Table": "users",
		"Map": `{"userid": "id", "username": "login", "password": "password", "givenname": "first_name", "surname": "last_name", "email": "email"}`,
	}},
}

func idSource(settings resolver.Settings) string {
	r := backend.NewReader(settings)
	return strings.ToLower(r.Text("Table") + "." + r.FieldMap("Map")[resolver.FieldID])
}
