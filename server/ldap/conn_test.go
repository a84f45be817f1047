package ldap_test

import (
	"errors"
	"io"
	"net"
	"os"
	"strings"
	"testing"
	"time"

	ber "github.com/go-asn1-ber/asn1-ber"
	"github.com/go-ldap/ldap/v3"
	"github.com/realmkeep/realmkeep/internal/testrig"
	"github.com/realmkeep/realmkeep/internal/testrig/apitest"
	"github.com/realmkeep/realmkeep/resolver"
	"github.com/realmkeep/realmkeep/server"
)

// element is BER for up to 64 KiB, with a length that is longer than it need be.
func element(tag byte, content ...string) string {
	joined := strings.Join(content, "")
	return string([]byte{tag, 0x82, byte(len(joined) >> 8), byte(len(joined))}) + joined
}

func message(id byte, operation string) string {
	return element(0x30, element(2, string([]byte{id})), operation)
}

func bindMessage(door apitest.Door) string {
	return message(1, element(0x60, element(2, "\x03"), element(4, apitest.AdminDN), element(0x80, door.Token)))
}

func searchMessage(id byte, dn, filter string) string {
	zero := "\x02\x01\x00"
	return message(id, element(0x63, element(4, dn), "\x0a\x01\x02\x0a\x01\x00", zero, zero, "\x01\x01\x00", filter, element(0x30)))
}

var hasUID = element(0x87, "uid")

func sendRaw(t testing.TB, door apitest.Door, bytes string) *net.TCPConn {
	t.Helper()
	conn := testrig.Must(net.Dial("tcp", door.Address))(t)
	t.Cleanup(func() { conn.Close() })
	testrig.Check(t, conn.SetDeadline(time.Now().Add(time.Minute)))
	testrig.Must(io.WriteString(conn, bytes))(t)
	return conn.(*net.TCPConn)
}

// nextResult passes over entries, and returns the id and the code of the next result.
func nextResult(t *testing.T, conn net.Conn) (id, code int64) {
	t.Helper()
	for {
		reply := testrig.Must(ber.ReadPacket(conn))(t)
		if reply.Children[1].Tag != ldap.ApplicationSearchResultEntry {
			return reply.Children[0].Value.(int64), reply.Children[1].Children[0].Value.(int64)
		}
	}
}

func TestWhatIsMalformedGetsANoticeOfDisconnection(t *testing.T) {
	_, door := start(t)
	deep := hasUID
	for range 40 {
		deep = element(0xa2, deep)
	}
	for name, bytes := range map[string]string{
		"HTTP": "GET / HTTP/1.1\r\n\r\n", "a huge length": "\x30\x84\x7f\xff\xff\xff", "no length": "\x30\x80", "too long before a bind": "\x30\x82\x50\x00",
		"empty": "\x30\x00", "the id 0": message(0, element(0x42)), "no such operation": message(1, element(0x7e)),
		"an inner length": message(1, "\x60\x84\x7f\xff\xff\xff"), "a deep filter": searchMessage(1, base, deep),
		"a wide filter": searchMessage(1, base, element(0xa1, strings.Repeat("\x87\x01a", 2500))), "an empty negation": searchMessage(1, base, element(0xa2)),
		"no substrings": searchMessage(1, base, element(0xa4, element(4, "uid"), element(0x30))),
	} {
		conn := sendRaw(t, door, bytes)
		if id, code := nextResult(t, conn); id != 0 || code != ldap.LDAPResultProtocolError {
			t.Errorf("%s: got the result %d for the message %d", name, code, id)
		}
		if _, err := conn.Read(make([]byte, 1)); err == nil || errors.Is(err, os.ErrDeadlineExceeded) {
			t.Errorf("%s: the connection stays open", name)
		}
	}
}

func TestAClientThatDoesNotReadHoldsUpNoOther(t *testing.T) {
	s, door := start(t)
	crowd := addCrowd(s, 1500)
	for range 3 {
		greedy := sendRaw(t, door, bindMessage(door)+strings.Repeat(searchMessage(2, crowd, hasUID), 100))
		defer greedy.Close()
	}
	sendRaw(t, door, "\x30\x20 half a message")
	door.Admin().Finds(crowd, "(sn=sur150*)", "u150 u1500")
}

// hangingRealm adds a realm whose store answers nothing until it is cut off.
func hangingRealm(s *apitest.Service) (dn string, store *testrig.Proxy) {
	slapd := testrig.StartSlapd(s.T, testrig.SlapdOptions{})
	store = testrig.StartProxy(s.T, slapd.Address)
	store.Hang()
	s.AddRealm("slow", "slow", "ldapresolver", slapd.Settings(resolver.Settings{"LDAPURI": "ldap://" + store.Address, "TIMEOUT": "100"}))
	return "o=slow," + base, store
}

func TestASearchEndsByItsTimeLimitOrWhenItIsAbandoned(t *testing.T) {
	s, door := start(t)
	slow, _ := hangingRealm(s)
	request := &ldap.SearchRequest{BaseDN: slow, Scope: ldap.ScopeWholeSubtree, Filter: "(uid=x)", TimeLimit: 1}
	wantResult(t, ldap.LDAPResultTimeLimitExceeded, second(door.Admin().Search(request)))

	conn := sendRaw(t, door, bindMessage(door)+searchMessage(2, slow, hasUID)+searchMessage(3, people, hasUID))
	nextResult(t, conn)
	if id, _ := nextResult(t, conn); id != 3 {
		t.Errorf("the message %d was answered first", id)
	}
	// The bind waits for all that is under way.
	testrig.Must(io.WriteString(conn, message(4, element(0x50, "\x02"))+bindMessage(door)))(t)
	if id, _ := nextResult(t, conn); id != 1 {
		t.Errorf("after the abandon came the message %d", id)
	}
}

func TestTheDoorAnswersWhatIsUnderWayBeforeItCloses(t *testing.T) {
	s, door := start(t)
	slow, store := hangingRealm(s)
	idle, busy := sendRaw(t, door, bindMessage(door)), sendRaw(t, door, bindMessage(door)+searchMessage(2, slow, hasUID))
	nextResult(t, idle)
	nextResult(t, busy)
	testrig.Eventually(t, "the search has begun", func() bool { return store.Traffic().Open > 0 })
	go door.Stop()
	if id, code := nextResult(t, idle); id != 0 || code != ldap.LDAPResultUnavailable {
		t.Errorf("the idle client got the result %d for the message %d", code, id)
	}
	store.Refuse()
	for _, want := range []int64{2, 0} {
		if id, _ := nextResult(t, busy); id != want {
			t.Errorf("the busy client got the message %d, want %d", id, want)
		}
	}
}

// FuzzMessageLoop sends any bytes behind a good bind. All that comes back must be BER, and nothing may panic.
func FuzzMessageLoop(f *testing.F) {
	s := apitest.Start(f, server.Config{}).Campus()
	door := s.OpenDoor(nil)
	f.Add(searchMessage(2, base, hasUID) + message(3, element(0x50, "\x02")))
	f.Add(searchMessage(2, "cn=Subschema", element(0xa0)))
	f.Add(message(2, element(0x6e, element(4, dnOf("dora")), element(0x30, element(4, "sn"), element(4, "x")))))
	f.Add(message(2, element(0x77, element(0x80, "1.3.6.1.4.1.4203.1.11.3"))+element(0xa0, element(0x30, element(4, "1.2"), "\x01\x01\xff"))))
	f.Fuzz(func(t *testing.T, bytes string) {
		conn := sendRaw(t, door, bindMessage(door)+bytes[:min(len(bytes), 4096)]+bindMessage(door))
		_ = conn.CloseWrite() // The door may have hung up.
		_ = conn.SetLinger(0)
		replies, err := io.ReadAll(conn)
		if errors.Is(err, os.ErrDeadlineExceeded) {
			t.Fatal("the connection hangs")
		}
		for rest := strings.NewReader(string(replies)); err == nil && rest.Len() > 0; {
			testrig.Must(ber.ReadPacket(rest))(t)
		}
		if log := s.Log(); strings.Contains(log[max(len(log)-20_000, 0):], "panic") {
			t.Fatal(log)
		}
	})
}
