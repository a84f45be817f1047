// Package ber has the part of BER that LDAP uses: tags of one byte, and definite lengths. Decoding allocates
// nothing, whatever a length claims. go-ldap's package builds a tree of copies, which is many times slower.
package ber

import (
	"bufio"
	"errors"
	"io"
	"math"
	"strings"
)

// The universal tags, and the bits of the others.
const (
	Boolean    = 0x01
	Integer    = 0x02
	String     = 0x04
	Enumerated = 0x0a
	Sequence   = 0x30
	Set        = 0x31

	Application = 0x40
	Contextual  = 0x80
	Constructed = 0x20
)

const (
	// longForm marks a first byte of a length that counts the bytes which follow.
	longForm = 0x80
	// maxLengthBytes is what OpenLDAP's and Microsoft's clients always write.
	maxLengthBytes = 4
)

// The errors of a stream that holds no message.
var (
	ErrLength    = errors.New("a length is indefinite or too large")
	ErrNoMessage = errors.New("this is no LDAP message")
)

// ReadMessage returns the content of a stream's next message, of at most limit bytes.
func ReadMessage(source *bufio.Reader, limit int) (string, error) {
	tag, err := source.ReadByte()
	if err != nil {
		return "", err
	}
	if tag != Sequence {
		return "", ErrNoMessage
	}
	length, err := readLength(source, limit)
	if err != nil {
		return "", err
	}
	// It grows with what arrives, so a claim alone costs no memory.
	var content strings.Builder
	for content.Len() < length {
		part, err := source.Peek(min(length-content.Len(), source.Size()))
		if err != nil {
			return "", err
		}
		content.Write(part)
		_, _ = source.Discard(len(part)) // They are buffered.
	}
	return content.String(), nil
}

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
			return 0, ErrLength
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
		return 0, ErrLength
	}
	return int(length), nil
}

// Decoder reads the elements within another. After a fault it reads zeros, so that its user checks once.
type Decoder struct {
	rest string
	// fault is shared by all decoders of a message.
	fault *error
}

// NewDecoder reads the content of a message.
func NewDecoder(content string) Decoder { return Decoder{content, new(error)} }

// Err returns the first fault of any decoder of the message.
func (d *Decoder) Err() error { return *d.fault }

// Rest returns what has not been read.
func (d *Decoder) Rest() string { return d.rest }

// Fail notes a fault, unless the message has one already.
func (d *Decoder) Fail(reason string) {
	if *d.fault == nil {
		*d.fault = errors.New(reason)
	}
	d.rest = ""
}

// More reports whether another element follows.
func (d *Decoder) More() bool { return d.rest != "" && *d.fault == nil }

// Has reports whether the next element has a tag.
func (d *Decoder) Has(tag byte) bool { return d.More() && d.rest[0] == tag }

// ReadByte implements io.ByteReader.
func (d *Decoder) ReadByte() (byte, error) {
	if d.rest == "" {
		return 0, io.ErrUnexpectedEOF
	}
	first := d.rest[0]
	d.rest = d.rest[1:]
	return first, nil
}

// Next reads an element with any tag.
func (d *Decoder) Next() (tag byte, content Decoder) {
	tag, _ = d.ReadByte() // Without one, there is no length either.
	length, err := readLength(d, len(d.rest))
	if err != nil || length > len(d.rest) {
		d.Fail("an element is missing, or longer than what holds it")
		return 0, Decoder{fault: d.fault}
	}
	content = Decoder{d.rest[:length], d.fault}
	d.rest = d.rest[length:]
	return tag, content
}

// Element reads one that must have a tag.
func (d *Decoder) Element(wanted byte) Decoder {
	tag, content := d.Next()
	if tag != wanted {
		content.Fail("an element has the wrong type")
	}
	return content
}

// Text reads an element's content as it is.
func (d *Decoder) Text(tag byte) string { return d.Element(tag).rest }

// Number reads one from 0 to 2^31-1, as all of LDAP's are.
func (d *Decoder) Number(tag byte) int {
	digits := d.Text(tag)
	var value int64
	for i := range min(len(digits), 5) {
		value = value<<8 | int64(digits[i])
	}
	if digits == "" || len(digits) > 5 || digits[0] >= 0x80 || value > math.MaxInt32 {
		d.Fail("a number is out of range")
		return 0
	}
	return int(value)
}

// Boolean reads one, which is true for any byte but zero.
func (d *Decoder) Boolean(tag byte) bool {
	value := d.Text(tag)
	if len(value) != 1 {
		d.Fail("a boolean is not one byte")
	}
	return value != "\x00"
}
