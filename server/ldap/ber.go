package ldap

import (
	"encoding/binary"
	"errors"
	"io"
	"math"
	"math/bits"
	"slices"
)

// This file has the part of BER that LDAP uses: tags of one byte, and definite lengths. Reading allocates
// nothing, whatever a length claims.

const (
	tagBoolean    = 0x01
	tagInteger    = 0x02
	tagString     = 0x04
	tagEnumerated = 0x0a
	tagSequence   = 0x30
	tagSet        = 0x31

	application = 0x40
	contextual  = 0x80
	constructed = 0x20

	// longForm marks a first byte of a length that counts the bytes which follow.
	longForm = 0x80
	// maxLengthBytes is what OpenLDAP's and Microsoft's clients always write.
	maxLengthBytes = 4
)

var errLength = errors.New("a length is indefinite or too large")

// readLength reads a length, from a connection or from a message.
func readLength(source io.ByteReader, limit int) (int, error) {
	first, err := source.ReadByte()
	if err != nil {
		return 0, err
	}
	length := int64(first)
	if first >= longForm {
		count := int(first - longForm)
		if count == 0 || count > maxLengthBytes {
			return 0, errLength
		}
		length = 0
		for range count {
			next, err := source.ReadByte()
			if err != nil {
				return 0, err
			}
			length = length<<8 | int64(next)
		}
	}
	if length > int64(limit) {
		return 0, errLength
	}
	return int(length), nil
}

// decoder reads the elements within another. After a fault it reads zeros, so that its user checks once.
type decoder struct {
	rest string
	// fault is shared by all decoders of a message.
	fault *error
}

func (d *decoder) fail(reason string) {
	if *d.fault == nil {
		*d.fault = errors.New(reason)
	}
	d.rest = ""
}

func (d *decoder) more() bool { return d.rest != "" && *d.fault == nil }

func (d *decoder) has(tag byte) bool { return d.more() && d.rest[0] == tag }

// ReadByte implements io.ByteReader.
func (d *decoder) ReadByte() (byte, error) {
	if d.rest == "" {
		return 0, io.ErrUnexpectedEOF
	}
	first := d.rest[0]
	d.rest = d.rest[1:]
	return first, nil
}

// next reads an element with any tag.
func (d *decoder) next() (tag byte, content decoder) {
	tag, _ = d.ReadByte() // Without one, there is no length either.
	length, err := readLength(d, len(d.rest))
	if err != nil || length > len(d.rest) {
		d.fail("an element is missing, or longer than what holds it")
		return 0, decoder{fault: d.fault}
	}
	content = decoder{d.rest[:length], d.fault}
	d.rest = d.rest[length:]
	return tag, content
}

func (d *decoder) element(wanted byte) decoder {
	tag, content := d.next()
	if tag != wanted {
		content.fail("an element has the wrong type")
	}
	return content
}

func (d *decoder) text(tag byte) string { return d.element(tag).rest }

// number reads one from 0 to 2^31-1, as all of LDAP's are.
func (d *decoder) number(tag byte) int {
	digits := d.text(tag)
	var value int64
	for i := range min(len(digits), 5) {
		value = value<<8 | int64(digits[i])
	}
	if digits == "" || len(digits) > 5 || digits[0] >= 0x80 || value > math.MaxInt32 {
		d.fail("a number is out of range")
		return 0
	}
	return int(value)
}

func (d *decoder) boolean(tag byte) bool {
	value := d.text(tag)
	if len(value) != 1 {
		d.fail("a boolean is not one byte")
	}
	return value != "\x00"
}

// encoder writes elements one after the other.
type encoder struct{ bytes []byte }

// begin opens an element, and returns what end needs to close it.
func (e *encoder) begin(tag byte) (start int) {
	e.bytes = append(e.bytes, tag, 0)
	return len(e.bytes)
}

func (e *encoder) end(start int) {
	length := len(e.bytes) - start
	if length < longForm {
		e.bytes[start-1] = byte(length)
		return
	}
	var digits [maxLengthBytes]byte
	binary.BigEndian.PutUint32(digits[:], uint32(length))
	significant := digits[bits.LeadingZeros32(uint32(length))/8:]
	e.bytes[start-1] = longForm | byte(len(significant))
	e.bytes = slices.Insert(e.bytes, start, significant...)
}

func (e *encoder) text(tag byte, value string) {
	start := e.begin(tag)
	e.bytes = append(e.bytes, value...)
	e.end(start)
}

// number writes one that is not negative.
func (e *encoder) number(tag byte, value int) {
	start := e.begin(tag)
	for shift := bits.Len(uint(value)) / 8 * 8; shift >= 0; shift -= 8 {
		e.bytes = append(e.bytes, byte(value>>shift))
	}
	e.end(start)
}
