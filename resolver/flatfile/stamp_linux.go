package flatfile

import (
	"io/fs"
	"syscall"
	"time"
)

// changedAt is the inode's change time, which moves even when a copy keeps the size and the mtime.
func changedAt(info fs.FileInfo) time.Time {
	if stat, ok := info.Sys().(*syscall.Stat_t); ok {
		return time.Unix(stat.Ctim.Unix())
	}
	return info.ModTime()
}
