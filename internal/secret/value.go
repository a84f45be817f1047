package secret

import (
	"fmt"
	"io"
	"os"
	"strings"

	"github.com/realmkeep/realmkeep/internal/text"
)

// maxFileSize is several times a system's whole bundle of authorities. It keeps a wrong path, such as that
// of a device, from being read for ever.
const maxFileSize = 4 << 20

// File is the content of a file that holds a key, a certificate or another secret.
type File struct {
	// Text is in UTF-8, without a byte-order mark, with \n between its lines and none at its end.
	Text string
	// IsText is false for a file that is neither UTF-8 nor UTF-16.
	IsText bool
	// Bytes are the file as it is.
	Bytes []byte
}

// Read reads such a file as any editor saves it. Every one of them is read here.
func Read(path string) (File, error) {
	file, err := os.Open(path)
	if err != nil {
		return File{}, err
	}
	defer file.Close()
	data, err := io.ReadAll(io.LimitReader(file, maxFileSize+1))
	if err != nil {
		return File{}, err
	}
	if len(data) > maxFileSize {
		return File{}, fmt.Errorf("%s is larger than %d MiB", path, maxFileSize>>20)
	}
	content, legacy := text.Decode(data)
	content = strings.TrimRight(content, "\n")
	if content == "" {
		return File{}, fmt.Errorf("%s is empty", path)
	}
	return File{Text: content, IsText: len(legacy) == 0 && text.Storable(content), Bytes: data}, nil
}

// ReadValue is Read for a secret that has to be a text.
func ReadValue(path string) (string, error) {
	file, err := Read(path)
	if err == nil && !file.IsText {
		return "", fmt.Errorf("%s is not a text in UTF-8 or UTF-16", path)
	}
	return file.Text, err
}
