package mail

import (
	"context"
	"errors"
	"log/slog"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/realmkeep/realmkeep/internal/cache"
	"github.com/realmkeep/realmkeep/internal/text"
)

const (
	// maxWaiting mails take about a megabyte.
	maxWaiting = 1000
	senders    = 4
	// maxPerRecipient is for an hour. It keeps a user from flooding somebody by changing their address back and forth.
	maxPerRecipient = 30
	// farewellTime is how long a node that stops goes on with the mails that wait.
	farewellTime = 3 * time.Second
)

// retryAfter stays well within the hour for which a link lasts.
var retryAfter = []time.Duration{2 * time.Second, 15 * time.Second, time.Minute, 5 * time.Minute}

// What can become of a mail.
const (
	Sent    = "sent"
	Retried = "retried"
	Failed  = "failed"
)

// Outbox sends mails in the background. They are kept only in memory, since a link must not be stored.
type Outbox struct {
	transport Transport
	count     func(result string)
	log       *slog.Logger

	// room has a token for each mail that waits, is being sent or will be tried again.
	room  chan struct{}
	queue chan parcel
	// recent counts mails by recipient.
	recent *cache.Cache[*atomic.Int32]
}

type parcel struct {
	Message
	tries int
}

// NewOutbox sends nothing until Run is called. count is told what becomes of each mail.
func NewOutbox(transport Transport, count func(result string), log *slog.Logger) *Outbox {
	return &Outbox{
		transport: transport, count: count, log: log,
		room: make(chan struct{}, maxWaiting), queue: make(chan parcel, maxWaiting), recent: cache.New[*atomic.Int32](10*maxWaiting, time.Hour),
	}
}

// Close stops the goroutine that forgets who has had mail.
func (o *Outbox) Close() { o.recent.Close() }

// Post never waits. It reports whether the mail was taken.
func (o *Outbox) Post(m Message) bool {
	newCount := func(context.Context) (*atomic.Int32, error) { return new(atomic.Int32), nil }
	if count, _ := o.recent.Load(context.Background(), text.Fold(m.To), newCount); count.Add(1) > maxPerRecipient {
		o.giveUp(m, errors.New("its recipient has had too many within an hour"))
		return false
	}
	select {
	case o.room <- struct{}{}:
		o.queue <- parcel{Message: m}
		return true
	default:
		o.giveUp(m, errors.New("too many are waiting"))
		return false
	}
}

// Run sends until the context ends, and a little longer for what waits by then.
func (o *Outbox) Run(ctx context.Context) {
	sending, stop := context.WithCancel(context.WithoutCancel(ctx))
	defer stop()
	var running sync.WaitGroup
	for range senders {
		running.Go(func() {
			for next, ok := o.next(ctx); ok && sending.Err() == nil; next, ok = o.next(ctx) {
				o.send(sending, next)
			}
		})
	}
	<-ctx.Done()
	go func() {
		running.Wait()
		stop()
	}()
	select {
	case <-sending.Done():
	case <-time.After(farewellTime):
	}
	if left := len(o.room); left > 0 {
		o.log.Warn("the node stops with mails that were not sent", "count", left)
	}
}

// next is not ok once the context has ended and nothing waits.
func (o *Outbox) next(ctx context.Context) (parcel, bool) {
	select {
	case next := <-o.queue:
		return next, true
	case <-ctx.Done():
	}
	select {
	case next := <-o.queue:
		return next, true
	default:
		return parcel{}, false
	}
}

func (o *Outbox) send(ctx context.Context, p parcel) {
	err := o.transport.Deliver(ctx, p.Message)
	_, isPermanent := errors.AsType[permanent](err)
	switch {
	case err == nil:
		o.count(Sent)
	case isPermanent || p.tries == len(retryAfter):
		o.giveUp(p.Message, err)
	default:
		o.count(Retried)
		o.log.Warn("a mail will be tried again", "subject", p.Subject, "error", p.withoutLink(err))
		time.AfterFunc(retryAfter[p.tries], func() { o.queue <- parcel{p.Message, p.tries + 1} })
		return
	}
	<-o.room
}

func (o *Outbox) giveUp(m Message, err error) {
	o.count(Failed)
	o.log.Error("a mail was not sent", "to", m.To, "subject", m.Subject, "error", m.withoutLink(err))
}

// withoutLink is for the log. A server that filters spam may quote the link that it dislikes.
func (m Message) withoutLink(err error) string {
	if _, code, hasCode := strings.Cut(m.Link, "code="); hasCode {
		return strings.ReplaceAll(err.Error(), code, "...")
	}
	return err.Error()
}
