package fault

// Cause says why a request failed, where each door has its own advice: one names a route, another a
// header, and the console a page.
type Cause string

// The causes.
const (
	// NeedsLogin is a token that is missing, unreadable, expired or ended.
	NeedsLogin          Cause = "needs login"
	OldPasswordRequired Cause = "old password required"
	PolicyRefuses       Cause = "policy refuses"
	AttributeNotAllowed Cause = "attribute not allowed"
	UnknownRealm        Cause = "unknown realm"
	UnknownResolver     Cause = "unknown resolver"
	UnknownPolicy       Cause = "unknown policy"
	UnknownAPIToken     Cause = "unknown API token"
	// RealmHasAttributes stops the deletion of a realm, and LocksCallerOut a change of a policy.
	RealmHasAttributes Cause = "realm has attributes"
	LocksCallerOut     Cause = "locks caller out"
	// SecondFactor is one that a reset lacks, or that is wrong.
	SecondFactor Cause = "second factor"
	// StateInEdit is an edit that tries to switch an account.
	StateInEdit Cause = "state in edit"
	// LosesSwitches stops the deletion of a resolver.
	LosesSwitches Cause = "loses switches"
	// RecoveryLimit is a pause for requests to reset a password, which says nothing about wrong ones.
	RecoveryLimit Cause = "recovery limit"
	// RealmHasTokens stops the deletion of a realm in which the MFA server has tokens.
	RealmHasTokens Cause = "realm has tokens"
	// PrivateKey is pasted in place of a public one, and KeyTaken is somebody's already.
	PrivateKey Cause = "private key"
	KeyTaken   Cause = "key taken"
	// Stale is a form about something that has changed since it was shown.
	Stale Cause = "stale"
	// IDsChange stops a change of a resolver.
	IDsChange Cause = "ids change"
)
