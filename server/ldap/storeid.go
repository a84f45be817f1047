package ldap

import (
	"encoding/hex"
	"regexp"
	"slices"
	"strings"
)

// eduMFA puts ids into filters as they are. Where an id is a DN, its escapes are thereby taken for the
// filter's own: cn=Ito\2C Ivo arrives as cn=Ito, Ivo.

var escapeInDN = regexp.MustCompile(`\\([0-9A-Fa-f]{2}|.)`)

// unescapeID returns what is left of an id on that way.
func unescapeID(id string) string {
	if !strings.Contains(id, `\`) {
		return id
	}
	return escapeInDN.ReplaceAllStringFunc(id, func(escape string) string {
		if decoded, err := hex.DecodeString(escape[1:]); err == nil {
			return string(decoded)
		}
		return escape[1:]
	})
}

var (
	startsRDN = regexp.MustCompile(`^[A-Za-z][A-Za-z0-9-]*=`)
	reescaper = strings.NewReplacer(`\`, `\5C`, `+`, `\2B`, `"`, `\22`, `<`, `\3C`, `>`, `\3E`, `;`, `\3B`, `=`, `\3D`)
)

// idSpellings returns an id as it came, and the DN that it may have been.
func idSpellings(id string) []string {
	if !startsRDN.MatchString(id) {
		return []string{id}
	}
	var repaired strings.Builder
	for i, piece := range strings.Split(id, ",") {
		attribute := startsRDN.FindString(piece)
		if attribute == "" {
			repaired.WriteString(`\2C`)
		} else if i > 0 {
			repaired.WriteString(",")
		}
		repaired.WriteString(attribute + reescaper.Replace(piece[len(attribute):]))
	}
	return slices.Compact([]string{id, repaired.String()})
}
