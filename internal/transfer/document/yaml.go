package document

import (
	"errors"
	"io"
	"regexp"
	"slices"
	"sort"
	"strings"

	"go.yaml.in/yaml/v3"
)

var (
	yamlKinds = map[string]Kind{
		"!!null": Null, "!!bool": Bool, "!!int": Number, "!!float": Number, "!!str": Text, "!!timestamp": Text,
		"!!seq": List, "!!python/tuple": List, "!!map": Map,
	}
	// yamlNoise is the library's prefix, and the name of an alias, which may be a password that starts with *.
	yamlNoise = regexp.MustCompile(`^yaml: (line \d+: )?| '.*' referenced`)
)

func parseYAML(content string) (*Node, error) {
	documents, err := decodeYAML(content)
	switch {
	case err != nil:
		return nil, explainYAML(content, err)
	case len(documents) == 0:
		return nil, errors.New("the file is empty")
	case len(documents) > 1:
		return nil, Place{Line: documents[1].Line}.Errorf("a second YAML document begins; a file has one")
	}
	root, fault := (&yamlReader{loneTags: loneTags(content)}).fromYAML(documents[0], 0)
	if fault != nil {
		return nil, fault
	}
	return root, nil
}

// decodeYAML returns the documents that have something in them.
func decodeYAML(content string) (documents []*yaml.Node, err error) {
	for decoder := yaml.NewDecoder(strings.NewReader(content)); ; {
		var document yaml.Node
		if err := decoder.Decode(&document); errors.Is(err, io.EOF) {
			return documents, nil
		} else if err != nil {
			return nil, err
		}
		if root := document.Content[0]; root.ShortTag() != "!!null" {
			documents = append(documents, root)
		}
	}
}

func explainYAML(content string, fault error) error {
	at, hint := Place{Line: faultyLine(content, fault)}, ""
	lines := strings.Split(content, "\n")
	if start := slices.IndexFunc(lines, func(line string) bool { return strings.HasPrefix(line, "{") }); start > 0 {
		return Place{Line: 1}.Errorf("other text stands before the bracket in line %d; remove it", start+1)
	} else if strings.HasPrefix(strings.TrimLeft(lines[at.Line-1], " "), "\t") {
		hint = "; indent with blanks, not tabs"
	} else if strings.Contains(lines[max(at.Line-2, 0)]+lines[at.Line-1], ":\u00a0") {
		hint = "; here or in the line before, a no-break space follows a colon"
	}
	return at.Errorf("this is not YAML: %s%s", yamlNoise.ReplaceAllString(fault.Error(), ""), hint)
}

// faultyLine finds the first line with which the error appears. The library names no line for some
// errors, and for others the one in which the enclosing block began.
func faultyLine(content string, fault error) int {
	var ends []int
	end := 0
	for line := range strings.Lines(content) {
		end += len(line)
		ends = append(ends, end)
	}
	return 1 + sort.Search(len(ends)-1, func(i int) bool {
		_, err := decodeYAML(content[:ends[i]])
		return err != nil && err.Error() == fault.Error()
	})
}

type yamlReader struct {
	builder
	loneTags map[Place]bool
}

// loneTags finds each ! that a blank follows. Where a value begins with one, the library drops it without
// a word, and "! lee" would no longer exclude.
func loneTags(content string) map[Place]bool {
	places, at := map[Place]bool{}, locator{content: content}
	for i := range len(content) {
		if content[i] == '!' && (i+1 == len(content) || content[i+1] <= ' ') {
			places[at.place(i)] = true
		}
	}
	return places
}

func (b *yamlReader) fromYAML(source *yaml.Node, depth int) (*Node, *Error) {
	n, err := b.node(Place{source.Line, source.Column}, depth)
	if err != nil {
		return nil, err
	}
	if source.Kind == yaml.AliasNode {
		source = source.Alias
	}
	var known bool
	n.Kind, known = yamlKinds[source.ShortTag()]
	if !known || b.loneTags[n.Place] || (n.Kind == Map) != (source.Kind == yaml.MappingNode) || (n.Kind == List) != (source.Kind == yaml.SequenceNode) {
		return nil, &Error{n.Place, errors.New("YAML's tags are not supported; put a text that starts with ! in quotes")}
	}
	if n.Text = source.Value; n.Kind == Map {
		return n, b.yamlMembers(n, source.Content, depth)
	}
	for _, child := range source.Content {
		item, err := b.fromYAML(child, depth+1)
		if err != nil {
			return nil, err
		}
		n.Items = append(n.Items, item)
	}
	return n, nil
}

func (b *yamlReader) yamlMembers(n *Node, pairs []*yaml.Node, depth int) *Error {
	var merged []*Node
	for i := 0; i < len(pairs); i += 2 {
		key, at := pairs[i], Place{pairs[i].Line, pairs[i].Column}
		item, err := b.fromYAML(pairs[i+1], depth+1)
		switch {
		case err != nil:
			return err
		case key.ShortTag() == "!!merge" && item.Kind == Map:
			merged = append(merged, item.Items...)
		case key.Kind != yaml.ScalarNode || key.Style&yaml.TaggedStyle != 0 || key.ShortTag() == "!!merge":
			return &Error{at, errors.New("a key must be a text, in quotes if it starts with ! or *, and << takes one map")}
		default:
			item.Key, item.Place, n.Items = key.Value, at, append(n.Items, item)
		}
	}
	own := map[string]bool{}
	for _, item := range n.Items {
		own[item.Key] = true
	}
	for _, item := range merged {
		if !own[item.Key] {
			n.Items = append(n.Items, item)
		}
	}
	return checkKeys(n)
}
