package configfile

import (
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/realmkeep/realmkeep/internal/text"
	"github.com/realmkeep/realmkeep/internal/transfer/document"
	"github.com/realmkeep/realmkeep/resolver"
)

// reader collects the mistakes, so that all are reported at once. Its getters take nil for a value that
// is absent, and return a zero value for a bad one.
type reader struct {
	types map[string]resolver.Type
	File
	// folder is where a relative reference to a secret starts.
	folder string

	// own says that the file is ours. Then nothing in it is foreign, and whatever is unknown is a typo.
	own bool
	// subject is what is being read, as in `policy "root"`.
	subject  string
	mistakes []error
}

func (r *reader) failf(at document.Place, format string, args ...any) {
	r.mistakes = append(r.mistakes, at.Errorf("%s: "+format, append([]any{r.subject}, args...)...))
}

func (r *reader) warnf(format string, args ...any) {
	r.Notes.Warnf("%s: "+format, append([]any{r.subject}, args...)...)
}

func label(n *document.Node) string {
	if n.Key == "" {
		return "an entry"
	}
	return strconv.Quote(text.Clip(n.Key, 100))
}

// members returns those of a map.
func (r *reader) members(n *document.Node) []*document.Node {
	if n.IsEmpty() {
		return nil
	} else if n.Kind != document.Map {
		r.failf(n.Place, "%s must be a map of names to values", label(n))
		return nil
	}
	return n.Items
}

// items returns those of a list.
func (r *reader) items(n *document.Node) []*document.Node {
	if n.IsEmpty() {
		return nil
	} else if n.Kind != document.List {
		r.failf(n.Place, "%s must be a list", label(n))
		return nil
	}
	return n.Items
}

// unknown returns the members that say something and are none of the known ones.
func (r *reader) unknown(n *document.Node, known ...string) []*document.Node {
	return slices.DeleteFunc(slices.Clone(r.members(n)), func(member *document.Node) bool {
		return member.IsEmpty() || slices.Contains(known, member.Key)
	})
}

// ignoreUnknown lets pass what another version of eduMFA may have added.
func (r *reader) ignoreUnknown(n *document.Node, known ...string) {
	for _, member := range r.unknown(n, known...) {
		if r.own {
			r.failf(member.Place, "%s is not known; the keys are %s", label(member), strings.Join(known, ", "))
		} else {
			r.warnf("%s in line %d is not known, and is ignored", label(member), member.Line)
		}
	}
}

func (r *reader) text(n *document.Node) string {
	switch {
	case n == nil || n.Kind == document.Null:
	case n.Kind == document.List || n.Kind == document.Map:
		r.failf(n.Place, "%s must be one text; put it in quotes", label(n))
	case !text.Storable(n.Text):
		r.failf(n.Place, "%s has a NUL character", label(n))
	default:
		return n.Text
	}
	return ""
}

// texts reads a list, or comma-separated text. An empty entry is refused, since dropping the only one
// would turn "nobody" into "all".
func (r *reader) texts(n *document.Node) (texts []string) {
	if n != nil && n.Kind != document.List {
		if texts = text.List(r.text(n)); texts == nil && n.Kind == document.Text && n.Text != "" {
			r.failf(n.Place, "%s has no entry; write [] if it is meant to be empty", label(n))
		}
		return texts
	}
	for _, item := range r.items(n) {
		if entry := strings.TrimSpace(r.text(item)); entry != "" {
			texts = append(texts, entry)
		} else if item.IsEmpty() || item.Kind == document.Text {
			r.failf(item.Place, "%s has an empty entry; remove it, and mind that an empty list matches all", label(n))
		}
	}
	return texts
}

// yaml11Bools are words that PyYAML, which eduMFA uses, reads as booleans.
var yaml11Bools = strings.NewReplacer("yes", "true", "on", "true", "no", "false", "off", "false")

func (r *reader) bool(n *document.Node, fallback bool) bool {
	if n == nil {
		return fallback
	}
	// A key without a value is not taken for "active: true".
	value, ok := text.Bool(yaml11Bools.Replace(strings.ToLower(r.text(n))))
	if !ok && (fallback || !n.IsEmpty()) {
		r.failf(n.Place, "%s must be true or false", label(n))
	}
	return value
}

func (r *reader) priority(n *document.Node, fallback int) int {
	if n.IsEmpty() {
		return fallback
	}
	digits := strings.TrimSuffix(strings.TrimSpace(r.text(n)), ".0")
	value, err := strconv.ParseInt(digits, 10, 32)
	if err != nil || value < 1 || digits[0] == '0' { // To YAML, 010 is 8.
		r.failf(n.Place, "priority must be a whole number from 1 to %d, without a leading 0", math.MaxInt32)
		return fallback
	}
	return int(value)
}
