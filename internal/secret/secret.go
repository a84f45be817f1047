// Package secret derives the service's keys from its secret, and encrypts with them.
package secret

import (
	"crypto/aes"
	"crypto/cipher"
	"crypto/hkdf"
	"crypto/rand"
	"crypto/sha256"
	"encoding/base64"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"

	"github.com/realmkeep/realmkeep/internal/text"
)

// MinLength is the least length of a secret. It is not stretched, so it must be random.
const MinLength = 16

// ErrWrongKey says that none of the secrets opens a sealed text.
var ErrWrongKey = errors.New("no secret opens it")

// Ring holds the keys of several secrets. The first seals and signs; all open and verify.
type Ring struct {
	ciphers []cipher.AEAD
	signing [][]byte
}

// NewRing derives the keys.
func NewRing(secrets []string) (*Ring, error) {
	if len(secrets) == 0 {
		return nil, errors.New("there is no secret")
	}
	ring := &Ring{}
	for _, s := range secrets {
		if len(s) < MinLength {
			return nil, fmt.Errorf("a secret needs at least %d characters; make one with: openssl rand -hex 32", MinLength)
		}
		keys, err := hkdf.Key(sha256.New, []byte(s), nil, "realmkeep sealing and signing", 64)
		if err != nil {
			return nil, err
		}
		block, err := aes.NewCipher(keys[:32])
		if err != nil {
			return nil, err
		}
		aead, err := cipher.NewGCMWithRandomNonce(block)
		if err != nil {
			return nil, err
		}
		ring.ciphers, ring.signing = append(ring.ciphers, aead), append(ring.signing, keys[32:])
	}
	return ring, nil
}

// SigningKeys returns the keys for tokens, the one that signs first.
func (r *Ring) SigningKeys() [][]byte { return r.signing }

// Seal encrypts. The result opens only with the same label, so it cannot be moved to another use.
func (r *Ring) Seal(label string, plain []byte) string {
	return base64.RawURLEncoding.EncodeToString(r.ciphers[0].Seal(nil, nil, plain, []byte(label))) //nolint:gosec // This AEAD draws its own nonce.
}

// Open decrypts what Seal made with any of the secrets.
func (r *Ring) Open(label, sealed string) ([]byte, error) {
	raw, err := base64.RawURLEncoding.Strict().DecodeString(sealed)
	if err != nil {
		return nil, ErrWrongKey
	}
	for _, aead := range r.ciphers {
		if plain, err := aead.Open(nil, nil, raw, []byte(label)); err == nil {
			return plain, nil
		}
	}
	return nil, ErrWrongKey
}

// Preferring returns a ring whose first secret is the one that opens a sealed text, or nil if none does.
func (r *Ring) Preferring(label, sealed string) *Ring {
	for i := range r.ciphers {
		if _, err := (&Ring{ciphers: r.ciphers[i : i+1]}).Open(label, sealed); err == nil {
			return &Ring{slices.Concat(r.ciphers[i:], r.ciphers[:i]), slices.Concat(r.signing[i:], r.signing[:i])}
		}
	}
	return nil
}

// Split reads a list of secrets, separated by commas or white space.
func Split(list string) []string { return text.Words(list) }

// ReadFile returns the secrets in a file. If create is set, a missing file is made with a new secret.
// verbatim are the same, with any byte-order mark or UTF-16 left in: format 1 took those for part of the secret.
func ReadFile(path string, create bool) (secrets, verbatim []string, err error) {
	file, err := Read(path)
	if errors.Is(err, fs.ErrNotExist) && create {
		if err = writeNew(path, rand.Text()+rand.Text()+"\n"); err == nil || errors.Is(err, fs.ErrExist) {
			file, err = Read(path)
		}
	}
	verbatim = Split(string(file.Bytes))
	if !file.IsText {
		return verbatim, verbatim, err
	}
	return Split(file.Text), verbatim, err
}

// writeNew makes the file appear whole and synced, or not at all, and never replaces one.
func writeNew(path, content string) error {
	folder, err := os.Open(filepath.Dir(path))
	if err != nil {
		return err
	}
	defer folder.Close()
	draft, err := os.CreateTemp(folder.Name(), ".secret-*")
	if err != nil {
		return err
	}
	defer os.Remove(draft.Name())
	_, err = draft.WriteString(content)
	if err = errors.Join(err, draft.Sync(), draft.Close()); err != nil {
		return err
	}
	if err := os.Link(draft.Name(), path); err != nil {
		return err
	}
	return folder.Sync()
}
