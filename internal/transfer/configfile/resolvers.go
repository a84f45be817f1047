package configfile

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/realmkeep/realmkeep/internal/secret"
	"github.com/realmkeep/realmkeep/internal/text"
	"github.com/realmkeep/realmkeep/internal/transfer/document"
	"github.com/realmkeep/realmkeep/resolver"
)

var shellVariable = regexp.MustCompile(`^\$\{\w+\}$|^\$[A-Z_]+$`)

func (r *reader) readResolver(n *document.Node) {
	r.subject = fmt.Sprintf("resolver %.255q", n.Key)
	for _, member := range r.unknown(n, "type", "data", "unavailable", "resolvername", "censor_keys") {
		r.failf(member.Place, "%s is not known here; a setting belongs under data", label(member))
	}
	parsed := Resolver{Place: n.Place, Name: n.Key, Type: strings.TrimSpace(r.text(n.Get("type"))), Settings: resolver.Settings{}}
	if parsed.Unavailable = r.bool(n.Get("unavailable"), false) || !r.own; parsed.Type == "" {
		r.failf(n.Place, "type is required")
	}
	if name := r.text(n.Get("resolvername")); name != "" && name != n.Key {
		r.failf(n.Get("resolvername").Place, "resolvername is another name; make the two alike")
	}
	for _, setting := range r.members(n.Get("data")) {
		if !text.Storable(setting.Key) {
			r.failf(setting.Place, "a setting's name has a NUL character")
		}
		if isReference(setting) {
			parsed.Settings[setting.Key], parsed.Referenced = r.follow(setting), append(parsed.Referenced, setting.Key)
		} else {
			parsed.Settings[setting.Key] = r.setting(setting)
		}
	}
	if !r.own {
		r.adaptResolver(parsed)
	}
	r.Resolvers = append(r.Resolvers, parsed)
}

// setting spells a value as the API would store it.
func (r *reader) setting(n *document.Node) string {
	switch isPassword := r.isSecret(n.Key); {
	case n.Kind == document.Null && n.Text == "": // As of a filter that was forgotten, or a password that starts with #.
		r.failf(n.Place, "%s has no value; put one in quotes, or write '' for none", label(n))
	case isPassword && shellVariable.MatchString(n.Text):
		r.warnf("%s looks like a variable, and is taken as the password itself; for a variable, write {env: NAME}", label(n))
	case isPassword:
	case n.Kind == document.Bool && r.bool(n, false):
		return "True"
	case n.Kind == document.Bool:
		return "False"
	case n.Kind == document.List:
		return strings.Join(r.texts(n), ", ")
	case n.Kind == document.Map:
		return r.fieldMap(n)
	}
	return r.text(n)
}

// isSecret reports whether any type has a secret of this name. In those, an unquoted true is meant as it is spelled.
func (r *reader) isSecret(setting string) bool {
	for _, t := range r.types {
		if slices.ContainsFunc(t.Secrets, func(secret string) bool { return strings.EqualFold(secret, setting) }) {
			return true
		}
	}
	return false
}

// fieldMap turns a Map or USERINFO that is written as YAML into the JSON that consoles parse.
func (r *reader) fieldMap(n *document.Node) string {
	fields := map[string]string{}
	for _, member := range n.Items {
		fields[member.Key] = r.text(member)
	}
	encoded, _ := json.Marshal(fields) // A map of texts cannot fail.
	return string(encoded)
}

func isReference(n *document.Node) bool {
	return n.Kind == document.Map && len(n.Items) == 1 && (n.Get("file") != nil || n.Get("env") != nil)
}

// follow reads the secret that {file: PATH} or {env: NAME} refers to.
func (r *reader) follow(n *document.Node) string {
	target := r.text(n.Items[0])
	if n.Items[0].Key == "env" {
		if os.Getenv(target) == "" || !text.Storable(os.Getenv(target)) {
			r.failf(n.Place, "%s: the environment variable %.255q is not set to a text", label(n), target)
		}
		return os.Getenv(target)
	}
	if !filepath.IsAbs(target) {
		target = filepath.Join(r.folder, target)
	}
	value, err := secret.ReadValue(target)
	if err != nil {
		r.failf(n.Place, "%s: %v", label(n), err)
	}
	return value
}
