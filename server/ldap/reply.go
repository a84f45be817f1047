package ldap

import (
	"context"
	"errors"
	"net/http"

	"github.com/realmkeep/realmkeep/internal/ber"
	"github.com/realmkeep/realmkeep/internal/fault"
	"github.com/realmkeep/realmkeep/resolver"
)

// The result codes of RFC 4511 that the door gives.
const (
	success                 = 0
	operationsError         = 1
	protocolError           = 2
	timeLimitExceeded       = 3
	sizeLimitExceeded       = 4
	compareFalse            = 5
	compareTrue             = 6
	authMethodNotSupported  = 7
	unknownCriticalControl  = 12
	confidentialityRequired = 13
	noSuchAttribute         = 16
	invalidAttributeSyntax  = 21
	noSuchObject            = 32
	invalidDNSyntax         = 34
	invalidCredentials      = 49
	insufficientAccess      = 50
	busy                    = 51
	unavailable             = 52
	unwillingToPerform      = 53
	otherError              = 80
	// cancelled is never sent: an abandoned operation has no reply.
	cancelled = 118
)

// result is how an operation ended.
type result struct {
	code    int
	message string
	// extension and value are those of an extended operation.
	extension string
	value     *string
	// cookie, unless nil, goes into a paging control.
	cookie *string
	// cause is for the log alone.
	cause error
	// hangsUp closes the connection in place of a reply.
	hangsUp bool
}

func refusal(code int, message string) result { return result{code: code, message: message} }

var (
	needsBind = refusal(insufficientAccess, "bind first; anonymous clients read only the root DSE and the schema")
	notADN    = refusal(invalidDNSyntax, "that is no DN")
	noEntry   = refusal(noSuchObject, "there is no such entry, or you may not see it")
)

// resultOf words an error of the use cases.
func resultOf(ctx context.Context, err error) result {
	failure := fault.From(err)
	outcome := result{message: failure.Message, cause: err}
	switch {
	case errors.Is(ctx.Err(), context.DeadlineExceeded):
		return refusal(timeLimitExceeded, "the search took too long")
	case ctx.Err() != nil:
		return result{code: cancelled}
	case errors.Is(err, resolver.ErrTruncated):
		outcome.code = sizeLimitExceeded
	case failure.Kind == fault.Unavailable:
		outcome.code = unavailable
	case failure.Kind == fault.Bug:
		outcome.code = otherError
	case failure.Kind.Status == http.StatusUnauthorized, failure.Kind == fault.Forbidden:
		outcome.code = insufficientAccess
	default:
		outcome.code = unwillingToPerform
	}
	return outcome
}

func replyTag(operation byte) byte {
	if operation == ber.OpSearch {
		return ber.OpSearched
	}
	return (operation + 1) | ber.Constructed
}

// encoder writes replies.
type encoder struct{ ber.Encoder }

func (e *encoder) result(id int, tag byte, r result) {
	message := e.Begin(ber.Sequence)
	e.Number(ber.Integer, id)
	body := e.Begin(tag)
	e.Number(ber.Enumerated, r.code)
	e.Text(ber.String, "") // The matched DN would tell which entries exist.
	e.Text(ber.String, r.message)
	if r.extension != "" {
		e.Text(ber.Contextual|10, r.extension)
	}
	if r.value != nil {
		e.Text(ber.Contextual|11, *r.value)
	}
	e.End(body)
	if r.cookie != nil {
		e.pagingControl(*r.cookie)
	}
	e.End(message)
}

func (e *encoder) pagingControl(cookie string) {
	controls := e.Begin(ber.Contextual | ber.Constructed)
	control := e.Begin(ber.Sequence)
	e.Text(ber.String, oidPaging)
	wrapped := e.Begin(ber.String)
	value := e.Begin(ber.Sequence)
	e.Number(ber.Integer, 0) // The total is not known.
	e.Text(ber.String, cookie)
	e.End(value)
	e.End(wrapped)
	e.End(control)
	e.End(controls)
}

func (e *encoder) entry(id int, found entry, s *searchRequest) {
	message := e.Begin(ber.Sequence)
	e.Number(ber.Integer, id)
	body := e.Begin(ber.OpEntry)
	e.Text(ber.String, found.dn)
	list := e.Begin(ber.Sequence)
	for _, a := range found.attributes {
		if !s.selection.has(a.Attribute) {
			continue
		}
		item := e.Begin(ber.Sequence)
		e.Text(ber.String, a.Name)
		values := e.Begin(ber.Set)
		if !s.typesOnly {
			for _, value := range a.values {
				e.Text(ber.String, value)
			}
		}
		e.End(values)
		e.End(item)
	}
	e.End(list)
	e.End(body)
	e.End(message)
}

// disconnection is the notice with which a server hangs up.
func disconnection(code int, reason string) []byte {
	var e encoder
	e.result(0, replyTag(ber.OpExtended), result{code: code, message: reason, extension: oidDisconnection})
	return e.Bytes
}
