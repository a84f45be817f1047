package store

import (
	"hash/maphash"
	"slices"
	"strings"
	"sync"
)

const (
	// presenceBits take 1 MiB. With a million rows kept, one lookup in nine asks the database in vain.
	presenceBits = 1 << 23
	// maxRemembered bounds the values in memory, in bytes as their readers estimate them.
	maxRemembered = 12 << 20
	entryOverhead = 200
)

// subject is one user's rows in one table.
type subject struct{ table, resolver, userID string }

// presence says of most subjects without rows that they have none. It never says so of one that has.
type presence [presenceBits / 64]uint64

var presenceSeed = maphash.MakeSeed()

// presenceKey is the part of a hash that a table's users in one resolver share.
type presenceKey uint64

func presenceKeyOf(s subject) presenceKey {
	return presenceKey(maphash.Comparable(presenceSeed, [2]string{s.table, s.resolver}))
}

func (k presenceKey) bit(userID string) (word int, mask uint64) {
	bit := (uint64(k) ^ maphash.String(presenceSeed, userID)) % presenceBits
	return int(bit / 64), 1 << (bit % 64)
}

// add also notes, under an empty id, that the resolver has rows in the table.
func (p *presence) add(s subject) {
	key := presenceKeyOf(s)
	for _, userID := range []string{s.userID, ""} {
		word, mask := key.bit(userID)
		p[word] |= mask
	}
}

func (p *presence) mayHave(key presenceKey, userID string) bool {
	word, mask := key.bit(userID)
	return p[word]&mask != 0
}

// remembered is a subject's rows in one realm, or in "" where the table knows none.
type remembered struct {
	realm string
	// value is nil if there are no rows.
	value any
	size  int
}

// memory holds what is kept about users, as of the follower's last look.
type memory struct {
	mu      sync.RWMutex
	present *presence
	entries map[subject][]remembered
	size    int
	// generation counts the changes, so that what was read before one is not remembered after it.
	generation uint64
}

// reset forgets everything.
func (m *memory) reset(present *presence) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.present, m.entries, m.size = present, map[subject][]remembered{}, 0
	m.generation++
}

// touch notes that a subject's rows have changed.
func (m *memory) touch(s subject) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.present.add(s)
	m.drop(s)
	m.generation++
}

func (m *memory) drop(s subject) {
	for _, entry := range m.entries[s] {
		m.size -= entry.size
	}
	delete(m.entries, s)
}

// recall hands over the values that it has, and returns the ids of which it knows nothing.
func (m *memory) recall(of subject, realm string, userIDs []string, found func(userID string, value any)) (unknown []string, generation uint64) {
	m.mu.RLock()
	defer m.mu.RUnlock()
	key := presenceKeyOf(of)
	if !m.present.mayHave(key, "") { // None of the resolver's users has any.
		return nil, m.generation
	}
	for _, of.userID = range userIDs {
		if !m.present.mayHave(key, of.userID) {
			continue
		}
		entries := m.entries[of]
		i := slices.IndexFunc(entries, func(entry remembered) bool { return entry.realm == realm })
		if i < 0 {
			unknown = append(unknown, of.userID)
		} else if entries[i].value != nil {
			found(of.userID, entries[i].value)
		}
	}
	return unknown, m.generation
}

// remember keeps what was read in a generation, and makes room by dropping others at random.
func (m *memory) remember(generation uint64, of subject, entry remembered) {
	entry.size += entryOverhead + len(of.userID)
	m.mu.Lock()
	defer m.mu.Unlock()
	isKnown := slices.ContainsFunc(m.entries[of], func(other remembered) bool { return other.realm == entry.realm })
	if generation != m.generation || isKnown || entry.size > maxRemembered/100 {
		return
	}
	for other := range m.entries {
		if m.size+entry.size <= maxRemembered {
			break
		}
		m.drop(other)
	}
	// An id may be a slice of a whole flat file.
	of.userID, entry.realm = strings.Clone(of.userID), strings.Clone(entry.realm)
	m.entries[of] = append(m.entries[of], entry)
	m.size += entry.size
}

func (m *memory) mayHave(s subject) bool {
	m.mu.RLock()
	defer m.mu.RUnlock()
	return m.present.mayHave(presenceKeyOf(s), s.userID)
}
