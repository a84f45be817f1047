package server_test

import (
	"context"
	"io"
	"iter"
	"net"
	"net/http"
	"net/netip"
	"net/url"
	"strings"
	"testing"
	"time"

	"github.com/realmkeep/realmkeep/internal/testrig"
	"github.com/realmkeep/realmkeep/internal/testrig/apitest"
	"github.com/realmkeep/realmkeep/resolver"
	"github.com/realmkeep/realmkeep/server"
)

func TestBadRequestsGetAnEnvelope(t *testing.T) {
	s := campus(t)
	for _, body := range []string{`{"user": `, `[1]`, `{"user": {"a": 1}, "resolver": "staff"}`, `{"user": ["a", "b"], "resolver": "staff"}`,
		`{"user": "a\u0000b", "resolver": "staff"}`, "{\"user\": \"\xff\", \"resolver\": \"staff\"}", `{"user": "a\nb", "resolver": "staff"}`,
		`{"user": "a", "resolver": "staff", "email": {}}`, `{"user": "a", "resolver": "staff", "email": ["a", "b"]}`, strings.Repeat("[", 50_000)} {
		s.Do("POST /user/", body).Want(400, 905)
	}
	s.Do("GET /user/?realm=%zz").Want(400, 905)
	s.Do("POST /user/", JSON{"user": strings.Repeat("a", 1<<20)}).Want(413, 905)
	s.Do("POST /auth", JSON{"username": strings.Repeat("a", 1<<20)}).Want(413, 905)
	s.Auth("dora\x00", "x").Want(401, 4031)
	s.Do("GET //user/").Want(404, 601)
	if allow := s.Do("PATCH /user").Want(405, 905).Header.Get("Allow"); allow != "GET, POST, PUT" {
		t.Errorf("Allow is %q", allow)
	}
	s.OK("GET /user/?resolver=staff").Lists("dora emil e_il sam fay@example.org")
}

func TestParametersComeFromAnywhereAndThePathWins(t *testing.T) {
	s := campus(t)
	s.CloseAdminScope()
	s.OK("POST /user/attribute?user=dora&key=lost", JSON{"key": "a/b%2F", "value": 12.50, "ignored": JSON{}})
	s.OK("POST /user/attribute", url.Values{"user": {"dora"}, "key": {"list"}, "value": {"x, y", "z"}})
	s.OK("POST /user/attribute", JSON{"user": "dora", "key": "empty", "value": ""})
	s.OK("GET /user/attribute/?user=dora").Is(`{"a/b%2F": "12.5", "list": ["x, y", "z"], "empty": ""}`)
	s.OK("DELETE /user/attribute/a%2Fb%252F/dora/campus/?attrkey=list&realm=guests").Is("1")
	s.As("").With("PI-Authorization", s.Token).OK("GET /realm/")
	s.As("Bearer " + s.Token).OK("GET /realm")
}

func TestForwardedForCountsOnlyFromTrustedProxies(t *testing.T) {
	s := campus(t, server.Config{TrustedProxies: []netip.Prefix{netip.MustParsePrefix("127.0.0.0/8")}})
	s.Policy("office", "user", "userlist", "client", "192.0.2.0/24, 127.0.0.1")
	dora := s.Login("dora")
	for header, status := range map[string]int{
		"192.0.2.7": 200, "192.0.2.7, 127.0.0.9": 200, "192.0.2.7, 198.51.100.1": 403,
		"192.0.2.7:4711": 200, "[::ffff:192.0.2.7]": 200, "[::ffff:192.0.2.7]:4711": 200, "[2001:db8::17]": 403,
		"192.0.2.7, junk": 400, "unknown": 400, "192.0.2.7,": 400, "junk, 192.0.2.7": 200,
	} {
		if got := dora.With("X-Forwarded-For", header).Do("GET /user/").Status; got != status {
			t.Errorf("%s: got %d", header, got)
		}
	}
}

// embedded is a resolver type of an embedding program, whose lookups do what the test says.
type embedded struct {
	find   func(ctx context.Context, name string) (resolver.User, error)
	closed chan struct{}
}

func (embedded) Schema() resolver.Schema { return resolver.Schema{} }

func (e embedded) Find(ctx context.Context, name string) (resolver.User, error) {
	return e.find(ctx, name)
}

func (embedded) List(context.Context, resolver.Query) iter.Seq2[resolver.User, error] {
	return func(func(resolver.User, error) bool) {}
}

func (embedded) CheckPassword(context.Context, resolver.User, string) error {
	return resolver.ErrWrongPassword
}

func (e embedded) Close() error {
	e.closed <- struct{}{}
	return nil
}

func withEmbedded(t *testing.T, find func(context.Context, string) (resolver.User, error)) (*apitest.Service, chan struct{}) {
	t.Helper()
	closed := make(chan struct{}, 100)
	s := campus(t, server.Config{ResolverTypes: map[string]resolver.Type{"ours": {Open: func(resolver.Config) (resolver.Resolver, error) {
		return embedded{find, closed}, nil
	}}}})
	s.AddRealm("embedded", "ours", "ours", nil)
	<-closed // The one that checked the settings.
	return s, closed
}

func TestAPanicIsAnEnvelope(t *testing.T) {
	s, _ := withEmbedded(t, func(context.Context, string) (resolver.User, error) { panic("kaboom") })
	s.Do("GET /user/?realm=embedded&user=a").Want(500, -500).Lacks("kaboom", ".go:")
	s.Do("GET /user/?user=a").Want(500, -500).Lacks("kaboom", ".go:")
	testrig.Eventually(t, "the log has the cause", func() bool { return strings.Contains(s.Log(), "kaboom") })
}

func TestASlowResolverTiesUpOnlyItsOwnRequestsAndIsClosedOnceIdle(t *testing.T) {
	entered, release, done := make(chan struct{}), make(chan struct{}), make(chan int)
	s, closed := withEmbedded(t, func(context.Context, string) (resolver.User, error) {
		entered <- struct{}{}
		<-release
		return resolver.User{ID: "1", Name: "a"}, nil
	})
	for range 50 {
		go func() { done <- s.Do("GET /user/?realm=embedded&user=a").Status }()
		<-entered
	}
	s.Login("dora").OK("GET /user/").Lists("dora")
	s.OK("DELETE /realm/embedded")
	if s.OK("DELETE /resolver/ours"); len(closed) != 0 {
		t.Error("the resolver was closed while in use")
	}
	close(release)
	for range 50 {
		if status := <-done; status != 200 {
			t.Errorf("a request under way got %d", status)
		}
	}
	<-closed
}

func TestShutdownLetsRequestsFinish(t *testing.T) {
	ctx, shutDown := context.WithCancel(t.Context())
	listener := testrig.Must(net.Listen("tcp", "127.0.0.1:0"))(t)
	s, _ := withEmbedded(t, func(context.Context, string) (resolver.User, error) {
		shutDown()
		testrig.Eventually(t, "the listener is closed", func() bool {
			conn, err := net.Dial("tcp", listener.Addr().String())
			return err != nil || conn.Close() != nil
		})
		return resolver.User{ID: "1", Name: "a"}, nil
	})
	stopped := make(chan error)
	go func() { stopped <- s.Server().Serve(ctx, listener, nil) }()
	direct := s.Client
	direct.URL = "http://" + listener.Addr().String()
	direct.OK("GET /user/?realm=embedded&user=a").Lists("a")
	testrig.Check(t, <-stopped)
}

func TestASlowClientIsDropped(t *testing.T) {
	s := campus(t)
	listener := testrig.Must(net.Listen("tcp", "127.0.0.1:0"))(t)
	go func() { _ = s.Server().Serve(t.Context(), listener, nil) }()
	conn := testrig.Must(net.Dial("tcp", listener.Addr().String()))(t)
	defer conn.Close()
	testrig.Must(io.WriteString(conn, "GET /user/ HTTP/1.1\r\nHost: x\r\n"))(t)
	testrig.Check(t, conn.SetDeadline(time.Now().Add(time.Minute)))
	if answer, err := io.ReadAll(conn); err != nil || strings.Contains(string(answer), http.StatusText(http.StatusOK)) {
		t.Errorf("got %q, %v", answer, err)
	}
}
