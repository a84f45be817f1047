package store

import (
	"cmp"
	"maps"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/realmkeep/realmkeep/internal/audit"
	"github.com/realmkeep/realmkeep/internal/text"
)

// auditColumns are those of the table by the API's names, where they differ.
var auditColumns = map[string]string{"number": "id", "user": "user_name", "edumfa_server": "node"}

// auditColumn returns "" for one that the log lacks.
func auditColumn(name string) string {
	if !slices.Contains(audit.Columns(), name) {
		return ""
	}
	return cmp.Or(auditColumns[name], name)
}

// auditSearch is a filter in the form that the indexes serve best.
type auditSearch struct {
	audit.Filter
	// since and until are "" or in audit.DateLayout.
	since, until string
}

var dayPattern = regexp.MustCompile(`^\*?(\d{4}-\d\d-\d\d)\*$`)

func newAuditSearch(filter audit.Filter) auditSearch {
	filter.Match = maps.Clone(filter.Match)
	maps.DeleteFunc(filter.Match, func(_, pattern string) bool { return text.MatchesAll(pattern) })
	if found := dayPattern.FindStringSubmatch(filter.Match["date"]); found != nil && filter.Since.IsZero() && filter.Until.IsZero() {
		if day, err := time.Parse(time.DateOnly, found[1]); err == nil {
			filter.Since, filter.Until = day, day.AddDate(0, 0, 1)
			delete(filter.Match, "date")
		}
	}
	if filter.SortBy == "number" || auditColumn(filter.SortBy) == "" {
		filter.SortBy = ""
	}
	s := auditSearch{Filter: filter}
	if !filter.Since.IsZero() {
		s.since = filter.Since.UTC().Format(audit.DateLayout)
	}
	if !filter.Until.IsZero() {
		s.until = filter.Until.UTC().Format(audit.DateLayout)
	}
	return s
}

func isLiteral(pattern string) bool { return pattern != "" && !strings.Contains(pattern, "*") }

// isOfOneUser reports whether an index leads to all rows that can match.
func (s auditSearch) isOfOneUser() bool { return s.UserID != "" || isLiteral(s.Match["user"]) }

// fitsBlocks reports whether the table audit_blocks can count what matches.
func (s auditSearch) fitsBlocks() bool {
	for name := range s.Match {
		if !slices.Contains([]string{"realm", "administrator", "success"}, name) {
			return false
		}
	}
	return s.UserID == "" && s.SortBy == ""
}

// where returns the conditions on the table audit.
func (s auditSearch) where(args *arguments) string {
	where := s.whereUndated(args)
	if s.since != "" {
		where += ` AND ` + s.indexed(`date`) + ` >= ` + args.add(s.since)
	}
	if s.until != "" {
		where += ` AND ` + s.indexed(`date`) + ` < ` + args.add(s.until)
	}
	return where
}

// indexed hides a column from its index where the user's is better, which SQLite cannot know.
func (s auditSearch) indexed(column string) string {
	if s.isOfOneUser() {
		return column + ` || ''`
	}
	return column
}

func (s auditSearch) whereUndated(args *arguments) string {
	where := ` WHERE 1 = 1`
	for _, name := range slices.Sorted(maps.Keys(s.Match)) {
		where += ` AND ` + s.condition(auditColumn(name), s.Match[name], args)
	}
	if s.Realms != nil {
		where += ` AND ` + s.indexed(`realm`) + ` IN ` + args.list(s.Realms)
	}
	if s.UserID != "" {
		where += ` AND resolver = ` + args.add(s.Resolver) + ` AND user_id = ` + args.add(s.UserID)
	}
	return where
}

func (s auditSearch) condition(column, pattern string, args *arguments) string {
	number, err := strconv.ParseInt(pattern, 10, 64)
	isNumber := err == nil && strconv.FormatInt(number, 10) == pattern
	switch {
	case column == "":
		return `1 = 0`
	case column == "id" && isNumber:
		return `id = ` + args.add(number)
	case column == "success" && (pattern == "0" || pattern == "1"):
		return `success = ` + pattern // A partial index needs to see the value.
	}
	var tests []string
	for _, spelling := range text.Spellings(pattern) {
		switch {
		case isLiteral(pattern) && column == "user_name":
			tests = append(tests, `LOWER(user_name) = LOWER(`+args.add(spelling)+`)`)
		case isLiteral(pattern) && column == "administrator":
			tests = append(tests, `LOWER(`+s.indexed(column)+`) = LOWER(`+args.add(spelling)+`)`)
		default:
			tests = append(tests, `LOWER(CAST(`+column+` AS TEXT)) LIKE LOWER(`+args.add(text.Like(spelling))+`) ESCAPE '!'`)
		}
	}
	return `(` + strings.Join(tests, ` OR `) + `)`
}

func (s auditSearch) order() string {
	direction := ` DESC`
	if s.Ascending {
		direction = ` ASC`
	}
	if s.SortBy != "" {
		return ` ORDER BY ` + auditColumn(s.SortBy) + direction + `, id` + direction
	}
	return ` ORDER BY id` + direction
}

// behind selects the rows that the order puts behind one.
func (s auditSearch) behind(last audit.Entry, args *arguments) string {
	behind := ` < `
	if s.Ascending {
		behind = ` > `
	}
	if s.SortBy != "" {
		return ` AND (` + auditColumn(s.SortBy) + `, id)` + behind + `(` + args.add(last.Cell(s.SortBy)) + `, ` + args.add(last.Number) + `)`
	}
	return ` AND id` + behind + args.add(last.Number)
}
