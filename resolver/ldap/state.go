package ldap

import (
	"math"
	"strconv"
	"strings"
	"time"

	asn1ber "github.com/go-asn1-ber/asn1-ber"

	"github.com/realmkeep/realmkeep/resolver"
)

const attrComputedControl = "msds-user-account-control-computed"

// Servers ignore the names that they do not know, so every search asks for all of these.
var stateAttributes = []string{
	"useraccountcontrol", attrComputedControl, "accountexpires", "lockouttime", "pwdlastset",
	"pwdaccountlockedtime", "pwdreset", "pwdendtime", "pwdstarttime",
	"nsaccountlock", "accountunlocktime", "passwordretrycount", "passwordexpirationtime", "nsuniqueid",
}

// epoch is how 389 Directory Server marks a lock that never ends, and a password that has to be changed.
const epoch = "19700101000000Z"

// Bits of userAccountControl.
const (
	accountDisabled = 0x2
	accountLocked   = 0x10
	normalAccount   = 0x200
	neverExpires    = 0x10000
	passwordExpired = 0x800000
)

func stateOf(e *entry) resolver.State {
	control, expires := controlOf(e), expiryOf(e)
	switch {
	case control&accountDisabled != 0, strings.EqualFold(e.first("nsaccountlock"), "true"):
		return resolver.Disabled
	case !expires.IsZero() && expires.Before(time.Now()), e.isFuture("pwdstarttime"):
		return resolver.Expired
	case isLocked(e):
		return resolver.Locked
	case control&passwordExpired != 0, e.first("pwdlastset") == "0" && control&neverExpires == 0, resetMarks(e) != nil:
		return resolver.MustChange
	}
	return resolver.Active
}

func controlOf(e *entry) int64 { return e.number("useraccountcontrol") | e.number(attrComputedControl) }

// expiryOf is zero for never.
func expiryOf(e *entry) time.Time {
	if ticks := e.number("accountexpires"); ticks != 0 && ticks != math.MaxInt64 {
		return fileTime(ticks)
	}
	return e.time("pwdendtime")
}

func isLocked(e *entry) bool {
	// lockoutTime stays set when a lock runs out, so it counts only where the server computes nothing.
	lockedOut := e.first(attrComputedControl) == "" && e.number("lockouttime") != 0
	return controlOf(e)&accountLocked != 0 || lockedOut || e.first("pwdaccountlockedtime") != "" || isLockedOn389(e)
}

// isLockedOn389 also reads the count of failures, since a reset clears that and leaves the time standing.
func isLockedOn389(e *entry) bool {
	hasLock := e.first("accountunlocktime") == epoch || e.isFuture("accountunlocktime")
	return hasLock && e.number("passwordretrycount") > 0
}

// resetMarks returns the attributes by which OpenLDAP and 389 demand a change after a reset.
func resetMarks(e *entry) (attributes []string) {
	// 389 has pwdReset too, but goes by the time alone, and lets nobody clear it.
	if strings.EqualFold(e.first("pwdreset"), "true") && e.first("nsuniqueid") == "" {
		attributes = append(attributes, "pwdreset")
	}
	if e.first("passwordexpirationtime") == epoch {
		attributes = append(attributes, "passwordexpirationtime")
	}
	return attributes
}

// stampOf is zero except in Active Directory.
func stampOf(e *entry) resolver.PasswordStamp {
	if e.first(attrGUID) == "" {
		return resolver.PasswordStamp{}
	}
	return resolver.PasswordStamp{Account: e.text(attrGUID), Version: e.first("pwdlastset")}
}

// number is zero for an attribute that is missing.
func (e *entry) number(attribute string) int64 {
	if e.first(attribute) == "" {
		return 0
	}
	n, _ := strconv.ParseInt(e.first(attribute), 10, 64)
	return n
}

// time is zero for an attribute that is missing or is no time.
func (e *entry) time(attribute string) time.Time {
	if e.first(attribute) == "" {
		return time.Time{}
	}
	when, _ := asn1ber.ParseGeneralizedTime([]byte(e.first(attribute)))
	return when
}

func (e *entry) isFuture(attribute string) bool { return e.time(attribute).After(time.Now()) }

// Windows counts ticks of 100 ns since 1601.
const ticksPerSecond, secondsTo1970 = 10_000_000, 11_644_473_600

func fileTime(ticks int64) time.Time { return time.Unix(ticks/ticksPerSecond-secondsTo1970, 0) }

// fileTicks undoes fileTime. The zero time is 0, which stands for never.
func fileTicks(when time.Time) int64 {
	if when.IsZero() {
		return 0
	}
	return (when.Unix() + secondsTo1970) * ticksPerSecond
}
