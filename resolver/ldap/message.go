package ldap

import (
	"strings"

	asn1ber "github.com/go-asn1-ber/asn1-ber"
	"github.com/go-ldap/ldap/v3"

	"github.com/realmkeep/realmkeep/internal/ber"
)

type searchResult struct {
	entries []sentEntry
	// cookie is that of the paging control. It is empty after the last page.
	cookie []byte
}

// sentEntry is an entry as the server sent it.
type sentEntry struct {
	dn         string
	attributes []sentAttribute
}

type sentAttribute struct {
	name   string
	values []string
}

// encodeSearch leaves the filter and the controls to go-ldap.
func encodeSearch(request *ldap.SearchRequest) ([]byte, error) {
	filter, err := ldap.CompileFilter(request.Filter)
	if err != nil {
		return nil, err
	}
	e := ber.Encoder{Bytes: make([]byte, 0, 1024)}
	message := e.Begin(ber.Sequence)
	e.Number(ber.Integer, searchID)

	body := e.Begin(ber.OpSearch)
	e.Text(ber.String, request.BaseDN)
	e.Number(ber.Enumerated, request.Scope)
	e.Number(ber.Enumerated, request.DerefAliases)
	e.Number(ber.Integer, request.SizeLimit)
	e.Number(ber.Integer, request.TimeLimit)
	e.Boolean(ber.Boolean, request.TypesOnly)
	e.Bytes = append(e.Bytes, filter.Bytes()...)
	attributes := e.Begin(ber.Sequence)
	for _, name := range request.Attributes {
		e.Text(ber.String, name)
	}
	e.End(attributes)
	e.End(body)

	if len(request.Controls) > 0 {
		controls := e.Begin(ber.Contextual | ber.Constructed)
		for _, control := range request.Controls {
			e.Bytes = append(e.Bytes, control.Encode().Bytes()...)
		}
		e.End(controls)
	}
	e.End(message)
	return e.Bytes, nil
}

// add takes a reply that is not the last, behind its message id.
func (r *searchResult) add(message ber.Decoder) error {
	switch tag, body := message.Next(); tag {
	case ber.OpEntry:
		r.entries = append(r.entries, decodeEntry(body))
	case ber.OpReference, ber.OpIntermediate: // Referrals are not followed, and nothing asks for the other.
	default:
		message.Fail("the reply to a search is of an unknown kind")
	}
	return message.Err()
}

// decodeEntry copies the DN and the values, so that whoever keeps one does not keep the whole message.
func decodeEntry(body ber.Decoder) sentEntry {
	const usualAttributes = 10
	found := sentEntry{dn: strings.Clone(body.Text(ber.String)), attributes: make([]sentAttribute, 0, usualAttributes)}
	for list := body.Element(ber.Sequence); list.More(); {
		item := list.Element(ber.Sequence)
		attribute := sentAttribute{name: item.Text(ber.String)}
		for values := item.Element(ber.Set); values.More(); {
			attribute.values = append(attribute.values, strings.Clone(values.Text(ber.String)))
		}
		found.attributes = append(found.attributes, attribute)
	}
	return found
}

// isPlainSuccess reports whether the last reply, behind its message id, has no error and no control.
func isPlainSuccess(message ber.Decoder) bool {
	result := message.Element(ber.OpSearched)
	return result.Number(ber.Enumerated) == ldap.LDAPResultSuccess && !message.More() && message.Err() == nil
}

// finish takes any other last reply, and returns the server's error as go-ldap does.
func (r *searchResult) finish(message []byte) error {
	packet, err := asn1ber.DecodePacketErr(message)
	if err != nil {
		return err
	}
	if err := ldap.GetLDAPError(packet); err != nil {
		return err
	}
	const controlsAt = 2 // After the id and the result.
	if len(packet.Children) <= controlsAt {
		return nil
	}
	for _, encoded := range packet.Children[controlsAt].Children {
		control, err := ldap.DecodeControl(encoded)
		if err != nil {
			return err
		}
		if paging, isPaging := control.(*ldap.ControlPaging); isPaging {
			r.cookie = paging.Cookie
		}
	}
	return nil
}
