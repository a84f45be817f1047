package login

import (
	"errors"
	"testing"
	"testing/synctest"
	"time"

	"github.com/realmkeep/realmkeep/internal/access"
	"github.com/realmkeep/realmkeep/internal/testrig"
)

func TestATokenExpiresAlthoughItWasVerifiedBefore(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		signer := newSigner([][]byte{[]byte("a key that only this test uses")})
		defer signer.verified.Close()
		raw := testrig.Must(signer.Sign(access.Token{Name: "ada", Issued: time.Now()}))(t)
		for range 2 {
			if token := testrig.Must(signer.Verify(raw))(t); token.Name != "ada" {
				t.Errorf("got %+v", token)
			}
		}
		time.Sleep(loginLifetime)
		if _, err := signer.Verify(raw); !errors.Is(err, errExpired) {
			t.Errorf("got %v", err)
		}
	})
}
