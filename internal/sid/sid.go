// Package sid converts Windows' security identifiers between their bytes and their text, such as
// S-1-5-21-1-2-3-500. The layout is that of MS-DTYP, section 2.4.2.
package sid

import (
	"encoding/binary"
	"fmt"
	"slices"
	"strconv"
	"strings"
)

const (
	revision          = 1
	headerSize        = 8
	maxSubAuthorities = 15
)

// Format returns the text of an identifier. It is not ok for bytes that are none.
func Format(raw string) (_ string, ok bool) {
	if len(raw) < headerSize || raw[0] != revision || raw[1] > maxSubAuthorities || len(raw) != headerSize+4*int(raw[1]) {
		return "", false
	}
	authority := binary.BigEndian.Uint64([]byte("\x00\x00" + raw[2:headerSize]))
	shown := fmt.Sprintf("S-%d-%d", revision, authority)
	for part := range slices.Chunk([]byte(raw[headerSize:]), 4) {
		shown += fmt.Sprintf("-%d", binary.LittleEndian.Uint32(part))
	}
	return shown, true
}

// Parse undoes Format.
func Parse(shown string) (raw string, ok bool) {
	rest, ok := strings.CutPrefix(strings.ToUpper(shown), "S-1-")
	numbers := strings.Split(rest, "-")
	authority, err := strconv.ParseUint(numbers[0], 10, 48)
	if !ok || err != nil || len(numbers)-1 > maxSubAuthorities {
		return "", false
	}
	encoded := binary.BigEndian.AppendUint64(nil, authority)
	encoded[0], encoded[1] = revision, byte(len(numbers)-1)
	for _, number := range numbers[1:] {
		part, err := strconv.ParseUint(number, 10, 32)
		if err != nil {
			return "", false
		}
		encoded = binary.LittleEndian.AppendUint32(encoded, uint32(part))
	}
	return string(encoded), true
}

// Split takes the text of an account's identifier apart, into its domain's and the relative id.
func Split(shown string) (domain, relativeID string) {
	last := strings.LastIndexByte(shown, '-')
	return shown[:max(last, 0)], shown[last+1:]
}
