package configfile

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strings"

	"github.com/realmkeep/realmkeep/internal/transfer/document"
	"github.com/realmkeep/realmkeep/realm"
	"github.com/realmkeep/realmkeep/resolver"
)

// maxMistakes keeps a file of the wrong kind from filling the terminal.
const maxMistakes = 20

var (
	sections = []string{"resolver", "realm", "policy"}
	// misspeltSection must not pass for one of the MFA server's, or the policies would be left out.
	misspeltSection = regexp.MustCompile(`^(?i:\W*(resolv|realm|polic))`)
)

// Read reads a file and checks all that can be checked without a database. References to secrets are
// followed, and relative ones start in folder.
func Read(input io.Reader, folder string, types map[string]resolver.Type) (*File, error) {
	data, err := io.ReadAll(io.LimitReader(input, document.MaxSize+1))
	if err != nil {
		return nil, err
	}
	root, err := document.Parse(data)
	if err != nil {
		return nil, err
	}
	r := &reader{folder: folder, types: types, own: root.Get(formatKey) != nil, subject: "the file"}
	r.Missing = slices.DeleteFunc(slices.Clone(sections), func(name string) bool { return root.Get(name) != nil })
	if len(r.Missing) == len(sections) {
		return nil, root.Errorf("this is no export: it has none of the sections %s", strings.Join(sections, ", "))
	}
	if last := r.lostLastSection(root); last != "" {
		return nil, root.Items[len(root.Items)-1].Errorf(`the file ends in this section, so it may have been cut off; if it is whole, add "%s: {}"`, last)
	}
	if r.own && r.text(root.Get(formatKey)) != formatVersion {
		return nil, root.Get(formatKey).Errorf("this release reads the format %s: %s; a later one wrote the file", formatKey, formatVersion)
	}
	r.readOtherSections(root)
	resolvers, realms, policies := r.members(root.Get("resolver")), r.members(root.Get("realm")), r.items(root.Get("policy"))
	for _, n := range resolvers {
		r.readResolver(n)
	}
	for _, n := range realms {
		r.readRealm(n)
	}
	r.readPolicies(policies)
	if more := len(r.mistakes) - maxMistakes; more > 0 {
		r.mistakes = append(r.mistakes[:maxMistakes], fmt.Errorf("and %d more", more))
	}
	if len(r.mistakes) > 0 {
		return nil, errors.Join(r.mistakes...)
	}
	r.sort()
	return &r.File, nil
}

// lostLastSection returns the section in which an export would end, if it lacks that. YAML that is cut at a
// line's end still parses, with a policy's limits gone.
func (r *reader) lostLastSection(root *document.Node) string {
	switch {
	case r.own && root.Get("policy") != nil && root.Get("resolver") == nil:
		return "resolver"
	case root.Items[0].Key == "caconnector" && root.Get("smsgateway") == nil && root.Get("smtpserver") == nil: // eduMFA's YAML is sorted.
		return "smtpserver"
	}
	return ""
}

// sort makes the outcome the same for each format, whose exports differ in their order.
func (f *File) sort() {
	slices.SortFunc(f.Resolvers, func(a, b Resolver) int { return cmp.Compare(a.Name, b.Name) })
	slices.SortFunc(f.Realms, func(a, b Realm) int { return cmp.Compare(a.Name, b.Name) })
	slices.SortFunc(f.Policies, func(a, b Policy) int { return cmp.Compare(a.Name, b.Name) })
}

func (r *reader) readOtherSections(root *document.Node) {
	for _, n := range r.unknown(root, append(slices.Clone(sections), formatKey)...) {
		switch {
		case r.own || misspeltSection.MatchString(n.Key):
			r.failf(n.Place, "the section %s is not known; the sections are %s", label(n), strings.Join(sections, ", "))
		case n.Key == "config":
			r.readSystemSettings(n)
		case n.Key == "smtpserver" && !n.IsEmpty():
			r.Notes.Leavef("section %s: it stays with the MFA server. For reset links and notices from here, "+
				"give serve --smtp-url smtp://USER:PASSWORD@SERVER:PORT, --mail-from and --public-url, and try them with: realmkeep mail test", label(n))
		default:
			r.Notes.Leavef("section %s: it stays with the MFA server", label(n))
		}
	}
}

func (r *reader) readRealm(n *document.Node) {
	parsed := Realm{Place: n.Place, Name: realm.Normalize(n.Key)}
	r.subject = fmt.Sprintf("realm %.255q", parsed.Name)
	r.ignoreUnknown(n, "default", "resolver", "id", "option")
	parsed.Default = r.bool(n.Get("default"), false)
	for _, other := range r.Realms {
		if other.Name == parsed.Name {
			r.failf(n.Place, "line %d has the same name in another case", other.Line)
		} else if other.Default && parsed.Default {
			r.failf(n.Place, "it is the default, and so is %q; only one can be", other.Name)
		}
	}
	if n.Get("resolver") == nil {
		r.failf(n.Place, "resolver is required; write [] for none")
	}
	for _, item := range r.items(n.Get("resolver")) {
		member := r.readMember(item)
		if slices.ContainsFunc(parsed.Members, func(other Member) bool { return other.Resolver == member.Resolver }) {
			r.failf(item.Place, "it has the resolver %.255q twice", member.Resolver)
		}
		parsed.Members = append(parsed.Members, member)
	}
	if !r.own {
		r.keepOrderOfTies(parsed.Members)
	}
	r.Realms = append(r.Realms, parsed)
}

func (r *reader) readMember(n *document.Node) Member {
	if n.Kind != document.Map {
		return Member{Resolver: r.text(n)}
	}
	member := Member{r.text(n.Get("name")), r.priority(n.Get("priority"), 0)}
	r.ignoreUnknown(n, "name", "priority", "type", "node")
	if !n.Get("node").IsEmpty() {
		r.failf(n.Get("node").Place, "the resolver %.255q is for one node, and here all nodes have the same; remove node, or the resolver", member.Resolver)
	}
	return member
}

// keepOrderOfTies numbers a realm's resolvers where that keeps each name with its owner. eduMFA asks those of
// equal priority as they are listed, and this service by name.
func (r *reader) keepOrderOfTies(members []Member) {
	byRank := func(a, b Member) int { return cmp.Compare(realm.Rank(a.Priority), realm.Rank(b.Priority)) }
	theirs := slices.SortedStableFunc(slices.Values(members), byRank)
	if slices.IsSortedFunc(theirs, func(a, b Member) int { return cmp.Or(byRank(a, b), cmp.Compare(a.Resolver, b.Resolver)) }) {
		return
	}
	for i, member := range theirs {
		members[i] = Member{Resolver: member.Resolver, Priority: i + 1}
	}
	r.warnf("some of its resolvers have the same priority, so they are numbered in the order in which eduMFA asks them")
}
