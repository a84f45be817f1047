package testrig

import (
	"strings"

	"golang.org/x/text/encoding/unicode"
)

// SavedForms turn a text into what editors and shells write for it.
var SavedForms = map[string]func(string) string{
	"Notepad":    func(s string) string { return "\ufeff" + withCRLF(s) },
	"PowerShell": inUTF16(unicode.LittleEndian),
	"big-endian": inUTF16(unicode.BigEndian),
}

func withCRLF(s string) string { return strings.ReplaceAll(s, "\n", "\r\n") }

func inUTF16(order unicode.Endianness) func(string) string {
	return func(s string) string {
		encoded, _ := unicode.UTF16(order, unicode.UseBOM).NewEncoder().String(withCRLF(s)) // Any text can be encoded.
		return encoded
	}
}
