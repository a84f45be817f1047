package edge

import (
	"encoding/json"
	"iter"
	"maps"
	"net/url"
	"slices"
	"strconv"
	"strings"

	"github.com/realmkeep/realmkeep/internal/fault"
	"github.com/realmkeep/realmkeep/internal/text"
	"github.com/realmkeep/realmkeep/resolver"
)

// Params are a request's parameters. A getter that meets a bad one returns a zero value and notes the
// fault, so a handler reads all that it needs and then checks Err once.
type Params struct {
	// HasBody says that the request had a body with something in it.
	HasBody bool

	values map[string]param
	// nulls are the names that JSON gave as null.
	nulls []string
	err   error
}

type param struct {
	texts  []string
	isList bool
	// isNested marks a JSON object, or a list that holds more than texts.
	isNested bool
	raw      json.RawMessage // nil unless it came as JSON
}

// Err returns the first fault.
func (p *Params) Err() error { return p.err }

// Failf notes a fault in the parameters.
func (p *Params) Failf(format string, args ...any) {
	if p.err == nil {
		p.err = fault.Invalid.New(format, args...)
	}
}

// Has reports whether a parameter was sent. JSON's null counts as not sent.
func (p *Params) Has(name string) bool {
	_, sent := p.values[name]
	return sent
}

// IsNull reports whether a parameter was sent as JSON's null.
func (p *Params) IsNull(name string) bool { return slices.Contains(p.nulls, name) }

// IsEmpty reports whether a parameter is missing, blank or an empty list.
func (p *Params) IsEmpty(name string) bool {
	value := p.values[name]
	return !value.isNested && strings.TrimSpace(strings.Join(value.texts, "")) == ""
}

// Rename gives a parameter the one spelling of its name that handlers read.
func (p *Params) Rename(name, canonical string) {
	if p.Has(canonical) {
		p.Failf("%.100s and %s are one parameter; send only one of them", name, canonical)
	}
	p.values[canonical] = p.values[name]
	delete(p.values, name)
}

// Names yields the parameters' names.
func (p *Params) Names() iter.Seq[string] { return maps.Keys(p.values) }

// Value returns a text or a list as it was sent.
func (p *Params) Value(name string) resolver.Value {
	switch value, sent := p.values[name]; {
	case !sent:
	case value.isNested:
		p.Failf("%.100s must be text, not an object or a list of lists", name)
	case slices.ContainsFunc(value.texts, func(s string) bool { return !text.Storable(s) }):
		p.Failf("%.100s must be UTF-8 text without NUL", name)
	case value.isList:
		return resolver.List(value.texts...)
	default:
		return resolver.Text(value.texts[0])
	}
	return resolver.Value{}
}

// Field is a users.FieldReader.
func (p *Params) Field(name string) (resolver.Value, bool, error) {
	value := p.Value(name)
	return value, p.Has(name), p.err
}

// Text returns a single value, or "".
func (p *Params) Text(name string) string {
	value := p.Value(name)
	if len(value.Strings()) > 1 {
		p.Failf("%.100s takes one value, not several", name)
		return ""
	}
	return value.String()
}

// Filter is Text for a parameter that narrows a list. Stars alone are "", which is how eduMFA's console
// sends one that is not set.
func (p *Params) Filter(name string) string {
	if value := p.Text(name); !text.MatchesAll(value) {
		return value
	}
	return ""
}

// Switch is Filter for true or false. It returns nil if the filter is not set.
func (p *Params) Switch(name string) *bool {
	if p.Filter(name) == "" {
		return nil
	}
	return new(p.Bool(name, false))
}

// Credential is Text for a login, where bytes that are no text are just a wrong name or password.
func (p *Params) Credential(name string) string {
	if value := p.values[name]; !value.isNested && len(value.texts) == 1 {
		return value.texts[0]
	}
	return p.Text(name)
}

// Required returns a single value that is not blank.
func (p *Params) Required(name string) string {
	value := p.Text(name)
	if strings.TrimSpace(value) == "" {
		p.Failf("%s is required", name)
	}
	return value
}

// List returns a JSON list, a repeated parameter, or comma-separated text, without empty items.
func (p *Params) List(name string) []string {
	value := p.Value(name)
	if !value.IsList() || p.values[name].raw == nil {
		return text.List(strings.Join(value.Strings(), ","))
	}
	var items []string
	for _, item := range value.Strings() {
		if item = strings.TrimSpace(item); item != "" {
			items = append(items, item)
		}
	}
	return items
}

// Bool returns a switch, or the fallback if it is empty.
func (p *Params) Bool(name string, fallback bool) bool {
	if p.Text(name) == "" {
		return fallback
	}
	value, ok := text.Bool(p.Text(name))
	if !ok {
		p.Failf("%.100s must be true or false", name)
	}
	return value
}

// Int returns a whole number within bounds, or the fallback if it is empty.
func (p *Params) Int(name string, fallback, least, most int) int {
	if p.Text(name) == "" {
		return fallback
	}
	value, err := strconv.Atoi(strings.TrimSpace(p.Text(name)))
	if err != nil || value < least || value > most {
		p.Failf("%.100s must be a whole number from %d to %d", name, least, most)
		return fallback
	}
	return value
}

// JSON returns a parameter as the JSON that it came as, or nil.
func (p *Params) JSON(name string) json.RawMessage { return p.values[name].raw }

// Texts returns all parameters that are texts or lists of them, unchecked.
func (p *Params) Texts() url.Values {
	texts := url.Values{}
	for name, value := range p.values {
		if !value.isNested {
			texts[name] = value.texts
		}
	}
	return texts
}
