package ber

import (
	"encoding/binary"
	"math/bits"
	"slices"
)

// Encoder writes elements one after the other.
type Encoder struct{ Bytes []byte }

// Begin opens an element, and returns what End needs to close it.
func (e *Encoder) Begin(tag byte) (start int) {
	e.Bytes = append(e.Bytes, tag, 0)
	return len(e.Bytes)
}

// End closes an element.
func (e *Encoder) End(start int) {
	length := len(e.Bytes) - start
	if length < longForm {
		e.Bytes[start-1] = byte(length)
		return
	}
	var digits [maxLengthBytes]byte
	binary.BigEndian.PutUint32(digits[:], uint32(length))
	significant := digits[bits.LeadingZeros32(uint32(length))/8:]
	e.Bytes[start-1] = longForm | byte(len(significant))
	e.Bytes = slices.Insert(e.Bytes, start, significant...)
}

// Text writes an element with this content.
func (e *Encoder) Text(tag byte, value string) {
	start := e.Begin(tag)
	e.Bytes = append(e.Bytes, value...)
	e.End(start)
}

// Number writes one that is not negative.
func (e *Encoder) Number(tag byte, value int) {
	start := e.Begin(tag)
	for shift := bits.Len(uint(value)) / 8 * 8; shift >= 0; shift -= 8 {
		e.Bytes = append(e.Bytes, byte(value>>shift))
	}
	e.End(start)
}

// Boolean writes one as RFC 4511 asks.
func (e *Encoder) Boolean(tag byte, value bool) {
	content := "\x00"
	if value {
		content = "\xff"
	}
	e.Text(tag, content)
}
