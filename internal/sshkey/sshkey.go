// Package sshkey reads an SSH public key as people paste it.
package sshkey

import (
	"crypto/rsa"
	"encoding/base64"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"golang.org/x/crypto/ssh"

	"github.com/realmkeep/realmkeep/internal/text"
)

const (
	minRSABits = 2048
	// maxLength holds an RSA key of 16,384 bits, the most that OpenSSH takes, and a comment.
	maxLength = 4096
)

var (
	keyType    = regexp.MustCompile(`^(ssh|ecdsa|sk)-[\w.@-]+$`)
	errNoKey   = errors.New("this is no SSH public key; paste the line of a .pub file, which starts like ssh-ed25519 AAAA")
	errTwoKeys = errors.New("there is more than one key here; add them one at a time")
	errOptions = errors.New("the key has authorized_keys options or other text before its type; leave that out")
)

// ErrPrivate is for a private key.
var ErrPrivate = errors.New("this is a private key, which must stay secret; paste the .pub file instead")

// Key is an accepted key.
type Key struct {
	// Line is its one line of an authorized_keys file.
	Line                 string
	Fingerprint, Comment string
}

// Parse accepts line breaks anywhere in the key's data. Its errors never quote the input.
func Parse(pasted string) (Key, error) {
	// What is too long is still looked at, since the start of a private key earns the better answer.
	words := strings.Fields(strings.TrimPrefix(pasted[:min(len(pasted), maxLength)], "\ufeff"))
	joined := strings.Join(words, " ")
	switch start := slices.IndexFunc(words, keyType.MatchString); {
	case strings.Contains(joined, "PRIVATE KEY") || strings.Contains(pasted, "PuTTY-User-Key-File"):
		return Key{}, ErrPrivate
	case strings.Contains(joined, "BEGIN SSH2 PUBLIC KEY"):
		return Key{}, errors.New("the key is in RFC 4716 form; convert it with ssh-keygen -i")
	case len(pasted) > maxLength:
		return Key{}, fmt.Errorf("the key is longer than %d characters", maxLength)
	case start < 0:
		return Key{}, errNoKey
	case start > 0:
		return Key{}, errOptions
	case words[0] == "ssh-dss":
		return Key{}, errors.New("DSA keys are too weak; make one with ssh-keygen -t ed25519")
	}
	public, rest := decode(words[1:])
	comment := strings.Join(rest, " ")
	switch {
	case public == nil || public.Type() != words[0] || text.HasControl(comment) || !text.Storable(comment):
		return Key{}, errNoKey
	case slices.ContainsFunc(rest, func(word string) bool { return strings.HasPrefix(word, "AAAA") }):
		return Key{}, errTwoKeys
	}
	if err := checkStrength(public); err != nil {
		return Key{}, err
	}
	line := strings.TrimSpace(string(ssh.MarshalAuthorizedKey(public)))
	return Key{strings.TrimSpace(line + " " + comment), ssh.FingerprintSHA256(public), comment}, nil
}

// decode joins words until they are a whole key. What is left is the comment.
func decode(words []string) (ssh.PublicKey, []string) {
	for n := 1; n <= len(words); n++ {
		if raw, err := base64.StdEncoding.DecodeString(strings.Join(words[:n], "")); err == nil {
			if public, err := ssh.ParsePublicKey(raw); err == nil {
				return public, words[n:]
			}
		}
	}
	return nil, nil
}

func checkStrength(public ssh.PublicKey) error {
	if _, isCertificate := public.(*ssh.Certificate); isCertificate {
		return errors.New("this is a certificate; paste the key that it was made for")
	}
	if crypto, ok := public.(ssh.CryptoPublicKey); ok {
		switch key, isRSA := crypto.CryptoPublicKey().(*rsa.PublicKey); {
		case isRSA && key.N.Sign() < 0: // The wire form has a sign, which BitLen ignores.
			return errNoKey
		case isRSA && key.N.BitLen() < minRSABits:
			return fmt.Errorf("this RSA key has %d bits, and needs at least %d; make one with ssh-keygen -t ed25519", key.N.BitLen(), minRSABits)
		}
	}
	return nil
}
