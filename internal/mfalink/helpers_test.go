package mfalink_test

import (
	"context"
	"fmt"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"net/netip"
	"net/url"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/realmkeep/realmkeep/internal/app"
	"github.com/realmkeep/realmkeep/internal/login"
	"github.com/realmkeep/realmkeep/internal/mfalink"
	"github.com/realmkeep/realmkeep/internal/testrig"
	"github.com/realmkeep/realmkeep/internal/testrig/apitest"
	"github.com/realmkeep/realmkeep/internal/testrig/mfatest"
	"github.com/realmkeep/realmkeep/resolver"
	"github.com/realmkeep/realmkeep/server"
)

type JSON = apitest.JSON

// doraPass is the PIN and code of dora's token, which she has from before the link.
const doraPass = "1234 567890"

// pair is a service with the sample realms, and an eduMFA that has the first of them by itself.
type pair struct {
	*apitest.Service
	mfa *mfatest.Server
	// there is eduMFA's "admin", at its own address.
	there apitest.Client
	door  apitest.Door
}

func startPair(t *testing.T, config server.Config) *pair {
	t.Helper()
	t.Parallel()
	p := &pair{Service: apitest.Start(t, config).Campus(), mfa: mfatest.Start(t)}
	p.CloseAdminScope()
	p.door = p.OpenDoor(nil)
	p.there = apitest.Client{T: t, URL: p.mfa.URL}.Login("admin", mfatest.Password)
	p.there.OK("POST /resolver/staff", testrig.With(p.Staff.Settings, testrig.With(apitest.StaffSettings, resolver.Settings{"type": "sqlresolver"})))
	p.there.OK("POST /resolver/flat", JSON{"type": "passwdresolver", "fileName": "/etc/people"})
	p.there.OK("POST /realm/campus", JSON{"resolvers": "staff,flat", "priority.staff": 1})
	p.mfa.Enrol(mfatest.Token{Serial: "DORA1", Realm: "campus", Resolver: "staff", UserID: "1", Name: "dora", Pass: doraPass})
	return p
}

// linked is startPair with the link made, and with a login that is good on both sides.
func linked(t *testing.T, config ...server.Config) *pair {
	t.Helper()
	p := startPair(t, append(config, server.Config{})[0])
	p.succeeds(p.link)
	p.follows()
	return p
}

func (p *pair) follows() {
	p.T.Helper()
	p.OK("GET /healthz/readyz")
	p.Client = p.Login("admin", apitest.AdminPassword)
}

// command is one of "realmkeep mfa".
type command func(mfalink.Operator, context.Context) error

var status, syncAll, unlink command = mfalink.Operator.Status, mfalink.Operator.Sync, mfalink.Operator.Unlink

func (p *pair) link(o mfalink.Operator, ctx context.Context) error { //nolint:revive // It has the form of a method of Operator.
	return o.Link(ctx, mfalink.Target{
		URL: p.mfa.URL, Admin: mfatest.LinkAdmin, Password: mfatest.Password, LDAPURL: p.door.URL,
		Clients: []netip.Prefix{netip.MustParsePrefix("127.0.0.0/8")},
	})
}

func forced(c command) command {
	return func(o mfalink.Operator, ctx context.Context) error {
		o.Force = true
		return c(o, ctx)
	}
}

func dryRun(c command) command {
	return func(o mfalink.Operator, ctx context.Context) error {
		o.DryRun = true
		return c(o, ctx)
	}
}

// run opens the database beside the service, as the program does.
func (p *pair) run(c command) (string, error) {
	p.T.Helper()
	storage := app.Storage{DataDir: p.Config.DataDir, DatabaseURL: p.Config.DatabaseURL, Secrets: p.Config.Secrets}
	host := testrig.Must(app.Open(p.T.Context(), app.Options{Storage: storage, Limits: login.DefaultLimits, Log: slog.New(slog.DiscardHandler)}, false))(p.T)
	defer host.Close()
	var out strings.Builder
	err := c(mfalink.Operator{Manager: host.Snapshots, Out: &out}, p.T.Context())
	return fmt.Sprint(out.String(), err), err
}

func (p *pair) succeeds(c command) string {
	p.T.Helper()
	said, err := p.run(c)
	if err != nil {
		p.T.Fatal(said)
	}
	return said
}

func (p *pair) fails(c command, says ...string) {
	p.T.Helper()
	said, err := p.run(c)
	for _, want := range says {
		if err == nil || !strings.Contains(said, want) {
			p.T.Fatalf("want a failure that says %q, got:\n%s", want, said)
		}
	}
}

// validate goes through the service's address.
func (p *pair) validate(user, pass string) apitest.Reply {
	p.T.Helper()
	return p.As("").Do("POST /validate/check", url.Values{"user": {user}, "pass": {pass}})
}

// configThere returns eduMFA's resolvers and realms, and the names of its policies.
func (p *pair) configThere() string {
	p.T.Helper()
	var names []string
	for _, listed := range apitest.Value[[]struct{ Name string }](p.there.OK("GET /policy/")) {
		names = append(names, listed.Name)
	}
	slices.Sort(names)
	return fmt.Sprintf("%s %s %s", p.there.OK("GET /resolver/").Result.Value, p.there.OK("GET /realm/").Result.Value, names)
}

func isWrite(r *http.Request) bool { return r.Method != http.MethodGet && r.URL.Path != "/auth" }

// dieAfter makes eduMFA take so many writes, and then go away without answering the last.
func (p *pair) dieAfter(writes int64) {
	var seen atomic.Int64
	p.mfa.SetHook(func(w http.ResponseWriter, r *http.Request, next http.Handler) {
		if seen.Load() >= writes {
			mfatest.Away(w, r, next)
		}
		if isWrite(r) && seen.Add(1) == writes {
			next.ServeHTTP(httptest.NewRecorder(), r)
			mfatest.Away(w, r, next)
		}
		next.ServeHTTP(w, r)
	})
}
