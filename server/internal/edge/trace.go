package edge

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"runtime/debug"
	"time"

	"github.com/realmkeep/realmkeep/internal/fault"
	"github.com/realmkeep/realmkeep/internal/metrics"
)

// Trace is what the access log says about a request. It has the route's template and never the path or
// the query, which may hold a secret.
type Trace struct {
	ID, Route, Caller string
	Failure           *fault.Error
}

type traceKey struct{}

// unmatched stands for every path that is no route, since clients can invent any number of those.
const unmatched = "unmatched"

// TraceOf returns the trace of the request that the context belongs to.
func TraceOf(ctx context.Context) *Trace {
	if trace, ok := ctx.Value(traceKey{}).(*Trace); ok {
		return trace
	}
	return &Trace{}
}

// SetCaller notes who asked. A local administrator has no realm.
func (t *Trace) SetCaller(name, realm string) {
	t.Caller = name
	if realm != "" {
		t.Caller += "@" + realm
	}
}

// Tracer is the outermost handler. It gives each request an id, turns a panic into a reply, and logs.
type Tracer struct {
	Next    http.Handler
	Proxies Proxies
	Log     *slog.Logger
	Metrics *metrics.Metrics
	// Fail answers a request whose handler panicked.
	Fail func(http.ResponseWriter, *http.Request, error)
}

func (t Tracer) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	start, trace := time.Now(), &Trace{ID: rand.Text()[:16], Route: unmatched}
	r = r.WithContext(context.WithValue(r.Context(), traceKey{}, trace))
	header := w.Header()
	header.Set("X-Request-Id", trace.ID)
	header.Set("Cache-Control", "no-store")
	header.Set("X-Content-Type-Options", "nosniff")
	recorder := &statusRecorder{ResponseWriter: w}
	defer func() {
		cause, begun := recover(), recorder.status != 0
		if cause != nil && trace.Failure == nil {
			trace.Failure = fault.From(fmt.Errorf("panic: %v\n%s", cause, debug.Stack()))
		}
		if cause != nil && !begun {
			t.Fail(recorder, r, trace.Failure)
		}
		t.log(r, trace, recorder.status, time.Since(start))
		if cause != nil && begun {
			panic(http.ErrAbortHandler) // The client must see that the reply is incomplete.
		}
	}()
	t.Next.ServeHTTP(recorder, r)
}

// Abort breaks off a reply that has begun and cannot be finished.
func Abort(r *http.Request, err error) {
	TraceOf(r.Context()).Failure = fault.Unavailable.New("the reply was broken off").Because(err)
	panic(http.ErrAbortHandler)
}

func (t Tracer) log(r *http.Request, trace *Trace, status int, took time.Duration) {
	method, level := r.Method, slog.LevelInfo
	if trace.Route == unmatched {
		method = "other"
	}
	t.Metrics.Answered(method, trace.Route, status, took)
	// Probes come every second. The node logs by itself when what they report changes.
	if trace.Route == "/healthz/livez" || trace.Route == "/healthz/readyz" {
		return
	}
	if trace.Failure == nil && !t.Log.Enabled(r.Context(), level) {
		return
	}
	attrs := append(make([]slog.Attr, 0, 8),
		slog.String("method", r.Method), slog.String("route", trace.Route), slog.Int("status", status),
		slog.Float64("seconds", took.Seconds()), slog.String("client", t.Proxies.Client(r).String()), slog.String("caller", trace.Caller))
	if failure := trace.Failure; failure != nil {
		attrs = append(attrs, slog.Int("code", failure.Kind.Code))
		if failure.Kind.Status >= http.StatusInternalServerError && !errors.Is(failure, context.Canceled) {
			level = slog.LevelError
			attrs = append(attrs, slog.Any("error", errors.Join(failure, errors.Unwrap(failure))))
		}
	}
	if t.Log.Enabled(r.Context(), level) {
		record := slog.NewRecord(time.Now(), level, "request", 0) // The logger would look its caller up.
		record.AddAttrs(attrs...)
		_ = t.Log.Handler().Handle(r.Context(), record) // There is nowhere to report it.
	}
}

type statusRecorder struct {
	http.ResponseWriter
	status int
}

func (s *statusRecorder) WriteHeader(status int) {
	s.status = status
	s.ResponseWriter.WriteHeader(status)
}

func (s *statusRecorder) Write(data []byte) (int, error) {
	if s.status == 0 {
		s.status = http.StatusOK
	}
	return s.ResponseWriter.Write(data)
}

func (s *statusRecorder) Unwrap() http.ResponseWriter { return s.ResponseWriter }

// WithRequestIDs returns a logger that adds the request's id to what is logged with its context.
func WithRequestIDs(log *slog.Logger) *slog.Logger { return slog.New(requestIDs{log.Handler()}) }

type requestIDs struct{ slog.Handler }

func (h requestIDs) Handle(ctx context.Context, record slog.Record) error {
	if trace, ok := ctx.Value(traceKey{}).(*Trace); ok {
		record.AddAttrs(slog.String("request_id", trace.ID))
	}
	return h.Handler.Handle(ctx, record)
}

func (h requestIDs) WithAttrs(attrs []slog.Attr) slog.Handler {
	return requestIDs{h.Handler.WithAttrs(attrs)}
}

func (h requestIDs) WithGroup(name string) slog.Handler { return requestIDs{h.Handler.WithGroup(name)} }
