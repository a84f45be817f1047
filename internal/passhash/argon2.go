package passhash

import (
	"encoding/base64"
	"errors"
	"fmt"
	"regexp"
	"strconv"

	"golang.org/x/crypto/argon2"
)

var argon2Syntax = regexp.MustCompile(`^\$(argon2id|argon2i)\$v=19\$m=(\d+),t=(\d+),p=(\d+)\$([^$]+)\$([^$]+)$`)

// defaultArgon2 is the least that OWASP's password storage advice allows.
var defaultArgon2 = argon2Scheme{variant: "argon2id", memoryKiB: 19 << 10, passes: 2, lanes: 1}

type argon2Scheme struct {
	variant           string
	memoryKiB, passes uint32
	lanes             uint8
}

func parseArgon2(parts []string) (digest, error) {
	memory, memoryErr := strconv.ParseUint(parts[2], 10, 32)
	passes, passesErr := strconv.ParseUint(parts[3], 10, 32)
	lanes, lanesErr := strconv.ParseUint(parts[4], 10, 8)
	// The library raises the memory to 8 KiB a lane.
	if errors.Join(memoryErr, passesErr, lanesErr) != nil || memory > maxMemoryKiB ||
		max(memory, 8*lanes)*passes > maxArgon2Work {
		return digest{}, ErrTooCostly
	}
	salt, saltErr := base64.RawStdEncoding.DecodeString(parts[5])
	key, keyErr := base64.RawStdEncoding.DecodeString(parts[6])
	if saltErr != nil || keyErr != nil || passes == 0 || lanes == 0 || len(key) < 8 || len(key) > maxKeyLength {
		return digest{}, ErrUnreadable
	}
	stored := argon2Scheme{parts[1], uint32(memory), uint32(passes), uint8(lanes)}
	successor := stored
	if stored.memoryKiB < defaultArgon2.memoryKiB {
		successor = defaultArgon2
		successor.variant = stored.variant
	}
	return digest{
		matches:   func(password []byte) bool { return equal(key, stored.key(password, salt, uint32(len(key)))) },
		successor: successor,
	}, nil
}

func (s argon2Scheme) key(password, salt []byte, length uint32) []byte {
	if s.variant == "argon2i" {
		return argon2.Key(password, salt, s.passes, s.memoryKiB, s.lanes, length)
	}
	return argon2.IDKey(password, salt, s.passes, s.memoryKiB, s.lanes, length)
}

func (s argon2Scheme) hash(password []byte) (string, error) {
	salt, encode := randomBytes(16), base64.RawStdEncoding.EncodeToString
	return fmt.Sprintf("$%s$v=19$m=%d,t=%d,p=%d$%s$%s",
		s.variant, s.memoryKiB, s.passes, s.lanes, encode(salt), encode(s.key(password, salt, 32))), nil
}
