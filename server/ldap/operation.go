package ldap

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"runtime/debug"
	"sync"
	"time"

	"github.com/realmkeep/realmkeep/internal/access"
	"github.com/realmkeep/realmkeep/internal/ber"
)

// flushSize is how many bytes of entries gather before they are written.
const flushSize = 32 << 10

var encoders = sync.Pool{New: func() any { return new(encoder) }}

// operation is one request on its way to its result.
type operation struct {
	*conn
	request *request
	// binding is who the connection was when the request came, or nil for anonymous.
	binding *binding

	out *encoder
	// sent counts the entries.
	sent int
}

func (o *operation) origin() access.Origin {
	return access.Origin{Action: "LDAP " + operationNames[o.request.operation], Client: o.client}
}

// run answers the request, and returns the code.
func (o *operation) run(ctx context.Context) int {
	start := time.Now()
	o.out = encoders.Get().(*encoder)
	outcome := o.decide(ctx)
	if outcome.hangsUp {
		o.hangUp()
	} else if outcome.code != cancelled {
		o.out.result(o.request.id, replyTag(o.request.operation), outcome)
		_ = o.write(o.out.Bytes) // A failure has closed the connection.
	}
	if o.out.Bytes = o.out.Bytes[:0]; cap(o.out.Bytes) <= 2*flushSize {
		encoders.Put(o.out)
	}
	o.log(ctx, outcome, time.Since(start))
	return outcome.code
}

func (o *operation) decide(ctx context.Context) (outcome result) {
	defer func() {
		if cause := recover(); cause != nil {
			outcome = resultOf(ctx, fmt.Errorf("panic: %v\n%s", cause, debug.Stack()))
			outcome.hangsUp = true
		}
	}()
	switch r := o.request; {
	case r.unknownControl != "":
		return refusal(unknownCriticalControl, fmt.Sprintf("the critical control %.100q is not supported", r.unknownControl))
	case r.operation == ber.OpBind:
		return o.bind(ctx)
	case r.operation == ber.OpSearch:
		return o.search(ctx)
	case r.operation == ber.OpCompare:
		return o.compare(ctx)
	case r.extension == oidWhoAmI:
		return o.whoAmI(ctx)
	case r.extension == ber.OIDStartTLS:
		return o.offerTLS()
	case r.operation == ber.OpExtended && r.extension != oidPasswordModify:
		return refusal(protocolError, "the extended operation is not supported")
	}
	return refusal(unwillingToPerform, "this directory is read-only; make changes in realmkeep's console or through its API")
}

func (o *operation) offerTLS() result {
	switch {
	case o.door.options.TLS == nil:
		return refusal(protocolError, "StartTLS is off; start the service with --tls-cert")
	case o.isEncrypted():
		return refusal(operationsError, "the connection is encrypted already")
	case o.reader.Buffered() > 0: // Anybody on the way could have put that there.
		return refusal(operationsError, "something was sent behind the request for TLS")
	}
	return result{extension: ber.OIDStartTLS}
}

func (o *operation) send(ctx context.Context, e entry) error {
	o.out.entry(o.request.id, e, &o.request.search)
	o.sent++
	if len(o.out.Bytes) < flushSize {
		return nil
	}
	err := o.write(o.out.Bytes)
	o.out.Bytes = o.out.Bytes[:0]
	return cmp.Or(err, ctx.Err())
}

// log leaves DNs and filters out, since people type passwords into the wrong field.
func (o *operation) log(ctx context.Context, outcome result, took time.Duration) {
	name, log := operationNames[o.request.operation], o.door.options.Log
	o.door.options.Metrics.AnsweredLDAP(name, outcome.code)
	level := slog.LevelInfo
	if outcome.code == unavailable || outcome.code == otherError {
		level = slog.LevelError
	}
	if !log.Enabled(ctx, level) {
		return
	}
	record := slog.NewRecord(time.Now(), level, "ldap", 0) // The logger would look its caller up.
	caller := ""
	if o.binding != nil {
		caller = o.binding.caller
	}
	record.AddAttrs(slog.String("operation", name), slog.Int("result", outcome.code), slog.Int("entries", o.sent),
		slog.Float64("seconds", took.Seconds()), slog.String("client", o.client.String()), slog.String("caller", caller))
	if level == slog.LevelError {
		record.AddAttrs(slog.Any("error", errors.Join(outcome.cause, errors.Unwrap(outcome.cause))))
	} else if outcome.cause != nil {
		record.AddAttrs(slog.String("reason", outcome.cause.Error()))
	}
	_ = log.Handler().Handle(ctx, record) // There is nowhere to report it.
}
