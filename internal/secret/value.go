package secret

import (
	"fmt"
	"io"
	"os"
	"strings"

	"github.com/realmkeep/realmkeep/internal/text"
)

// maxValueSize keeps a wrong path, such as that of a device, from being read for ever.
const maxValueSize = 64 << 10

// ReadValue returns the secret in a file as an editor saved it, without the line break at its end.
func ReadValue(path string) (string, error) {
	file, err := os.Open(path)
	if err != nil {
		return "", err
	}
	defer file.Close()
	data, err := io.ReadAll(io.LimitReader(file, maxValueSize+1))
	if err != nil {
		return "", err
	}
	content, legacy := text.Decode(data)
	switch content = strings.TrimRight(content, "\n"); {
	case content == "":
		return "", fmt.Errorf("%s is empty", path)
	case len(data) > maxValueSize || len(legacy) > 0 || !text.Storable(content):
		return "", fmt.Errorf("%s is not a text in UTF-8 or UTF-16 of at most %d KiB", path, maxValueSize>>10)
	}
	return content, nil
}
