package store

import (
	"github.com/realmkeep/realmkeep/internal/ber"
	"github.com/realmkeep/realmkeep/resolver"
)

// A user's attributes are remembered as one text. That takes a tenth of a map's memory, and spares the
// collector, which follows every pointer in every cycle. BER is only a handy way to give each part its length.

func packFields(fields resolver.Fields) any {
	var packed ber.Encoder
	for key, value := range fields {
		packed.Text(ber.String, key)
		if !value.IsList() {
			packed.Text(ber.String, value.String())
			continue
		}
		list := packed.Begin(ber.Sequence)
		for _, item := range value.Strings() {
			packed.Text(ber.String, item)
		}
		packed.End(list)
	}
	return string(packed.Bytes)
}

func unpackFields(packed any) resolver.Fields {
	fields := resolver.Fields{}
	for rest := ber.NewDecoder(packed.(string)); rest.More(); {
		key := rest.Text(ber.String)
		if rest.Has(ber.String) {
			fields[key] = resolver.Text(rest.Text(ber.String))
			continue
		}
		var items []string
		for list := rest.Element(ber.Sequence); list.More(); {
			items = append(items, list.Text(ber.String))
		}
		fields[key] = resolver.List(items...)
	}
	return fields
}

func packedSize(fields resolver.Fields) (size int) {
	const perPart = 4
	for key, value := range fields {
		size += len(key) + 2*perPart
		for _, item := range value.Strings() {
			size += len(item) + perPart
		}
	}
	return size
}
