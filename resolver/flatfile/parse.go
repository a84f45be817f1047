package flatfile

import (
	"errors"
	"fmt"
	"regexp"
	"strconv"
	"strings"

	"github.com/realmkeep/realmkeep/internal/text"
	"github.com/realmkeep/realmkeep/resolver"
)

const (
	// maxWarnings keeps a file of the wrong kind from flooding the log.
	maxWarnings = 20
	// maxLineLength is far above any real line. Splitting one takes up to 16 times its size, and the GECOS
	// field is split again whenever its user is listed.
	maxLineLength = 64 << 10
)

var addressSyntax = regexp.MustCompile(`[^\s<>@=]+@[^\s<>@]+`)

// entry is one line. Its texts are slices of the file's content, and a User is built only when asked for.
type entry struct {
	name, hash, id, gecos string
}

// parse returns the users of a file, and says by number which lines it skipped. It never quotes a line.
func parse(data []byte) (entries []entry, warnings []string) {
	content, _ := text.Decode(data)
	names, ids := map[string]int{}, map[string]int{}
	number, skipped := 0, 0
	for line := range strings.Lines(content) {
		number++
		line = strings.TrimSpace(line)
		if line == "" || strings.ContainsRune("#+-", rune(line[0])) { // + and - are NIS directives.
			continue
		}
		parsed, err := parseLine(line)
		if first := names[parsed.name]; err == nil && first != 0 {
			err = fmt.Errorf("line %d has the same name", first)
		}
		if first := ids[parsed.id]; err == nil && first != 0 {
			err = fmt.Errorf("line %d has the same user id", first)
		}
		if err != nil {
			if skipped++; skipped <= maxWarnings {
				warnings = append(warnings, fmt.Sprintf("line %d is skipped: %v", number, err))
			}
			continue
		}
		names[parsed.name], ids[parsed.id] = number, number
		entries = append(entries, parsed)
	}
	if skipped > maxWarnings {
		warnings = append(warnings, fmt.Sprintf("%d more lines are skipped", skipped-maxWarnings))
	}
	return entries, warnings
}

func parseLine(line string) (entry, error) {
	if len(line) > maxLineLength {
		return entry{}, fmt.Errorf("it is longer than %d KiB", maxLineLength>>10)
	}
	fields := strings.Split(line, ":")
	if len(fields) != 7 {
		return entry{}, fmt.Errorf("it has %d colon-separated fields, not 7", len(fields))
	}
	for i := range fields {
		fields[i] = strings.TrimSpace(fields[i])
	}
	parsed := entry{name: fields[0], hash: fields[1], id: fields[2], gecos: fields[4]}
	if parsed.name == "" || text.HasControl(parsed.name) {
		return entry{}, errors.New("its name is empty or has a control character")
	}
	if _, err := strconv.ParseUint(parsed.id, 10, 63); err != nil {
		return entry{}, errors.New("its user id is not a number")
	}
	return parsed, nil
}

func (e entry) user() resolver.User {
	parts := strings.Split(e.gecos, ",")
	part := func(i int) string {
		if i >= len(parts) {
			return ""
		}
		return strings.TrimSpace(parts[i])
	}
	given, surname, _ := strings.Cut(part(0), " ")
	email := ""
	for i := 4; i < len(parts) && email == ""; i++ {
		email = addressSyntax.FindString(parts[i])
	}
	return resolver.User{ID: e.id, Name: e.name, Fields: resolver.Fields{
		"description": resolver.Text(e.gecos),
		"givenname":   resolver.Text(given),
		"surname":     resolver.Text(strings.TrimSpace(surname)),
		"mobile":      resolver.Text(part(2)),
		"phone":       resolver.Text(part(3)),
		"email":       resolver.Text(email),
	}}
}
