package text

import (
	"bytes"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
)

var lineEnds = strings.NewReplacer("\r\n", "\n", "\r", "\n", "\ufeff", "")

// Decode reads a file as editors save it: UTF-8 or UTF-16, with or without a byte-order mark, with any
// line ends. It returns UTF-8 with \n line ends. A line that is not UTF-8 is read as Windows-1252, and
// its number is returned in legacy.
func Decode(data []byte) (content string, legacy []int) { return DecodeString(string(data)) }

// DecodeString is Decode for a large file. It copies none that needs no change.
func DecodeString(raw string) (content string, legacy []int) {
	content = raw
	if utf16 := detectUTF16([]byte(raw[:min(len(raw), 1024)])); utf16 != nil {
		content, _ = utf16.NewDecoder().String(raw) // It replaces what it cannot read and never fails.
	}
	if strings.Contains(content, "\r") || strings.Contains(content, "\ufeff") {
		content = lineEnds.Replace(content)
	}
	if utf8.ValidString(content) {
		return content, nil
	}
	// Line by line, since files that several editors touched mix encodings.
	lines := strings.Split(content, "\n")
	for i, line := range lines {
		if !utf8.ValidString(line) {
			lines[i], _ = charmap.Windows1252.NewDecoder().String(line)
			legacy = append(legacy, i+1)
		}
	}
	return strings.Join(lines, "\n"), legacy
}

func detectUTF16(sample []byte) encoding.Encoding {
	little := unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)
	big := unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)
	switch {
	case bytes.HasPrefix(sample, []byte{0xff, 0xfe}):
		return little
	case bytes.HasPrefix(sample, []byte{0xfe, 0xff}):
		return big
	}
	// Without a mark, the zero half of the ASCII characters gives the byte order away.

	var zeros [2]int
	for i, b := range sample {
		if b == 0 {
			zeros[i%2]++
		}
	}
	switch enough := len(sample) / 8; {
	case zeros[1] > enough && zeros[1] > 4*zeros[0]:
		return little
	case zeros[0] > enough && zeros[0] > 4*zeros[1]:
		return big
	}
	return nil
}
