package text

import (
	"fmt"
	"net"
	"net/netip"
	"strconv"
	"strings"
)

// Network reads an address, or a network with the length of its prefix or with a netmask.
func Network(s string) (netip.Prefix, error) {
	addressText, suffix, isNetwork := strings.Cut(s, "/")
	if !isNetwork {
		address, err := netip.ParseAddr(s)
		if err != nil {
			return netip.Prefix{}, err
		}
		address = address.Unmap().WithZone("")
		return netip.PrefixFrom(address, address.BitLen()), nil
	}
	if mask, err := netip.ParseAddr(suffix); err == nil {
		ones, size := net.IPMask(mask.AsSlice()).Size()
		if size == 0 || mask.Is4() == strings.Contains(addressText, ":") {
			return netip.Prefix{}, fmt.Errorf("%s is not a netmask for that address", suffix)
		}
		suffix = strconv.Itoa(ones)
	}
	network, err := netip.ParsePrefix(addressText + "/" + suffix)
	if address := network.Addr(); address.Is4In6() && network.Bits() >= 96 {
		network = netip.PrefixFrom(address.Unmap(), network.Bits()-96)
	}
	return network.Masked(), err
}

// ClientNetwork returns the address under which a client is counted. An IPv6 client can use any of its /64.
func ClientNetwork(client netip.Addr) netip.Addr {
	if network, err := client.Prefix(64); client.Is6() && err == nil {
		return network.Addr()
	}
	return client
}
