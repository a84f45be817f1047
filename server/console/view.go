package console

import (
	"html/template"
	"slices"
	"strings"
	"time"

	"github.com/realmkeep/realmkeep/internal/access"
	"github.com/realmkeep/realmkeep/internal/audit"
	"github.com/realmkeep/realmkeep/internal/fault"
)

// What templates can ask of a visit.

var functions = template.FuncMap{
	"join":   strings.Join,
	"has":    slices.Contains[[]string],
	"list":   func(items ...string) []string { return items },
	"day":    func(t time.Time) string { return t.Local().Format(time.DateOnly) },
	"moment": func(t time.Time) string { return t.Local().Format("2006-01-02 15:04 MST") },
	"when": func(date string) string {
		t, _ := time.Parse(audit.DateLayout, date)
		return t.Format(time.DateTime)
	},
}

// Base is the console's own path, as the browser sees it.
func (v *visit) Base() string { return v.console.Proxies.Prefix(v.r) + prefix }

// Link is link for a page.
func (v *visit) Link(path string, pairs ...string) string { return v.Base() + link(path, pairs...) }

// Caller is nil before a login.
func (v *visit) Caller() *access.Caller {
	if v.cases == nil {
		return nil
	}
	return new(v.cases.Caller)
}

// IsAdmin reports whether an administrator is logged in.
func (v *visit) IsAdmin() bool { return v.cases != nil && v.cases.Caller.IsAdmin() }

// May reports whether to offer an action.
func (v *visit) May(action string) bool { return v.cases != nil && v.cases.Offers.May(v.ctx, action) }

// CanChangePassword reports whether to offer that.
func (v *visit) CanChangePassword() bool {
	possible, _, _ := v.cases.Offers.OwnPasswordRules(v.ctx)
	return possible
}

// Query returns a parameter of the address.
func (v *visit) Query(name string) string { return v.r.URL.Query().Get(name) }

// Done says that the last form was accepted.
func (v *visit) Done() bool { return v.Query("done") != "" && v.Problem == nil && v.Result == nil }

// Refusal is the reason to show above the page.
func (v *visit) Refusal() string {
	if v.Problem == nil {
		return ""
	}
	return explain(v.Lang, v.Problem)
}

// NameIsTaken says that the last form was refused for a name that somebody has.
func (v *visit) NameIsTaken() bool { return v.Problem != nil && v.Problem.Kind == fault.Taken }

// form is one of a page's forms.
type form struct {
	*visit
	// Do is its action, and ID tells it from others with the same.
	Do, ID string
}

// Form starts a form.
func (v *visit) Form(action string, id ...string) form {
	return form{v, action, strings.Join(append([]string{action}, id...), " ")}
}

// formPart is what a template that shows a part of a form is given.
type formPart struct {
	Form form
	Part any
}

// With pairs the form with a part of it.
func (f form) With(part any) formPart { return formPart{f, part} }

// CameBack reports whether this is the form that was sent.
func (f form) CameBack() bool { return f.sent == f.ID }

// In returns what was typed into a field, or else its stored value.
func (f form) In(name, stored string) string {
	if f.CameBack() {
		return f.Value(name).String()
	}
	return stored
}

// PublicKey is In for the field of an SSH key. A private key that was pasted by mistake is not sent back.
func (f form) PublicKey() string {
	if pasted := f.In("key", ""); !strings.Contains(strings.ToUpper(pasted), "PRIVATE") {
		return pasted
	}
	return ""
}

// Ticked is In for a checkbox, or for one of several values.
func (f form) Ticked(name, value string, stored bool) bool {
	if f.CameBack() {
		return slices.Contains(f.Value(name).Strings(), value)
	}
	return stored
}

// input is a labelled field.
type input struct {
	Name, Label, Value, Hint string
	Choices                  []string
}

// Input describes a text field, which shows what was typed if its form came back.
func (f form) Input(name, label, stored string, hint ...string) input {
	return input{Name: name, Label: f.T(label), Value: f.In(name, stored), Hint: f.T(strings.Join(hint, ""))}
}

// Choice describes a selection.
func (f form) Choice(name, label, stored string, choices []string) input {
	choice := f.Input(name, label, stored)
	choice.Choices = choices
	if choice.Value != "" && !slices.Contains(choices, choice.Value) {
		choice.Choices = append([]string{choice.Value}, choices...)
	}
	return choice
}
