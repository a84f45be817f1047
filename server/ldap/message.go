package ldap

import (
	"bufio"
	"cmp"
	"errors"
	"fmt"

	"github.com/realmkeep/realmkeep/internal/ber"
)

// operationNames are for the metrics and the log.
var operationNames = map[byte]string{
	ber.OpBind: "bind", ber.OpUnbind: "unbind", ber.OpSearch: "search", ber.OpCompare: "compare", ber.OpAbandon: "abandon", ber.OpExtended: "extended",
	ber.OpModify: "write", ber.OpAdd: "write", ber.OpDelete: "write", ber.OpRename: "write",
}

const (
	oidPaging         = "1.2.840.113556.1.4.319"
	oidManageDsaIT    = "2.16.840.1.113730.3.4.2"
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
	content, err := ber.ReadMessage(source, limit)
	switch {
	case errors.Is(err, ber.ErrNoMessage):
		return "", &malformedError{err.Error()}
	case errors.Is(err, ber.ErrLength):
		return "", &malformedError{fmt.Sprintf("a message has a definite length of at most %d KiB here", limit>>10)}
	}
	return content, err
}

// malformedError is answered with a notice of disconnection.
type malformedError struct{ reason string }

func (e *malformedError) Error() string { return e.reason }

func decodeRequest(content string) (*request, error) {
	message := ber.NewDecoder(content)
	r := &request{id: message.Number(ber.Integer)}
	if r.id == 0 {
		message.Fail("the message id 0 is the server's")
	}
	whole := message
	tag, body := message.Next()
	r.operation = tag
	switch tag {
	case ber.OpBind:
		r.bind = decodeBind(&body)
	case ber.OpSearch:
		r.search = decodeSearch(&body)
	case ber.OpCompare:
		r.compare.dn = body.Text(ber.String)
		r.compare.assertion = decodeAssertion(equal, body.Element(ber.Sequence))
	case ber.OpAbandon:
		r.abandoned = whole.Number(ber.OpAbandon)
	case ber.OpExtended:
		r.extension = body.Text(ber.Contextual)
	case ber.OpUnbind, ber.OpModify, ber.OpAdd, ber.OpDelete, ber.OpRename:
	default:
		message.Fail("the operation is unknown")
	}
	if message.More() {
		r.decodeControls(message.Element(ber.Contextual | ber.Constructed))
	}
	if err := message.Err(); err != nil {
		return nil, &malformedError{err.Error()}
	}
	return r, nil
}

func decodeBind(body *ber.Decoder) bindRequest {
	bind := bindRequest{version: body.Number(ber.Integer), dn: body.Text(ber.String)}
	tag, credentials := body.Next()
	bind.isSimple = tag == ber.Contextual
	bind.password = credentials.Rest()
	return bind
}

func decodeSearch(body *ber.Decoder) searchRequest {
	s := searchRequest{base: body.Text(ber.String), scope: body.Number(ber.Enumerated)}
	body.Number(ber.Enumerated) // There are no aliases to dereference.
	s.sizeLimit = body.Number(ber.Integer)
	s.timeLimit = body.Number(ber.Integer)
	s.typesOnly = body.Boolean(ber.Boolean)

	before := body.Rest()
	s.filter = new(filterDecoder).decode(body, 1)
	s.rawFilter = before[:len(before)-len(body.Rest())]

	var names []string
	for list := body.Element(ber.Sequence); list.More(); {
		names = append(names, list.Text(ber.String))
		if len(names) > maxSelected {
			list.Fail("the search names too many attributes")
		}
	}
	s.selection = selectionOf(names)
	return s
}

func (r *request) decodeControls(controls ber.Decoder) {
	for controls.More() {
		control := controls.Element(ber.Sequence)
		oid := control.Text(ber.String)
		isCritical := control.Has(ber.Boolean) && control.Boolean(ber.Boolean)
		switch {
		case oid == oidPaging && r.operation == ber.OpSearch:
			wrapped := control.Element(ber.String)
			value := wrapped.Element(ber.Sequence)
			r.paging = &pagingControl{size: value.Number(ber.Integer), cookie: value.Text(ber.String)}
		case oid == oidManageDsaIT: // There are no referrals, so it holds by itself.
		case isCritical:
			r.unknownControl = cmp.Or(oid, "without a name")
		}
	}
}
