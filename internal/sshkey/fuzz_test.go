package sshkey

import (
	"bytes"
	"crypto/ecdsa"
	"crypto/ed25519"
	"crypto/elliptic"
	"crypto/rsa"
	"encoding/base64"
	"math/big"
	"strings"
	"testing"

	"golang.org/x/crypto/ssh"

	"github.com/realmkeep/realmkeep/internal/testrig"
	"github.com/realmkeep/realmkeep/internal/text"
)

// FuzzParse encodes the key's data itself, since changes to base64 text seldom leave a key.
func FuzzParse(f *testing.F) {
	modulus := func(bits int) *big.Int { return new(big.Int).SetBit(big.NewInt(1), bits-1, 1) }
	curve := testrig.Must(ecdsa.ParseRawPrivateKey(elliptic.P256(), bytes.Repeat([]byte{1}, 32)))(f)
	for _, key := range []any{
		ed25519.PublicKey(make([]byte, ed25519.PublicKeySize)), curve.Public(),
		&rsa.PublicKey{N: modulus(minRSABits), E: 65537}, &rsa.PublicKey{N: modulus(minRSABits - 1), E: 65537},
		&rsa.PublicKey{N: new(big.Int).Neg(modulus(minRSABits)), E: 65537},
	} {
		public := testrig.Must(ssh.NewPublicKey(key))(f)
		f.Add(public.Type()+" ", public.Marshal(), "")
		f.Add("\ufeff\n"+public.Type()+"\t", public.Marshal(), " my\r\nlaptop\n")
		f.Add("no-pty "+public.Type()+" ", public.Marshal(), " x")
		for _, comment := range []string{" caf\xe9", " PRIVATE\nKEY", " ssh-rsa AAAAB3"} {
			f.Add(public.Type()+" ", public.Marshal(), comment)
		}
	}
	f.Fuzz(func(t *testing.T, before string, data []byte, after string) {
		pasted := before + base64.StdEncoding.EncodeToString(data) + after
		key, err := Parse(pasted)
		if err != nil {
			if key != (Key{}) || len(err.Error()) > 200 {
				t.Fatalf("%q is refused with %+v, %v", pasted, key, err)
			}
			return
		}
		if len(pasted) > maxLength || text.HasControl(key.Line) || !text.Storable(key.Line) {
			t.Fatalf("%q gives the line %q", pasted, key.Line)
		}
		public, comment, options, rest, err := ssh.ParseAuthorizedKey([]byte(key.Line))
		if err != nil || comment != key.Comment || len(options)+len(rest) > 0 || ssh.FingerprintSHA256(public) != key.Fingerprint {
			t.Fatalf("in authorized_keys, %+v has the comment %q and the options %q: %v", key, comment, options, err)
		}
		if public.Type() == "ssh-dss" || strings.Contains(public.Type(), "-cert-") {
			t.Fatalf("%q was accepted", key.Line)
		}
		if k, isRSA := public.(ssh.CryptoPublicKey).CryptoPublicKey().(*rsa.PublicKey); isRSA && k.N.Cmp(modulus(minRSABits)) < 0 {
			t.Fatalf("the modulus %v was accepted", k.N)
		}
		if again, err := Parse(key.Line); again != key {
			t.Fatalf("%+v reads back as %+v, %v", key, again, err)
		}
	})
}
