package resolver

import "log/slog"

// Type is a kind of user store.
type Type struct {
	// Open checks the settings and returns the resolver. It must not connect, since a store that is down
	// is no reason to refuse its settings. The error is shown to the administrator.
	Open func(Config) (Resolver, error)
	// Settings are the names that Open reads, so that an import can point a misspelt one out. It may be nil.
	Settings []string
	// Secrets are the settings that are never shown.
	Secrets []string
	// Servers names where the secrets would be sent, so that a stored one never goes somewhere new.
	// It may be nil if there are no secrets.
	Servers func(Settings) []string

	// All that follows is optional.

	// Form describes the settings to a console. Without it, the console offers Settings under their names.
	Form []Setting
	// Presets are the buttons under which a console offers the type. Without any it has one, with the type's name.
	Presets []Preset
	// Files returns the paths of the files on this host that it reads, by the setting that names each.
	Files func(Settings) map[string]string
	// IDSource names what users' ids are read from, such as a table and its column. When that changes, what
	// the service keeps about the users has to move.
	IDSource func(Settings) string
	// FromEduMFA rewrites settings from eduMFA's export so that they mean the same here, and says where
	// they will still behave differently.
	FromEduMFA func(Settings) (warnings []string)
	// TestCountsUsers makes the API's test answer with the number of users, or -1, in place of true or false.
	TestCountsUsers bool
}

// Config is what a resolver is opened with.
type Config struct {
	Name     string
	Settings Settings
	Log      *slog.Logger
}

// Settings are a resolver's settings, by the names that the API uses.
type Settings map[string]string

// Setting is a field of a console's form.
type Setting struct {
	Name, Label, Hint string
	Kind              SettingKind
	// Advanced settings stand behind the usual ones.
	Advanced bool
	// DefaultOn says that a switch is on while it is not set.
	DefaultOn bool
}

// SettingKind says what a setting holds.
type SettingKind int

// The kinds of setting.
const (
	// TextSetting is one line.
	TextSetting SettingKind = iota
	// LongSetting may have several lines.
	LongSetting
	// SwitchSetting is True or False.
	SwitchSetting
	// AddressSetting is one line into which somebody may write a password, though it is no secret.
	AddressSetting
	// MapSetting is a JSON or YAML object from the names of fields to columns or attributes.
	MapSetting
)

// Preset is a starting point for a new resolver.
type Preset struct {
	// ID names it in the console's addresses, so no two types may share one.
	ID, Label string
	Settings  Settings
}
