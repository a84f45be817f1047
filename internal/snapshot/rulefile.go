package snapshot

import (
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/realmkeep/realmkeep/internal/text"

	"github.com/realmkeep/realmkeep/policy"
)

// A file that was written more recently may be half there, and its deny rules with it.
const ruleFileSettleTime = 200 * time.Millisecond

// ruleFile is --policy-file as it was last read without a fault.
type ruleFile struct {
	path    string
	content []byte
	parsed  policy.RuleFile
	// complaint is the last error that was logged, so that each is logged once.
	complaint string
}

func (f *ruleFile) refresh() (changed bool, err error) {
	if f.path == "" {
		return false, nil
	}
	content, err := os.ReadFile(f.path)
	if err != nil {
		return false, err
	}
	if f.content != nil {
		if bytes.Equal(content, f.content) {
			return false, nil
		}
		if info, err := os.Stat(f.path); err != nil || time.Since(info.ModTime()).Abs() < ruleFileSettleTime {
			return false, err
		}
	}
	if decoded, _ := text.Decode(content); strings.TrimSpace(decoded) == "" {
		return false, fmt.Errorf("%s is empty, as after a failed write; if it is meant to have no rules, put a # comment in it", f.path)
	}
	parsed, err := policy.ParseRuleFile(filepath.Base(f.path), content)
	if err != nil {
		return false, err
	}
	f.content, f.parsed = content, parsed
	return true, nil
}

// CheckRuleFile says why a file cannot be used as --policy-file, or returns nil.
func CheckRuleFile(path string) error {
	_, err := (&ruleFile{path: path}).refresh()
	return err
}

// RefreshRules reads --policy-file again. If that fails, the last good rules stay in force.
func (m *Manager) RefreshRules() {
	if m.RuleFile == "" {
		return
	}
	m.mu.Lock()
	defer m.mu.Unlock()
	changed, err := m.rules.refresh()
	if changed {
		var next *Snapshot
		if next, err = m.build(m.current.Load().Stored); err == nil {
			m.swap(next)
			m.Log.Info("policy file reloaded", "file", m.RuleFile)
		}
	}
	m.rulesAreRefused.Store(err != nil)
	if err == nil {
		m.rules.complaint = ""
	} else if err.Error() != m.rules.complaint {
		m.rules.complaint = err.Error()
		m.Log.Error("the policy file is refused, and the last good rules stay in force", "error", err)
	}
}

// RulesAreRefused reports whether the last RefreshRules failed.
func (m *Manager) RulesAreRefused() bool { return m.rulesAreRefused.Load() }
