package testrig

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"testing"
)

var readAxe = sync.OnceValues(func() ([]byte, error) {
	modules, err := exec.Command("npm", "root", "--global").Output()
	if err != nil {
		return nil, err
	}
	return os.ReadFile(filepath.Join(strings.TrimSpace(string(modules)), "axe-core", "axe.min.js"))
})

// AxeSource returns the script that checks a page's accessibility, or skips the test.
func AxeSource(t testing.TB) string {
	t.Helper()
	source, err := readAxe()
	if err != nil {
		Skip(t, "axe is not installed: npm install --global axe-core")
	}
	return string(source)
}
