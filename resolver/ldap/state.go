package ldap

import (
	"math"
	"strconv"
	"strings"
	"time"

	ber "github.com/go-asn1-ber/asn1-ber"

	"github.com/realmkeep/realmkeep/resolver"
)

const attrComputedControl = "msds-user-account-control-computed"

// Servers ignore the names that they do not know, so every search asks for all of these.
var stateAttributes = []string{
	"useraccountcontrol", attrComputedControl, "accountexpires", "lockouttime", "pwdlastset",
	"pwdaccountlockedtime", "pwdreset", "pwdendtime", "nsaccountlock",
}

// Bits of userAccountControl.
const (
	accountDisabled = 0x2
	accountLocked   = 0x10
	normalAccount   = 0x200
	neverExpires    = 0x10000
	passwordExpired = 0x800000
)

func stateOf(e *entry) resolver.State {
	control := e.number("useraccountcontrol") | e.number(attrComputedControl)
	expires := e.number("accountexpires")
	// lockoutTime stays set when a lock runs out, so it counts only where the server computes nothing.
	lockedOut := e.first(attrComputedControl) == "" && e.number("lockouttime") != 0
	switch {
	case control&accountDisabled != 0, strings.EqualFold(e.first("nsaccountlock"), "true"):
		return resolver.Disabled
	case expires != 0 && expires != math.MaxInt64 && fileTime(expires).Before(time.Now()), e.isPast("pwdendtime"):
		return resolver.Expired
	case control&accountLocked != 0, lockedOut, e.first("pwdaccountlockedtime") != "":
		return resolver.Locked
	case control&passwordExpired != 0, e.first("pwdlastset") == "0" && control&neverExpires == 0,
		strings.EqualFold(e.first("pwdreset"), "true"):
		return resolver.MustChange
	}
	return resolver.Active
}

// number is zero for an attribute that is missing.
func (e *entry) number(attribute string) int64 {
	if e.first(attribute) == "" {
		return 0
	}
	n, _ := strconv.ParseInt(e.first(attribute), 10, 64)
	return n
}

func (e *entry) isPast(attribute string) bool {
	if e.first(attribute) == "" {
		return false
	}
	when, err := ber.ParseGeneralizedTime([]byte(e.first(attribute)))
	return err == nil && when.Before(time.Now())
}

// fileTime reads Windows' count of 100 ns since 1601.
func fileTime(ticks int64) time.Time {
	const secondsTo1970 = 11_644_473_600
	return time.Unix(ticks/1e7-secondsTo1970, 0)
}
