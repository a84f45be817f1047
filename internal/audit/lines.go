package audit

import (
	"bytes"
	"encoding/json"
	"errors"
	"io"
	"os"
)

// WriteLines writes rows as JSON, one a line, with one call of Write, so that processes can share a file.
func WriteLines(w io.Writer, rows []Entry) error {
	var lines bytes.Buffer
	for _, row := range rows {
		if err := json.NewEncoder(&lines).Encode(row); err != nil {
			return err
		}
	}
	_, err := w.Write(lines.Bytes())
	return err
}

// AppendLines adds rows to a file. It opens the file each time, so that it can be rotated without a signal.
func AppendLines(path string, rows []Entry) error {
	file, err := os.OpenFile(path, os.O_RDWR|os.O_APPEND|os.O_CREATE, 0o600)
	if err != nil {
		return err
	}
	err = endTornLine(file)
	if err == nil {
		err = WriteLines(file, rows)
	}
	return errors.Join(err, file.Close())
}

// endTornLine keeps half a row, as a full disk leaves it, from spoiling the next.
func endTornLine(file *os.File) error {
	info, err := file.Stat()
	if err != nil || !info.Mode().IsRegular() || info.Size() == 0 {
		return err
	}
	last := make([]byte, 1)
	if _, err := file.ReadAt(last, info.Size()-1); err != nil || last[0] == '\n' {
		return err
	}
	_, err = file.WriteString("\n")
	return err
}
