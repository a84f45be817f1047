package ber

import (
	"math"
	"strings"
	"testing"

	asn1ber "github.com/go-asn1-ber/asn1-ber"
	"pgregory.net/rapid"

	"github.com/realmkeep/realmkeep/internal/testrig"
)

func TestAnotherLibraryReadsWhatIsEncoded(t *testing.T) {
	testrig.Property(t, func(t *rapid.T) {
		number := rapid.IntRange(0, math.MaxInt32).Draw(t, "number")
		value := strings.Repeat("x", rapid.IntRange(0, 70_000).Draw(t, "length"))
		var e Encoder
		whole := e.Begin(Sequence)
		e.Number(Integer, number)
		e.Text(String, value)
		e.End(whole)
		read, err := asn1ber.DecodePacketErr(e.Bytes)
		if err != nil || read.Children[0].Value != int64(number) || read.Children[1].Value != value {
			t.Fatalf("it is read otherwise: %v", err)
		}
	})
}
