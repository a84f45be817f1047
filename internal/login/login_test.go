package login

import (
	"errors"
	"net/netip"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"pgregory.net/rapid"

	"github.com/realmkeep/realmkeep/internal/access"
	"github.com/realmkeep/realmkeep/internal/fault"
	"github.com/realmkeep/realmkeep/internal/testrig"
)

func TestATokenLastsAnHour(t *testing.T) {
	signer := newSigner([][]byte{[]byte("key")})
	for age, want := range map[time.Duration]error{59 * time.Minute: nil, 61 * time.Minute: errExpired} {
		raw := testrig.Must(signer.Sign(access.Token{Issued: time.Now().Add(-age)}))(t)
		_, err := signer.Verify(raw)
		if _, otherKeyErr := newSigner([][]byte{[]byte("other")}).Verify(raw); !errors.Is(err, want) || !errors.Is(otherKeyErr, errUnreadable) {
			t.Errorf("after %v: %v, and with another key %v", age, err, otherKeyErr)
		}
	}
}

func TestRefusalsTakeAsLongAsTheSlowestRecentCheck(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var pacer pacer
		want := func(due time.Duration) {
			t.Helper()
			start := time.Now()
			time.Sleep(30 * time.Millisecond) // The work that a refusal had already done.
			if pacer.Wait(t.Context(), start); time.Since(start) != due {
				t.Errorf("the refusal took %v, want %v", time.Since(start), due)
			}
		}
		want(minRefusalTime)
		first, queued := pacer.Begin(), pacer.Begin()
		time.Sleep(700 * time.Millisecond)
		first.End(true)
		time.Sleep(700 * time.Millisecond)
		queued.End(true)
		pacer.Begin().End(true)
		want(700 * time.Millisecond)
		pacer.saw(time.Hour)
		want(maxRefusalTime)
		time.Sleep(paceMemory)
		want(minRefusalTime)
	})
}

func TestAPauseEndsByItself(t *testing.T) {
	throttle := NewThrottle(Limits{PerAddress: 2, Window: time.Second}, nil)
	for _, client := range []string{"2001:db8::1", "2001:db8::2"} {
		testrig.Must(throttle.Reserve(t.Context(), addressCounter(netip.MustParseAddr(client))))(t).End(true)
	}
	sameNetwork := addressCounter(netip.MustParseAddr("2001:db8::3"))
	_, err := throttle.Reserve(t.Context(), sameNetwork)
	paused := fault.From(err)
	if paused.Kind != fault.Throttled {
		t.Fatalf("got %v", err)
	}
	time.Sleep(paused.RetryAfter)
	testrig.Must(throttle.Reserve(t.Context(), sameNetwork))(t)
}

func TestStrength(t *testing.T) {
	for password, good := range map[string]bool{
		"password123": false, "Password1!": false, "qwertyuiop": false, "12345678": false, "dorothea2026": false, strings.Repeat("a", 1024): false,
		"ääääääääää": false, "a longer phrase of my own": true, "xq7#kd9!z": true, "Grüße aus 3 Städten": true, "длинная фраза для входа": true,
	} {
		if score := Strength(password, "Dorothea"); score >= MinStrength != good {
			t.Errorf("%.30q scores %d", password, score)
		}
	}
	testrig.Property(t, func(t *rapid.T) {
		if score := Strength(rapid.String().Draw(t, "password"), testrig.Hostile().Draw(t, "hint")); score < 0 || score > 4 {
			t.Fatalf("the score is %d", score)
		}
	})
}
