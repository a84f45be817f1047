package policy

import (
	"cmp"
	"encoding/csv"
	"errors"
	"fmt"
	"regexp"
	"strings"

	"github.com/realmkeep/realmkeep/internal/text"
)

// maxFileRules bounds a file's memory and the time of a decision. A line whose action is * counts as one
// rule for each action that it stands for.
const maxFileRules = 50_000

// RuleFile is a parsed file of Casbin rules. The zero RuleFile has none.
type RuleFile struct {
	rules []Rule
	links []fileLink
}

// fileLink is a g line: the subject has the role.
type fileLink struct{ subject, role string }

// ParseRuleFile reads lines of these two forms. The name is used in errors and explanations.
//
//	p, scope, subject, realm, action, key, value, effect
//	g, subject, role
func ParseRuleFile(name string, data []byte) (RuleFile, error) {
	var file RuleFile
	content, legacy := text.Decode(data)
	if len(legacy) > 0 {
		return file, fmt.Errorf("%s:%d: the line is not UTF-8; save the file as UTF-8", name, legacy[0])
	}
	number := 0
	for line := range strings.Lines(content) {
		number++
		if err := file.addLine(fmt.Sprintf("%s:%d", name, number), line); err != nil {
			return RuleFile{}, fmt.Errorf("%s:%d: %w", name, number, err)
		}
		if len(file.rules)+len(file.links) > maxFileRules {
			return RuleFile{}, fmt.Errorf("%s:%d: the file has more than %d rules, where * counts once for each action", name, number, maxFileRules)
		}
	}
	return file, nil
}

// otherSeparator finds what spreadsheets put between cells in other locales and formats, and Excel's line that names it.
var otherSeparator = regexp.MustCompile(`^"?[pg]"? *([;|\t]) *[^,\s]|^"?sep=([^,])`)

func (f *RuleFile) addLine(source, line string) error {
	line = strings.TrimSpace(line)
	// A spreadsheet quotes a comment that has a comma, and saves an empty row as commas.
	isComment := strings.HasPrefix(strings.TrimPrefix(line, `"`), "#")
	if isComment || strings.Trim(line, ",; ") == "" || strings.Trim(line, `"`) == "sep=," {
		return nil
	}
	if parts := otherSeparator.FindStringSubmatch(line); parts != nil {
		return fmt.Errorf("its cells are separated by %q; save the file with commas between them", cmp.Or(parts[1], parts[2]))
	}
	reader := csv.NewReader(strings.NewReader(line))
	reader.TrimLeadingSpace = true
	cells, err := reader.Read()
	if err != nil {
		return errors.New("its quotes do not pair up")
	}
	for i := range cells {
		cells[i] = strings.TrimSpace(cells[i])
	}
	for cells[len(cells)-1] == "" && len(cells) > 1 { // Spreadsheets pad short rows.
		cells = cells[:len(cells)-1]
	}
	switch {
	case cells[0] == "p" && len(cells) == 8:
		return f.addRule(source, cells[1:])
	case cells[0] == "g" && len(cells) == 3:
		if cells[1] == "" || cells[1] == "*" || !isLink(cells[2]) {
			return errors.New(`expected "g, subject, role:NAME", where the name has no @`)
		}
		f.links = append(f.links, fileLink{subject: normalSubject(cells[1]), role: normalSubject(cells[2])})
		return nil
	}
	return errors.New(`expected "p, scope, subject, realm, action, key, value, effect" or "g, subject, role", separated by commas`)
}

func (f *RuleFile) addRule(source string, cells []string) error {
	scope, subject, realm, action, key, value, effect := cells[0], cells[1], cells[2], cells[3], cells[4], cells[5], cells[6]
	// Commas alone would leave a rule for no realm, and a denial that denies nothing.
	realm = strings.ToLower(strings.TrimSpace(strings.ReplaceAll(realm, ",", " ")))
	definition, known := Define(scope, action)
	switch {
	case scope != ScopeAdmin && scope != ScopeUser:
		return errors.New("the scope must be admin or user")
	case effect != "allow" && effect != "deny":
		return errors.New("the effect must be allow or deny")
	case subject == "" || realm == "" || key == "" || value == "":
		return errors.New("a cell is empty; write * for any")
	case subject != "*" && strings.Contains(subject, "*"):
		return errors.New("the subject is * or one name; use a role for several")
	case scope == ScopeUser && subject != "*" && !isLink(subject) && !strings.Contains(subject, "@"):
		return errors.New("a user is written as name@realm")
	case action != "*" && (!known || definition.kind == setting):
		return fmt.Errorf("%q is not a permission of the scope %s", action, scope)
	case definition.kind != attributeGrant && key != "*", action != SetAttributes && value != "*":
		return fmt.Errorf("%s takes no such key or value; write *", action)
	}
	for _, d := range definitions[scope] {
		// As in a policy, * grants no attribute. It does deny them.
		coveredByStar := d.kind == permission || d.kind == attributeGrant && effect == "deny"
		if d.Name == action || action == "*" && coveredByStar {
			f.rules = append(f.rules, Rule{
				Source: source, Action: Action{Name: d.Name}, Deny: effect == "deny", scope: scope, subject: normalSubject(subject),
				realms: patterns(realm), keys: patterns(key), values: patterns(value),
			})
		}
	}
	return nil
}

func normalSubject(subject string) string {
	if isLink(subject) {
		return text.Fold(subject)
	}
	subject = text.Compose(subject)
	if at := strings.LastIndex(subject, "@"); at >= 0 {
		return subject[:at] + strings.ToLower(subject[at:])
	}
	return subject
}
