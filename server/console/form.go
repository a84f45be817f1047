package console

import (
	"slices"
	"strings"

	"github.com/realmkeep/realmkeep/internal/fault"
)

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
	if f.CameBack() && f.isEdited(name) {
		return f.Value(name).String()
	}
	return stored
}

// Was is what a hidden field says that another showed at first. Only a refusal that has told of a newer value moves it on.
func (f form) Was(name, stored string) string {
	if f.CameBack() && f.isEdited(name) && !f.RefusedFor(fault.Stale) {
		return f.Value(wasPrefix + name).String()
	}
	return stored
}

// Version is Was for a form that replaces something whole.
func (f form) Version(stored any) string {
	if f.CameBack() && !f.RefusedFor(fault.Stale) {
		return f.Text("version")
	}
	return versionOf(stored)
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

// Beside returns what is wrong with a field of the form that was sent.
func (f form) Beside(name string) string {
	if !f.CameBack() {
		return ""
	}
	if i := slices.IndexFunc(f.Warnings, func(w warning) bool { return w.field == name }); i >= 0 {
		return f.Warnings[i].Text
	}
	return f.mistakes[name]
}

// mistake puts a text beside a field.
func (v *visit) mistake(field, text string) {
	if v.mistakes == nil {
		v.mistakes = map[string]string{}
	}
	v.mistakes[field] = strings.TrimSpace(v.mistakes[field] + " " + text)
}

// input is a labelled field.
type input struct {
	Name, Label, Value, Hint, Type, Mistake string
	Choices                                 []string
	// Suggestions is the id of a datalist.
	Suggestions string
}

// Input describes a text field, which shows what was typed if its form came back.
func (f form) Input(name, label, stored string, hint ...string) input {
	return input{Name: name, Label: f.T(label), Value: f.In(name, stored), Hint: f.T(strings.Join(hint, "")), Type: "text", Mistake: f.Beside(name)}
}

// As gives a field another type than text.
func (i input) As(inputType string) input {
	i.Type = inputType
	return i
}

// Suggesting offers the items of a datalist.
func (i input) Suggesting(id string) input {
	i.Suggestions = id
	return i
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

// wasPrefix starts the name of the hidden field that says what another showed at first.
const wasPrefix = "was."

// typed returns a field's text, or its ticked values a line each, with the line ends that stores have.
func (v *visit) typed(name string) string {
	return strings.ReplaceAll(strings.Join(v.Value(name).Strings(), "\n"), "\r\n", "\n")
}

// isEdited is true for a field that does not say what it showed.
func (v *visit) isEdited(name string) bool {
	return !v.Has(wasPrefix+name) || v.typed(name) != v.typed(wasPrefix+name)
}

var errStale = fault.Taken.New("Somebody has changed this meanwhile, so nothing was saved. Save once more to replace their change.").For(fault.Stale)

// checkFresh refuses an edited field whose stored value is neither what it showed nor what was typed.
func (v *visit) checkFresh(name, stored string) error {
	stored = strings.ReplaceAll(stored, "\r\n", "\n")
	if !v.Has(wasPrefix+name) || stored == v.typed(wasPrefix+name) || stored == v.typed(name) {
		return nil
	}
	if stored == "" {
		v.mistake(name, v.T("It is empty now."))
	} else {
		v.mistake(name, v.T("It is “%s” now.", stored))
	}
	return errStale
}

func (v *visit) unchanged() outcome { return v.said("Nothing was changed.") }

// lines reads a text area with one value a line.
func (v *visit) lines(name string) []string {
	return strings.FieldsFunc(v.typed(name), func(r rune) bool { return r == '\n' || r == '\r' })
}

// confirmed returns the form's first fault, or one if its box was not ticked.
func (v *visit) confirmed() error {
	if !v.Bool("confirm", false) {
		v.Failf("tick the box to confirm")
	}
	return v.Err()
}
