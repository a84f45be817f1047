package ldap

import (
	"bufio"
	"bytes"
	"io"
	"net"
	"reflect"
	"testing"

	asn1ber "github.com/go-asn1-ber/asn1-ber"
	"github.com/go-ldap/ldap/v3"
	"pgregory.net/rapid"

	"github.com/realmkeep/realmkeep/internal/ber"
	"github.com/realmkeep/realmkeep/internal/testrig"
)

// searchAnswered runs a search on a connection whose other end sends some bytes and hangs up.
func searchAnswered(replies []byte) (searchResult, error) {
	near, far := net.Pipe()
	go func() {
		defer far.Close()
		if _, err := ber.ReadMessage(bufio.NewReader(far), 1<<10); err == nil {
			_, _ = far.Write(replies) // The search may have given up.
		}
	}()
	w := newWire(near)
	defer w.Close()
	go func() { _, _ = io.Copy(io.Discard, w) }() // As go-ldap does.
	return w.search(&ldap.SearchRequest{Filter: anyEntry})
}

// The replies are encoded by another library than the one that reads them.

func textOf(value string) *asn1ber.Packet {
	return asn1ber.NewString(asn1ber.ClassUniversal, asn1ber.TypePrimitive, asn1ber.TagOctetString, value, "")
}

func holding(class asn1ber.Class, tag asn1ber.Tag, children ...*asn1ber.Packet) *asn1ber.Packet {
	parent := asn1ber.Encode(class, asn1ber.TypeConstructed, tag, nil, "")
	for _, child := range children {
		parent.AppendChild(child)
	}
	return parent
}

func replyOf(operation asn1ber.Tag, children ...*asn1ber.Packet) []byte {
	id := asn1ber.NewInteger(asn1ber.ClassUniversal, asn1ber.TypePrimitive, asn1ber.TagInteger, searchID, "")
	return holding(asn1ber.ClassUniversal, asn1ber.TagSequence, id, holding(asn1ber.ClassApplication, operation, children...)).Bytes()
}

func entryReply(e sentEntry) []byte {
	list := asn1ber.NewSequence("")
	for _, attribute := range e.attributes {
		values := holding(asn1ber.ClassUniversal, asn1ber.TagSet)
		for _, value := range attribute.values {
			values.AppendChild(textOf(value))
		}
		list.AppendChild(holding(asn1ber.ClassUniversal, asn1ber.TagSequence, textOf(attribute.name), values))
	}
	return replyOf(ldap.ApplicationSearchResultEntry, textOf(e.dn), list)
}

func successReply() []byte {
	code := asn1ber.NewInteger(asn1ber.ClassUniversal, asn1ber.TypePrimitive, asn1ber.TagEnumerated, 0, "")
	return replyOf(ldap.ApplicationSearchResultDone, code, textOf(""), textOf(""))
}

func TestASearchIsWholeOrFails(t *testing.T) {
	attributes := rapid.Custom(func(t *rapid.T) sentAttribute {
		return sentAttribute{testrig.Hostile().Draw(t, "name"), rapid.SliceOfN(rapid.StringN(0, 300, -1), 1, 4).Draw(t, "values")}
	})
	entries := rapid.Custom(func(t *rapid.T) sentEntry {
		return sentEntry{testrig.Hostile().Draw(t, "dn"), rapid.SliceOfN(attributes, 1, 12).Draw(t, "attributes")}
	})
	testrig.Property(t, func(t *rapid.T) {
		sent := rapid.SliceOfN(entries, 1, 4).Draw(t, "entries")
		replies := replyOf(ldap.ApplicationSearchResultReference, textOf("ldap://elsewhere.example"))
		for _, e := range sent {
			replies = append(replies, entryReply(e)...)
		}
		replies = append(replies, successReply()...)
		if result, err := searchAnswered(replies); err != nil || !reflect.DeepEqual(result.entries, sent) {
			t.Fatalf("read %q: %v", result.entries, err)
		}
		cut := rapid.IntRange(0, len(replies)-1).Draw(t, "cut")
		if _, err := searchAnswered(replies[:cut]); err == nil || isServerAnswer(err) {
			t.Fatalf("replies that are cut short are no outage: %v", err)
		}
	})
}

func TestAMalformedReplyIsNotPassedOver(t *testing.T) {
	for name, reply := range map[string][]byte{
		"an entry without attributes": replyOf(ldap.ApplicationSearchResultEntry, textOf("uid=ada")),
		"another operation's reply":   replyOf(ldap.ApplicationBindResponse),
		"a length without an end":     {ber.Sequence, 0x80},
		"no LDAP":                     []byte("HTTP/1.1 400 Bad Request"),
	} {
		if _, err := searchAnswered(append(reply, successReply()...)); err == nil || isServerAnswer(err) {
			t.Errorf("%s is no outage: %v", name, err)
		}
	}
}

// FuzzSearchReplies looks for replies that crash a search or keep it waiting after the server has hung up.
func FuzzSearchReplies(f *testing.F) {
	f.Add(append(entryReply(sentEntry{"uid=ada", []sentAttribute{{"cn", []string{"Ada", "Lind"}}}}), successReply()...))
	f.Fuzz(func(t *testing.T, replies []byte) {
		if _, err := searchAnswered(replies); err == nil && !bytes.Contains(replies, []byte{ber.OpSearched}) {
			t.Error("a search succeeded without a result")
		}
	})
}
