package ldap

import (
	"bufio"
	"errors"
	"fmt"
	"math"
	"net"
	"sync"
	"sync/atomic"

	"github.com/go-ldap/ldap/v3"

	"github.com/realmkeep/realmkeep/internal/ber"
)

// searchID is the message id of every search. Only one request is open at a time, and go-ldap counts its own from 1.
const searchID = math.MaxInt32

// wire is a connection's stream as go-ldap sees it. Searches go past go-ldap, whose decoding took most of a
// list's time: Read, which that library calls for as long as the connection lasts, keeps their replies from it.
type wire struct {
	net.Conn
	source *bufio.Reader
	// unread is the rest of a message for go-ldap.
	unread []byte

	// open is the search that waits for replies. Its result belongs to Read until done is closed.
	open atomic.Pointer[openSearch]

	ending sync.Once
	ended  chan struct{}
	// cause says why ended is closed.
	cause error
}

type openSearch struct {
	result searchResult
	err    error
	done   chan struct{}
}

func newWire(stream net.Conn) *wire {
	return &wire{Conn: stream, source: bufio.NewReader(stream), ended: make(chan struct{})}
}

// search returns what the server found. That may be some entries beside an error, such as that of a limit.
func (w *wire) search(request *ldap.SearchRequest) (searchResult, error) {
	message, err := encodeSearch(request)
	if err != nil {
		return searchResult{}, err
	}
	search := &openSearch{done: make(chan struct{})}
	w.open.Store(search)
	if _, err := w.Write(message); err != nil {
		return searchResult{}, err
	}
	select {
	case <-search.done:
	case <-w.ended:
		if w.open.Swap(nil) != nil {
			return searchResult{}, fmt.Errorf("the connection has ended: %w", w.cause)
		}
		<-search.done // The server answered, and then hung up.
	}
	return search.result, search.err
}

func (w *wire) Read(into []byte) (int, error) {
	for len(w.unread) == 0 {
		if err := w.readMessage(); err != nil {
			w.end(err)
			return 0, err
		}
	}
	count := copy(into, w.unread)
	w.unread = w.unread[count:]
	return count, nil
}

// readMessage gives the next message to the open search, or else leaves it for go-ldap.
func (w *wire) readMessage() error {
	content, err := ber.ReadMessage(w.source, math.MaxInt32)
	if err != nil {
		return err
	}
	message := ber.NewDecoder(content)
	if message.Number(ber.Integer) != searchID {
		w.unread = framed(content)
		return message.Err()
	}
	search := w.open.Load()
	if search == nil {
		return errors.New("the server answers a search that has ended")
	}
	if !message.Has(ber.OpSearched) {
		return search.result.add(message)
	}
	if !isPlainSuccess(message) {
		search.err = search.result.finish(framed(content))
	}
	if w.open.CompareAndSwap(search, nil) {
		close(search.done)
	}
	return nil
}

// framed makes a message of its content again.
func framed(content string) []byte {
	var message ber.Encoder
	message.Text(ber.Sequence, content)
	return message.Bytes
}

func (w *wire) end(cause error) {
	w.ending.Do(func() {
		w.cause = cause
		close(w.ended)
	})
}

func (w *wire) Close() error {
	w.end(net.ErrClosed)
	return w.Conn.Close()
}
