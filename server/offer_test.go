package server_test

import (
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/realmkeep/realmkeep/attributes"
	"github.com/realmkeep/realmkeep/internal/testrig"
	"github.com/realmkeep/realmkeep/internal/testrig/apitest"
)

func TestSettingAcceptsExactlyWhatIsOffered(t *testing.T) {
	s := campus(t)
	dora := s.Login("dora")
	keys := rapid.SampledFrom([]string{"*", "a", "A", "a*", "urn:x", "=a", "ë", "a.b", "userid"})
	values := rapid.SampledFrom([]string{"*", "1", "x", "X", "x*", "=x", "a:b", "."})
	testrig.Property(t, func(t *rapid.T) {
		for _, name := range []string{"one", "two"} {
			var rule string
			for range rapid.IntRange(1, 3).Draw(t, "keys") {
				rule += " :" + keys.Draw(t, "key") + ": " + strings.Join(rapid.SliceOfN(values, 1, 3).Draw(t, "values"), "  ")
			}
			s.Policy(name, "user", "set_custom_user_attributes="+rule, "resolver", rapid.SampledFrom([]string{"", "", "flat"}).Draw(t, "resolver"))
		}
		offer := apitest.Value[attributes.Offer](dora.OK("GET /user/editable_attributes/"))
		for range 4 {
			key := rapid.OneOf(keys, rapid.SampledFrom([]string{"ab", "aXb"})).Draw(t, "tried key")
			value := rapid.OneOf(values, rapid.SampledFrom([]string{"", "xy", "1 x"})).Draw(t, "tried value")
			allowed := slices.Concat(offer.Set[key], offer.Set["*"])
			offered := key != "userid" && (slices.Contains(allowed, value) || slices.Contains(allowed, "*"))
			if reply := dora.Do("POST /user/attribute", JSON{"key": key, "value": value}); (reply.Status == 200) != offered {
				t.Fatalf("with the offer %v, %q = %q gets %s", offer.Set, key, value, reply.Body)
			}
		}
	})
}

func TestEveryValueOfAListMustBeAllowed(t *testing.T) {
	s := campus(t)
	s.Policy("colours", "user", "set_custom_user_attributes=:colour: red blue")
	dora := s.Login("dora")
	dora.Do("POST /user/attribute", JSON{"key": "colour", "value": []string{"red", "gold"}}).Want(403, 303)
	dora.Do("POST /user/attribute", JSON{"key": "colour", "value": []string{}}).Want(403, 303)
	dora.OK("POST /user/attribute", JSON{"key": "colour", "value": []string{"red", "blue"}})
}
