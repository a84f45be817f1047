package text_test

import (
	"testing"

	"github.com/realmkeep/realmkeep/internal/text"
)

func FuzzPeriodsTimesAndNetworks(f *testing.F) {
	for _, seed := range []string{"9999999999y", "2026-03-31 12:00+02:00", "20260331120000Z", "10.0.0.0/255.0.0.0", "::ffff:10.0.0.1/120"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, s string) {
		if period, err := text.Period(s); err == nil && period < 0 {
			t.Errorf("%q has overflown to %v", s, period)
		}
		if when, ok := text.Time(s); ok && (when.Year() < 0 || when.Year() > 10000) {
			t.Errorf("%q is %v", s, when)
		}
		if network, err := text.Network(s); err == nil && !network.Contains(network.Addr()) {
			t.Errorf("%q is %v, which holds nothing", s, network)
		}
	})
}
