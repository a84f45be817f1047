package mfalink_test

import (
	"bufio"
	"cmp"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"path"
	"regexp"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/realmkeep/realmkeep/internal/testrig"
	"github.com/realmkeep/realmkeep/internal/testrig/mfatest"
)

// echo makes eduMFA answer each request that has the parameter echo with that request.
func (p *pair) echo() {
	p.mfa.SetHook(func(w http.ResponseWriter, r *http.Request, next http.Handler) {
		if !r.URL.Query().Has("echo") {
			next.ServeHTTP(w, r)
			return
		}
		w.Header().Set("Echoed-Path", r.URL.EscapedPath())
		_ = r.Header.Write(w) // The test then finds them missing.
	})
}

func TestNoSpellingOfAPathReachesEduMFAsOwnRoutes(t *testing.T) {
	p := linked(t)
	p.echo()
	parts := rapid.SampledFrom([]string{
		"/", "/", "//", "token", "static", "validate", "auth", "policy", "rights", "..", ".", "%2e%2e", "%252e%252e", "%2f", "%252f", "%5c", ";", "%00", "%3f", "Policy",
		"/token/../", "/static/%2e%2e/", "/auth/rights/..",
	})
	allowed := regexp.MustCompile(`^(/|/auth/rights|/(token|static|validate)(/.*)?)$`)
	passed := 0
	testrig.Property(t, func(t *rapid.T) {
		sent := "/" + strings.Join(rapid.SliceOfN(parts, 1, 6).Draw(t, "path"), "")
		got := p.Do(rapid.SampledFrom([]string{"GET ", "POST "}).Draw(t, "method") + sent + "?echo").Header.Get("Echoed-Path")
		if got == "" {
			return
		}
		passed++
		if decoded, _ := url.PathUnescape(got); !allowed.MatchString(decoded) || path.Clean(decoded) != cmp.Or(strings.TrimSuffix(decoded, "/"), "/") {
			t.Fatalf("%s reached eduMFA as %s", sent, got)
		}
	})
	if passed == 0 {
		t.Error("no path was passed on")
	}
	for _, call := range []string{"POST //auth", "POST /auth/rights", "POST /token/../auth", "GET /static/..%2fpolicy/", "GET /Policy/", "GET /register"} {
		if got := p.Do(call + "?echo").Header.Get("Echoed-Path"); got != "" {
			t.Errorf("%s reached eduMFA as %s", call, got)
		}
	}
}

func TestAClientClaimsNothingThroughTheService(t *testing.T) {
	p := linked(t)
	p.echo()
	claims := p.With("Remote-User", "root").With("Remote_User", "root").With("SCRIPT_NAME", "root").With("X-Forwarded-For", "10.9.9.9")
	claims.OK("GET /token/?echo").Says("X-Forwarded-For: 127.0.0.1\r\n", "Authorization: theirs-").Lacks("root", "10.9.9.9", p.Token)
	p.As("somebody else's").OK("GET /token/?echo").Says("Authorization: somebody else's")
	p.As(p.door.Token).Do("GET /token/?echo").Want(401, 4033)

	p.mfa.SetHook(mfatest.Away)
	p.As("").OK("GET /register").Is("false")
	p.Do("GET /token/").Want(503, 903)
	p.OK("GET /user/")
}

func TestBodiesAreStreamed(t *testing.T) {
	p := linked(t)
	body, sending := io.Pipe()
	replyHasBegun := make(chan struct{})
	p.mfa.SetHook(func(w http.ResponseWriter, r *http.Request, next http.Handler) {
		if r.URL.Path != "/token/load" {
			next.ServeHTTP(w, r)
			return
		}
		// Each side goes on only when the other has got the first part.
		_, _ = r.Body.Read(make([]byte, 1))
		sending.Close()
		size, _ := io.Copy(io.Discard, r.Body)
		fmt.Fprintln(w, size+1)
		w.(http.Flusher).Flush()
		<-replyHasBegun
	})
	go func() { _, _ = sending.Write(make([]byte, 1000)) }()
	response := testrig.Must(http.Post(p.URL+"/token/load", "text/csv", body))(t) //nolint:bodyclose // It is, below.
	defer response.Body.Close()
	defer close(replyHasBegun)
	if first := testrig.Must(bufio.NewReader(response.Body).ReadString('\n'))(t); first != "1000\n" {
		t.Errorf("eduMFA got %s bytes", first)
	}
}
