package store

import (
	"context"
	"sync"
)

// turns lets this node's requests for the same name queue in order, so that only one of them asks the
// database for it. The zero value is ready for use.
type turns struct {
	mu     sync.Mutex
	queues map[string]*queue
}

type queue struct {
	turn chan struct{} // holds one token while somebody has the turn
	size int           // how many have it or wait for it
}

// take waits for a name's turn, and reports whether anybody was ahead. Unless it fails, pass must follow.
func (t *turns) take(ctx context.Context, name string) (waited bool, err error) {
	t.mu.Lock()
	if t.queues == nil {
		t.queues = map[string]*queue{}
	}
	q, waited := t.queues[name]
	if !waited {
		q = &queue{turn: make(chan struct{}, 1)}
		t.queues[name] = q
	}
	q.size++
	t.mu.Unlock()

	select {
	case q.turn <- struct{}{}:
		return waited, nil
	case <-ctx.Done():
		t.leave(name)
		return waited, ctx.Err()
	}
}

// pass hands a name's turn to the next in its queue.
func (t *turns) pass(name string) { <-t.leave(name).turn }

func (t *turns) leave(name string) *queue {
	t.mu.Lock()
	defer t.mu.Unlock()
	q := t.queues[name]
	q.size--
	if q.size == 0 {
		delete(t.queues, name)
	}
	return q
}
