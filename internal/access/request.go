// Package access says who asks, about whom, and whether they may. The use cases ask the policies only
// through it, and operations.go has the one table of what each of them needs.
package access

import (
	"context"
	"log/slog"
	"net/http"
	"net/netip"
	"slices"
	"time"

	"github.com/realmkeep/realmkeep/internal/fault"
	"github.com/realmkeep/realmkeep/internal/mail"
	"github.com/realmkeep/realmkeep/internal/metrics"
	"github.com/realmkeep/realmkeep/internal/snapshot"
	"github.com/realmkeep/realmkeep/internal/store"
	"github.com/realmkeep/realmkeep/policy"
	"github.com/realmkeep/realmkeep/realm"
)

// Node is what all requests on one node work with.
type Node struct {
	Name            string
	DB              *store.Store
	Snapshots       *snapshot.Manager
	SuperuserRealms []string
	// Mail is nil while mail is off, and PublicURL, which links start with, may be empty.
	Mail      *mail.Outbox
	PublicURL string
	Metrics   *metrics.Metrics
	Log       *slog.Logger
}

// IsSuperuserRealm reports whether a realm's users are administrators.
func (n *Node) IsSuperuserRealm(name string) bool { return slices.Contains(n.SuperuserRealms, name) }

// RoleIn returns the role of whoever logs in to a realm. Local administrators have the realm "".
func (n *Node) RoleIn(realmName string) Role {
	if realmName == "" || n.IsSuperuserRealm(realmName) {
		return RoleAdmin
	}
	return RoleUser
}

// Origin is what a front door knows about a request.
type Origin struct {
	// Action names it in the audit log, as in "DELETE /policy/<name>".
	Action string
	// Changes says that it may change something. Its caller is then checked afresh, and a failure is audited.
	Changes bool
	// LogsOut says that it only ends its token, which every token may.
	LogsOut bool
	Client  netip.Addr
	// ClientUnreadable says that a trusted proxy gave something for the client that is no address.
	ClientUnreadable bool
	Header           http.Header
}

// Request is one caller's request, on one snapshot of the configuration.
type Request struct {
	Node     *Node
	Snapshot *snapshot.Snapshot
	Origin   Origin
	Start    time.Time
	// Caller is set by SetCaller, once their token or password has been checked.
	Caller Caller
	Audit  Trail

	// callerLinks reads an administrator's groups and roles, once.
	callerLinks policy.Links
	aliases     map[store.Identity]Aliases
	// replaced are the snapshots from before Refresh. What the request has found may still use their resolvers.
	replaced []*snapshot.Snapshot
	// anyClient is for a request that is only imagined.
	anyClient bool
	// notBefore is the moment after which what Kept reads must be true.
	notBefore time.Time
}

// Begin starts a request that has no caller yet. End must be called once.
func (n *Node) Begin(origin Origin) *Request {
	if origin.Header == nil {
		origin.Header = http.Header{} // To the policies, nil would mean "skip conditions on it".
	}
	now := time.Now()
	return &Request{Node: n, Snapshot: n.Snapshots.Acquire(), Origin: origin, Start: now, notBefore: now}
}

// Refresh moves the request to the node's current snapshot, and forgets what it has found out about users.
func (r *Request) Refresh() {
	r.replaced = append(r.replaced, r.Snapshot)
	r.Snapshot = r.Node.Snapshots.Acquire()
	r.aliases = nil
	r.RefreshKept()
}

// Kept reads what the service keeps about users, with every change from before the request or its last refresh.
func (r *Request) Kept() store.Kept { return r.Node.DB.KeptSince(r.notBefore) }

// RefreshKept makes Kept see all that has been committed by now.
func (r *Request) RefreshKept() { r.notBefore = time.Now() }

// End lets go of the snapshots.
func (r *Request) End() {
	r.Snapshot.Release()
	for _, replaced := range r.replaced {
		replaced.Release()
	}
}

// Under returns the request as it would be under another configuration, which the caller of Under holds.
func (r *Request) Under(configuration *snapshot.Snapshot) *Request {
	under := *r
	under.Snapshot = configuration
	under.aliases = nil
	return &under
}

// CheckClient refuses a request whose client is not known, where that could change a decision. No policy
// for some clients would match it, not even one that restricts.
func (r *Request) CheckClient() error {
	switch {
	case r.Origin.ClientUnreadable:
		return ErrClientUnreadable
	case !r.Origin.Client.IsValid() && r.Snapshot.ReadsClient:
		return fault.Invalid.New("the client has no IP address, and a policy depends on it")
	}
	return nil
}

// SetCaller says who asks.
func (r *Request) SetCaller(ctx context.Context, caller Caller) {
	r.Caller = caller
	if caller.IsAdmin() {
		r.Audit.Administrator = caller.Name
		r.callerLinks = r.Self(ctx).links
	} else {
		r.Audit.Concerns(caller.Realm, caller.User)
	}
}

// LookupAge lets only requests that change nothing use the resolvers' caches.
func (r *Request) LookupAge() realm.Age {
	if r.Origin.Changes {
		return realm.Fresh
	}
	return realm.Cached
}
