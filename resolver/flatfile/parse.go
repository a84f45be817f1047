package flatfile

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/realmkeep/realmkeep/internal/text"
	"github.com/realmkeep/realmkeep/resolver"
)

const (
	// maxWarnings keeps a file of the wrong kind from flooding the log.
	maxWarnings = 20
	// maxLineLength is far above any real line. A line is split again whenever its user is listed.
	maxLineLength = 64 << 10
)

// entry is one line. Its texts are slices of the file's content, and a User is built only when asked for.
type entry struct {
	name, hash, id, gecos string
}

// span is where a line stands in the content, which maxFileSize keeps within 32 bits.
type span struct{ start, end uint32 }

// parse returns the users' lines in the order of their ids, and says by number which it skipped. It never
// quotes a line.
func parse(content string) (lines []span, warnings []string) {
	type found struct {
		span
		id string
	}
	var users []found
	names, ids := map[string]int32{}, map[string]int32{}
	number, skipped, end := int32(0), 0, 0
	for whole := range strings.Lines(content) {
		number++
		end += len(whole)
		line := strings.TrimSpace(whole)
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
			skipped++
			if skipped <= maxWarnings {
				warnings = append(warnings, fmt.Sprintf("line %d is skipped: %v", number, err))
			}
			continue
		}
		names[parsed.name], ids[parsed.id] = number, number
		users = append(users, found{span{uint32(end - len(whole)), uint32(end)}, parsed.id})
	}
	if skipped > maxWarnings {
		warnings = append(warnings, fmt.Sprintf("%d more lines are skipped", skipped-maxWarnings))
	}
	slices.SortFunc(users, func(a, b found) int { return compareIDs(a.id, b.id) })
	lines = make([]span, len(users))
	for i, user := range users {
		lines[i] = user.span
	}
	return lines, warnings
}

func parseLine(line string) (entry, error) {
	if len(line) > maxLineLength {
		return entry{}, fmt.Errorf("it is longer than %d KiB", maxLineLength>>10)
	}
	// The last two are not read. Longer lines, as in shadow(5) and BSD's master.passwd, have other fields.
	if fields := strings.Count(line, ":") + 1; fields < 5 || fields > 7 {
		return entry{}, fmt.Errorf("it has %d colon-separated fields, not 5 to 7", fields)
	}
	parsed := splitLine(line)
	if parsed.name == "" || text.HasControl(parsed.name) {
		return entry{}, errors.New("its name is empty or has a control character")
	}
	if !text.IsName(parsed.id) {
		return entry{}, errors.New("its user id is empty, too long or has a control character")
	}
	return parsed, nil
}

func splitLine(line string) entry {
	var fields [5]string
	leading(fields[:], line, ':')
	return entry{name: fields[0], hash: fields[1], id: fields[2], gecos: fields[4]}
}

// leading fills parts with the first ones of s, trimmed, and returns the rest.
func leading(parts []string, s string, separator byte) (rest string) {
	for i := range parts {
		end := strings.IndexByte(s, separator)
		if end < 0 {
			parts[i] = strings.TrimSpace(s)
			return ""
		}
		parts[i], s = strings.TrimSpace(s[:end]), s[end+1:]
	}
	return s
}

func (e entry) user() resolver.User {
	var parts [4]string
	others := leading(parts[:], e.gecos, ',')
	given, surname, _ := strings.Cut(parts[0], " ")
	return resolver.User{ID: e.id, Name: e.name, Fields: resolver.Fields{
		"description": resolver.Text(e.gecos),
		"givenname":   resolver.Text(given),
		"surname":     resolver.Text(strings.TrimSpace(surname)),
		"mobile":      resolver.Text(parts[2]),
		"phone":       resolver.Text(parts[3]),
		"email":       resolver.Text(findAddress(others)),
	}}
}

// findAddress returns the first thing that looks like an email address, as in "mail=<a@b>". A regular
// expression took most of a list's time.
func findAddress(s string) string {
	ends := func(b byte) bool { return b <= ' ' || b == '<' || b == '>' || b == '@' || b == ',' }
	for at := range len(s) {
		if s[at] != '@' {
			continue
		}
		start, end := at, at+1
		for start > 0 && !ends(s[start-1]) && s[start-1] != '=' {
			start--
		}
		for end < len(s) && !ends(s[end]) {
			end++
		}
		if start < at && end > at+1 {
			return s[start:end]
		}
	}
	return ""
}
