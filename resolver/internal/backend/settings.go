// Package backend holds what the built-in resolvers share.
package backend

import (
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"go.yaml.in/yaml/v3"

	"github.com/realmkeep/realmkeep/internal/text"
	"github.com/realmkeep/realmkeep/resolver"
)

// Reader reads settings and collects the mistakes, so that all are reported at once.
// An empty setting is one that is not set.
type Reader struct {
	settings resolver.Settings
	mistakes []string
	asked    []string
}

// NewReader reads the given settings.
func NewReader(settings resolver.Settings) *Reader { return &Reader{settings: settings} }

// NamesOf returns the settings that a function reads.
func NamesOf[T any](read func(*Reader) T) []string {
	r := NewReader(nil)
	read(r)
	slices.Sort(r.asked)
	return slices.Compact(r.asked)
}

// Failf notes a mistake.
func (r *Reader) Failf(format string, args ...any) {
	r.mistakes = append(r.mistakes, fmt.Sprintf(format, args...))
}

// Err returns all mistakes, or nil.
func (r *Reader) Err() error {
	if len(r.mistakes) == 0 {
		return nil
	}
	return errors.New(strings.Join(r.mistakes, "; "))
}

// Raw returns a setting as it is.
func (r *Reader) Raw(key string) string {
	r.asked = append(r.asked, key)
	return r.settings[key]
}

// Text returns a setting without the blanks around it.
func (r *Reader) Text(key string) string { return strings.TrimSpace(r.Raw(key)) }

// Required returns a setting that must be set.
func (r *Reader) Required(key string) string {
	value := r.Text(key)
	if value == "" {
		r.Failf("%s is required", key)
	}
	return value
}

// Bool returns a switch.
func (r *Reader) Bool(key string, fallback bool) bool {
	if r.Text(key) == "" {
		return fallback
	}
	value, ok := text.Bool(r.Text(key))
	if !ok {
		r.Failf("%s must be True or False", key)
	}
	return value
}

// Int returns a whole number of at least least.
func (r *Reader) Int(key string, fallback, least int) int {
	if r.Text(key) == "" {
		return fallback
	}
	value, err := strconv.ParseInt(r.Text(key), 10, 32)
	if err != nil || int(value) < least {
		r.Failf("%s must be a whole number of at least %d", key, least)
		return fallback
	}
	return int(value)
}

// Seconds returns a duration that is given in seconds.
func (r *Reader) Seconds(key string, fallback, least time.Duration) time.Duration {
	if r.Text(key) == "" {
		return fallback
	}
	value, err := time.ParseDuration(r.Text(key) + "s")
	if _, numberErr := strconv.ParseFloat(r.Text(key), 64); err != nil || numberErr != nil || value < least {
		r.Failf("%s must be a number of seconds, at least %g", key, least.Seconds())
		return fallback
	}
	return value
}

// Choice returns one of the choices, ignoring case. The first is the default.
func (r *Reader) Choice(key string, choices ...string) string {
	value := r.Text(key)
	i := slices.IndexFunc(choices, func(choice string) bool { return strings.EqualFold(choice, value) })
	if i < 0 && value != "" {
		r.Failf("%s %q is not supported; use %s", key, value, strings.Join(choices, ", "))
	}
	return choices[max(i, 0)]
}

// List returns a JSON list or comma-separated text.
func (r *Reader) List(key string) []string {
	value := r.Text(key)
	if !strings.HasPrefix(value, "[") {
		return text.List(value)
	}
	var items []string
	if yaml.Unmarshal([]byte(value), &items) != nil {
		r.Failf(`%s must be a list such as ["a", "b"]`, key)
	}
	return items
}

// FieldMap returns a JSON or YAML object from field names to columns or attributes.
func (r *Reader) FieldMap(key string) map[string]string {
	fields := map[string]string{}
	source := []byte(r.Text(key))
	// JSON goes first because YAML rejects the tabs that JSON allows.
	if json.Unmarshal(source, &fields) != nil && yaml.Unmarshal(source, &fields) != nil {
		r.Failf(`%s must be a JSON or YAML object of texts, such as {"email": "mail"}`, key)
		return map[string]string{}
	}
	cleaned := make(map[string]string, len(fields))
	for field, target := range fields {
		switch field {
		case "resolver", "realm", "editable":
			r.Failf("%s cannot map %q, which the service sets itself", key, field)
		default:
			if target = strings.TrimSpace(target); target != "" {
				cleaned[field] = target
			}
		}
	}
	return cleaned
}
