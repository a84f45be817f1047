package testrig

import (
	"fmt"
	"math/rand/v2"
	"net"
	"sync"
)

// handedOut are the ports that this process has given to servers, which may be stopped for the moment.
var handedOut sync.Map

func randomAddress() string {
	for {
		port := 10_000 + rand.IntN(20_000)
		if _, taken := handedOut.LoadOrStore(port, true); !taken {
			return fmt.Sprintf("127.0.0.1:%d", port)
		}
	}
}

// Port returns the port of an address.
func Port(address string) string {
	_, port, _ := net.SplitHostPort(address)
	return port
}
