package server_test

import (
	"encoding/json"
	"fmt"
	"net/url"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/realmkeep/realmkeep/internal/testrig"
	"github.com/realmkeep/realmkeep/internal/testrig/apitest"
	"github.com/realmkeep/realmkeep/server"
)

// step is one line of a file in testdata/contract. Its README has the format.
type step struct {
	Note, Call, As, Keep string
	JSON                 json.RawMessage
	Form, Headers        map[string]string
	Status, Code         int
	Value, Detail        json.RawMessage
}

func contractFiles(t *testing.T) []string {
	t.Helper()
	files := testrig.Must(filepath.Glob("testdata/contract/*.jsonl"))(t)
	if len(files) != 9 {
		t.Fatalf("found the files %q", files)
	}
	return files
}

func TestContract(t *testing.T) {
	t.Parallel()
	for _, file := range contractFiles(t) {
		t.Run(filepath.Base(file), func(t *testing.T) {
			t.Parallel()
			replay(t, file, server.Config{})
		})
	}
}

func replay(t *testing.T, file string, config server.Config) {
	staff := testrig.NewSQLite(t)
	staff.Run(t, testrig.Fixture(t, "staff.sql"))
	folder := filepath.Dir(staff.Settings["Database"])
	testrig.WriteFile(t, folder, "people.passwd", testrig.Fixture(t, "people.passwd"))
	fill := strings.NewReplacer("${dir}/staff.db", staff.Settings["Database"], "${dir}", folder,
		"${ldap}", testrig.StartSlapd(t, testrig.SlapdOptions{}).URL, "${dead}", "ldap://"+testrig.FreeAddress(t))
	service, tokens, number := apitest.Start(t, config), map[string]string{}, 0
	service.Saw = newReplyChecker(t, service).saw
	for line := range strings.Lines(string(testrig.Must(os.ReadFile(file))(t))) {
		var s step
		testrig.Check(t, json.Unmarshal([]byte(fill.Replace(line)), &s))
		reply := s.send(service.As(tokens[s.As]))
		if number++; s.Keep != "" && reply.Status == 200 {
			tokens[s.Keep] = reply.Token()
		}
		if fault := s.check(t, reply); fault != "" {
			t.Errorf("line %d, %s (%s): %s\n%d %.700s", number, s.Call, s.Note, fault, reply.Status, reply.Body)
		}
	}
}

func (s step) send(client apitest.Client) apitest.Reply {
	for name, value := range s.Headers {
		client = client.With(name, value)
	}
	form := url.Values{}
	for name, value := range s.Form {
		form.Set(name, value)
	}
	if s.Form != nil {
		return client.Do(s.Call, form)
	}
	return client.Do(s.Call, string(s.JSON))
}

func (s step) check(t *testing.T, reply apitest.Reply) string {
	decode := func(raw []byte) (value any) {
		_ = json.Unmarshal(raw, &value) // What is no JSON matches nothing.
		return value
	}
	envelope := JSON{"id": 1.0, "jsonrpc": "2.0", "version": "$text", "result": JSON{"status": reply.Status < 400, "...": true}, "...": true}
	reply.Lacks("{SSHA", "$6$", "$5$", "$1$", "$2b$", "$P$", "$argon2", testrig.ServicePassword, `"password":`)
	switch t.Helper(); {
	case !fits(envelope, decode([]byte(reply.Body))) || reply.Header.Get("Content-Type") != "application/json":
		return "the reply is no envelope"
	case reply.Status != s.Status || s.Code != 0 && reply.Result.Error.Code != s.Code:
		return fmt.Sprintf("want HTTP %d with the code %d", s.Status, s.Code)
	case reply.Status >= 400 && reply.Result.Error.Message == "":
		return "the error has no message"
	case s.Value != nil && !fits(decode(s.Value), decode(reply.Result.Value)):
		return "want the value " + string(s.Value)
	case s.Detail != nil && !fits(decode(s.Detail), decode(reply.Detail)):
		return "want the detail " + string(s.Detail)
	}
	return ""
}

func fits(want, got any) bool {
	switch want := want.(type) {
	case map[string]any:
		object, ok := got.(map[string]any)
		for key, value := range want {
			if item, has := object[key]; key != "..." && (!has || !fits(value, item)) {
				return false
			}
		}
		return ok && (want["..."] != nil || len(want) == len(object))
	case []any:
		rest, ok := got.([]any)
		rest = slices.Clone(rest)
		for _, item := range want {
			i := slices.IndexFunc(rest, func(candidate any) bool { return fits(item, candidate) })
			if i < 0 {
				return false
			}
			rest = slices.Delete(rest, i, i+1)
		}
		return ok && len(rest) == 0
	}
	number, _ := got.(float64)
	text, _ := got.(string)
	return want == got || want == "$id" && number >= 1 || want == "$text" && text != ""
}
