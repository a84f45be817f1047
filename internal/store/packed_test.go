package store

import (
	"reflect"
	"testing"

	"pgregory.net/rapid"

	"github.com/realmkeep/realmkeep/internal/testrig"
	"github.com/realmkeep/realmkeep/resolver"
)

func TestAttributesAreRememberedAsTheyAre(t *testing.T) {
	texts := rapid.StringN(0, 400, -1)
	lists := rapid.Map(rapid.SliceOfN(texts, 0, 5), func(items []string) resolver.Value { return resolver.List(items...) })
	values := rapid.OneOf(rapid.Map(texts, resolver.Text), lists)
	testrig.Property(t, func(t *rapid.T) {
		fields := resolver.Fields(rapid.MapOfN(testrig.Hostile(), values, 1, 6).Draw(t, "fields"))
		if read := unpackFields(packFields(fields)); !reflect.DeepEqual(read, fields) {
			t.Fatalf("they read %v", read)
		}
	})
}
