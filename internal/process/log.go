package process

import (
	"io"
	"sync"
	"time"
)

const (
	// logDelay is the longest that a line waits, and so the most that a crash can cost.
	logDelay = 2 * time.Millisecond
	// maxHeld makes a log that cannot keep up slow its writers down, as it would without a buffer.
	maxHeld = 64 << 10
)

// Log writes a line at once unless another has just been written. So a busy service makes one system call
// for many lines, and a quiet one holds none back.
type Log struct {
	out io.Writer

	mu      sync.Mutex
	held    []byte
	written time.Time
}

// NewLog writes to out.
func NewLog(out io.Writer) *Log { return &Log{out: out} }

func (l *Log) Write(line []byte) (int, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.held = append(l.held, line...)
	if time.Since(l.written) >= logDelay || len(l.held) >= maxHeld {
		return len(line), l.flush()
	}
	if len(l.held) == len(line) {
		time.AfterFunc(logDelay, l.Flush)
	}
	return len(line), nil
}

// Flush writes what is held back.
func (l *Log) Flush() {
	l.mu.Lock()
	defer l.mu.Unlock()
	_ = l.flush() // There is nowhere to report it.
}

func (l *Log) flush() (err error) {
	if len(l.held) > 0 {
		_, err = l.out.Write(l.held)
		l.held, l.written = l.held[:0], time.Now()
	}
	return err
}
