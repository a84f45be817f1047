package sshkey

import (
	"crypto/ed25519"
	"crypto/rand"
	"crypto/rsa"
	"encoding/base64"
	"encoding/pem"
	"math/big"
	"strings"
	"testing"

	"golang.org/x/crypto/ssh"
	"pgregory.net/rapid"

	"github.com/realmkeep/realmkeep/internal/testrig"
)

func line(t *testing.T, public any) string {
	t.Helper()
	return strings.TrimSpace(string(ssh.MarshalAuthorizedKey(testrig.Must(ssh.NewPublicKey(public))(t))))
}

func TestLineBreaksLeaveTheSameKey(t *testing.T) {
	clean := line(t, testrig.Must(rsa.GenerateKey(rand.Reader, 2048))(t).Public())
	want := testrig.Must(Parse(clean + " my laptop"))(t)
	if want.Line != clean+" my laptop" || !strings.HasPrefix(want.Fingerprint, "SHA256:") {
		t.Fatalf("got %+v", want)
	}
	testrig.Property(t, func(t *rapid.T) {
		pasted := clean
		for range 4 {
			at := rapid.IntRange(len("ssh-rsa "), len(pasted)).Draw(t, "at")
			pasted = pasted[:at] + rapid.SampledFrom([]string{"\n", "\r\n", "\n   "}).Draw(t, "break") + pasted[at:]
		}
		if got, err := Parse("\n" + pasted + "\r\nmy laptop\r\n"); got != want {
			t.Fatalf("got %+v, %v", got, err)
		}
	})
}

func TestEachRefusalHasItsReason(t *testing.T) {
	public, private, _ := ed25519.GenerateKey(nil)
	good, bits := line(t, public), func(n uint) *big.Int { return new(big.Int).Lsh(big.NewInt(1), n-1) }
	dsa := ssh.Marshal(struct {
		Type       string
		P, Q, G, Y *big.Int
	}{"ssh-dss", bits(1024), bits(160), bits(512), bits(512)})
	for reason, pasted := range map[string]string{
		"private key":       string(pem.EncodeToMemory(testrig.Must(ssh.MarshalPrivateKey(private, ""))(t))),
		"options":           `command="rm -rf /",no-pty ` + good,
		"DSA":               "ssh-dss " + base64.StdEncoding.EncodeToString(dsa),
		"1024 bits":         line(t, testrig.Must(rsa.GenerateKey(rand.Reader, 1024))(t).Public()),
		"more than one":     good + "\n" + good,
		"no SSH public key": strings.Replace(good, "ssh-ed25519", "ssh-rsa", 1),
	} {
		if _, err := Parse(pasted); err == nil || !strings.Contains(err.Error(), reason) {
			t.Errorf("want %q, got %v", reason, err)
		}
	}
}
