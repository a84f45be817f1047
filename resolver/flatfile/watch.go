package flatfile

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"log/slog"
	"os"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/realmkeep/realmkeep/resolver"
)

const (
	checkEvery = 500 * time.Millisecond
	// A file younger than this may be half written, and a second edit may get the same time stamp.
	settleTime = 100 * time.Millisecond
	// "generate > file" leaves the file empty until the generator has something to say.
	emptySettleTime = 10 * time.Second
	// A file that is gone for longer than this is an outage, or its removal would never take effect.
	vanishGrace = time.Minute
	// Enough for about three million users; the content is held in memory.
	maxFileSize = 512 << 20
)

var errTooLarge = fmt.Errorf("it is larger than %d MiB", maxFileSize>>20)

// watchedFile rereads a file when it has changed. Requests drive the checks, so it needs no goroutine.
type watchedFile struct {
	path string
	log  *slog.Logger

	latest   atomic.Pointer[version]
	checking sync.Mutex
}

type version struct {
	users   *index
	info    fs.FileInfo
	settled bool
	gone    time.Time // when the file was first missed; info is then nil
	checked time.Time
}

func (w *watchedFile) current(ctx context.Context) (*index, error) {
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	if v := w.latest.Load(); v.isFresh() {
		return v.users, nil
	}
	w.checking.Lock()
	defer w.checking.Unlock()
	old := w.latest.Load()
	if old.isFresh() {
		return old.users, nil
	}
	next, err := w.reload(old)
	if err != nil {
		if old == nil {
			return nil, w.unavailable(err)
		}
		if next = old.missing(); time.Since(next.gone) > vanishGrace {
			return nil, w.unavailable(err)
		}
	}
	next.checked = time.Now()
	w.latest.Store(&next)
	return next.users, nil
}

func (v *version) isFresh() bool { return v != nil && time.Since(v.checked) < checkEvery }

// missing starts the grace period when the absence is first noticed, however long ago the last look was.
func (v *version) missing() version {
	if v.info == nil {
		return *v
	}
	return version{users: v.users, gone: time.Now()}
}

func (w *watchedFile) reload(old *version) (version, error) {
	info, err := w.statSettled()
	if err != nil {
		return version{}, err
	}
	age := time.Since(info.ModTime()).Abs()
	if old != nil {
		unchanged := old.settled && os.SameFile(old.info, info) && old.info.Size() == info.Size() &&
			changedAt(old.info).Equal(changedAt(info))
		if unchanged || info.Size() == 0 && age < emptySettleTime {
			return *old, nil
		}
	}
	data, err := readString(w.path, info.Size())
	if err != nil {
		return version{}, err
	}
	users := newIndex(data)
	for _, warning := range users.warnings {
		w.log.Warn(warning, "file", w.path)
	}
	return version{users: users, info: info, settled: time.Since(changedAt(info)).Abs() >= settleTime}, nil
}

// readString is os.ReadFile without a second copy of the content.
func readString(path string, size int64) (string, error) {
	file, err := os.Open(path)
	if err != nil {
		return "", err
	}
	defer file.Close()
	var content strings.Builder
	content.Grow(int(size))
	read, err := io.Copy(&content, io.LimitReader(file, maxFileSize+1))
	if err != nil {
		return "", err
	}
	if read > maxFileSize {
		return "", errTooLarge
	}
	return content.String(), nil
}

// statSettled gives a writer that is at work a moment to finish.
func (w *watchedFile) statSettled() (fs.FileInfo, error) {
	for tries := 0; ; tries++ {
		info, err := os.Stat(w.path)
		switch {
		case err != nil:
			return nil, err
		case !info.Mode().IsRegular():
			return nil, errors.New("it is not a regular file")
		case info.Size() > maxFileSize:
			return nil, errTooLarge
		}
		age := time.Since(info.ModTime()).Abs()
		if age >= settleTime || tries == 5 {
			return info, nil
		}
		time.Sleep(settleTime - age)
	}
}

func (w *watchedFile) unavailable(err error) error {
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		err = pathErr.Err
	}
	return &resolver.UnavailableError{Reason: fmt.Sprintf("cannot read %s: %v", w.path, err)}
}
