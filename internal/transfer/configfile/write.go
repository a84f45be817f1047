package configfile

import (
	"io"
	"maps"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"go.yaml.in/yaml/v3"

	"github.com/realmkeep/realmkeep/internal/text"
	"github.com/realmkeep/realmkeep/policy"
)

// Write writes YAML that Read reads back. It leaves out what has its default, and the same configuration
// always gives the same text.
func (f *File) Write(w io.Writer) error {
	f.sort()
	resolvers, realms, policies := newMap(), newMap(), &yaml.Node{Kind: yaml.SequenceNode}
	for _, r := range f.Resolvers {
		resolvers.put(r.Name, resolverNode(r))
	}
	for _, r := range f.Realms {
		realms.put(r.Name, realmNode(r))
	}
	for _, p := range f.Policies {
		policies.Content = append(policies.Content, policyNode(p.Policy))
	}
	// The resolvers go last and each ends in its type, so that a file which was cut off does not pass.
	root := newMap().put(formatKey, bare(formatVersion)).put("policy", policies).put("realm", realms.Node).put("resolver", resolvers.Node)
	encoder := yaml.NewEncoder(w)
	encoder.SetIndent(2)
	if err := encoder.Encode(root.Node); err != nil {
		return err
	}
	return encoder.Close()
}

func resolverNode(r Resolver) *yaml.Node {
	data := newMap()
	for _, key := range slices.Sorted(maps.Keys(r.Settings)) {
		data.put(key, quoted(r.Settings[key]))
	}
	return newMap().putIf(r.Unavailable, "unavailable", bare("true")).put("data", data.Node).put("type", quoted(r.Type)).Node
}

func realmNode(r Realm) *yaml.Node {
	members := &yaml.Node{Kind: yaml.SequenceNode}
	for _, m := range r.Members {
		member := newMap().put("name", quoted(m.Resolver)).putIf(m.Priority != 0, "priority", bare(strconv.Itoa(m.Priority)))
		member.Style, members.Content = yaml.FlowStyle, append(members.Content, member.Node)
	}
	return newMap().putIf(r.Default, "default", bare("true")).put("resolver", members).Node
}

func policyNode(p policy.Policy) *yaml.Node {
	n := newMap().put("name", quoted(p.Name)).putIf(p.Description != "", "description", quoted(p.Description))
	n.put("scope", quoted(p.Scope)).putIf(!p.Active, "active", bare("false")).putIf(p.Priority != 1, "priority", bare(strconv.Itoa(p.Priority)))
	lists := p.Lists()
	for _, key := range slices.Sorted(maps.Keys(lists)) {
		n.putIf(len(*lists[key]) > 0, key, row(*lists[key]...))
	}
	n.putIf(p.Time != "", "time", quoted(p.Time))
	n.putIf(p.CheckAllResolvers, "check_all_resolvers", bare("true")).putIf(p.UserCaseInsensitive, "user_case_insensitive", bare("true"))
	conditions := &yaml.Node{Kind: yaml.SequenceNode}
	for _, c := range p.Conditions {
		condition := row(c.Section, c.Key, c.Comparator, c.Value)
		if condition.Content = append(condition.Content, bare(strconv.FormatBool(c.Active))); c.IfMissing != "" {
			condition.Content = append(condition.Content, quoted(c.IfMissing))
		}
		conditions.Content = append(conditions.Content, condition)
	}
	return n.putIf(len(p.Conditions) > 0, "conditions", conditions).put("action", actionsNode(sortedActions(p.Actions))).Node
}

// Fields returns a policy's fields by their names in a file, as texts that are equal if the fields are.
func Fields(p policy.Policy) map[string]string {
	fields, n := map[string]string{}, policyNode(p)
	for i := 0; i < len(n.Content); i += 2 {
		encoded, _ := yaml.Marshal(n.Content[i+1]) // It is made of valid texts.
		fields[n.Content[i].Value] = string(encoded)
	}
	return fields
}

// actionsNode is a map, as in eduMFA's export, unless an action stands twice.
func actionsNode(actions []policy.Action) *yaml.Node {
	asMap, asList, repeats := newMap(), &yaml.Node{Kind: yaml.SequenceNode}, false
	for i, action := range actions {
		value := quoted(action.Value)
		if action.Value == "" {
			value = bare("true")
		}
		asMap.put(action.Name, value)
		asList.Content, repeats = append(asList.Content, quoted(action.String())), repeats || i > 0 && actions[i-1].Name == action.Name
	}
	if repeats {
		return asList
	}
	return asMap.Node
}

type mapNode struct{ *yaml.Node }

func newMap() mapNode { return mapNode{&yaml.Node{Kind: yaml.MappingNode}} }

func (m mapNode) put(key string, value *yaml.Node) mapNode { return m.putIf(true, key, value) }

func (m mapNode) putIf(wanted bool, key string, value *yaml.Node) mapNode {
	if wanted {
		m.Content = append(m.Content, quoted(key), value)
	}
	return m
}

// bare is a number or a boolean.
func bare(value string) *yaml.Node { return &yaml.Node{Kind: yaml.ScalarNode, Value: value} }

// quoted is a text, in quotes where it needs them. Line breaks are escaped, so that no editor changes them.
func quoted(value string) *yaml.Node {
	n := &yaml.Node{Kind: yaml.ScalarNode, Tag: "!!str", Value: value}
	if _, isBool := text.Bool(yaml11Bools.Replace(strings.ToLower(value))); isBool || value == "<<" || strings.ContainsFunc(value, func(r rune) bool { return !unicode.IsPrint(r) }) {
		n.Style = yaml.DoubleQuotedStyle
	}
	return n
}

func row(values ...string) *yaml.Node {
	n := &yaml.Node{Kind: yaml.SequenceNode, Style: yaml.FlowStyle}
	for _, value := range values {
		n.Content = append(n.Content, quoted(value))
	}
	return n
}
