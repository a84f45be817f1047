package ldap

import (
	"bufio"
	"cmp"
	"errors"
	"fmt"
	"strings"
)

// The tags of RFC 4511's operations. A reply's follows its request's, but for those of a search.
const (
	opBind     = application | constructed
	opUnbind   = application | 2
	opSearch   = application | constructed | 3
	opEntry    = application | constructed | 4
	opSearched = application | constructed | 5
	opModify   = application | constructed | 6
	opAdd      = application | constructed | 8
	opDelete   = application | 10
	opRename   = application | constructed | 12
	opCompare  = application | constructed | 14
	opAbandon  = application | 16
	opExtended = application | constructed | 23
)

// operationNames are for the metrics and the log.
var operationNames = map[byte]string{
	opBind: "bind", opUnbind: "unbind", opSearch: "search", opCompare: "compare", opAbandon: "abandon", opExtended: "extended",
	opModify: "write", opAdd: "write", opDelete: "write", opRename: "write",
}

const (
	oidPaging         = "1.2.840.113556.1.4.319"
	oidManageDsaIT    = "2.16.840.1.113730.3.4.2"
	oidStartTLS       = "1.3.6.1.4.1.1466.20037"
	oidWhoAmI         = "1.3.6.1.4.1.4203.1.11.3"
	oidPasswordModify = "1.3.6.1.4.1.4203.1.11.1"
	oidDisconnection  = "1.3.6.1.4.1.1466.20036"
)

// maxSelected bounds the attributes that a search names.
const maxSelected = 1000

// request is one message of a client. Only the part for its operation is set.
type request struct {
	id        int
	operation byte

	bind    bindRequest
	search  searchRequest
	compare compareRequest
	// abandoned is the id of another request, and extension the OID of an extended operation.
	abandoned int
	extension string

	// paging is nil without that control. unknownControl is one that is critical and not built.
	paging         *pagingControl
	unknownControl string
}

type bindRequest struct {
	version      int
	dn, password string
	isSimple     bool
}

type searchRequest struct {
	base                 string
	scope                int
	sizeLimit, timeLimit int
	typesOnly            bool
	filter               filter
	// rawFilter tells whether a later page is of the same search.
	rawFilter string
	selection selection
}

type compareRequest struct {
	dn        string
	assertion filter
}

type pagingControl struct {
	size   int
	cookie string
}

// readMessage returns the content of the next message. An error that is no *malformedError is the connection's.
func readMessage(source *bufio.Reader, limit int) (string, error) {
	tag, err := source.ReadByte()
	if err != nil {
		return "", err
	}
	if tag != tagSequence {
		return "", &malformedError{"this is no LDAP message"}
	}
	length, err := readLength(source, limit)
	if errors.Is(err, errLength) {
		return "", &malformedError{fmt.Sprintf("a message has a definite length of at most %d KiB here", limit>>10)}
	}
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

// malformedError is answered with a notice of disconnection.
type malformedError struct{ reason string }

func (e *malformedError) Error() string { return e.reason }

func decodeRequest(content string) (*request, error) {
	var fault error
	message := decoder{content, &fault}
	r := &request{id: message.number(tagInteger)}
	if r.id == 0 {
		message.fail("the message id 0 is the server's")
	}
	whole := message
	tag, body := message.next()
	r.operation = tag
	switch tag {
	case opBind:
		r.bind = decodeBind(&body)
	case opSearch:
		r.search = decodeSearch(&body)
	case opCompare:
		r.compare.dn = body.text(tagString)
		r.compare.assertion = decodeAssertion(equal, body.element(tagSequence))
	case opAbandon:
		r.abandoned = whole.number(opAbandon)
	case opExtended:
		r.extension = body.text(contextual)
	case opUnbind, opModify, opAdd, opDelete, opRename:
	default:
		message.fail("the operation is unknown")
	}
	if message.more() {
		r.decodeControls(message.element(contextual | constructed))
	}
	if fault != nil {
		return nil, &malformedError{fault.Error()}
	}
	return r, nil
}

func decodeBind(body *decoder) bindRequest {
	bind := bindRequest{version: body.number(tagInteger), dn: body.text(tagString)}
	tag, credentials := body.next()
	bind.isSimple = tag == contextual
	bind.password = credentials.rest
	return bind
}

func decodeSearch(body *decoder) searchRequest {
	s := searchRequest{base: body.text(tagString), scope: body.number(tagEnumerated)}
	body.number(tagEnumerated) // There are no aliases to dereference.
	s.sizeLimit = body.number(tagInteger)
	s.timeLimit = body.number(tagInteger)
	s.typesOnly = body.boolean(tagBoolean)

	before := body.rest
	s.filter = new(filterDecoder).decode(body, 1)
	s.rawFilter = before[:len(before)-len(body.rest)]

	var names []string
	for list := body.element(tagSequence); list.more(); {
		names = append(names, list.text(tagString))
		if len(names) > maxSelected {
			list.fail("the search names too many attributes")
		}
	}
	s.selection = selectionOf(names)
	return s
}

func (r *request) decodeControls(controls decoder) {
	for controls.more() {
		control := controls.element(tagSequence)
		oid := control.text(tagString)
		isCritical := control.has(tagBoolean) && control.boolean(tagBoolean)
		switch {
		case oid == oidPaging && r.operation == opSearch:
			wrapped := control.element(tagString)
			value := wrapped.element(tagSequence)
			r.paging = &pagingControl{size: value.number(tagInteger), cookie: value.text(tagString)}
		case oid == oidManageDsaIT: // There are no referrals, so it holds by itself.
		case isCritical:
			r.unknownControl = cmp.Or(oid, "without a name")
		}
	}
}
