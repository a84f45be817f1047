package demo

import (
	"bytes"
	"context"
	"database/sql"
	_ "embed"
	"encoding/json"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"

	"github.com/realmkeep/realmkeep/internal/passhash"
	"github.com/realmkeep/realmkeep/policies"
)

var (
	//go:embed people.passwd
	peopleFile string
	//go:embed staff.sql
	staffScript string
)

type object = map[string]any

// fill makes the user stores, and sets the service up through its own API, as an operator would.
func fill(ctx context.Context, service http.Handler, folder string, t tour) error {
	people, staff := filepath.Join(folder, "people.passwd"), filepath.Join(folder, "staff.db")
	if err := writeStores(ctx, people, staff, t.UserPassword); err != nil {
		return err
	}
	c := &client{ctx: ctx, service: service}
	c.post("/auth", object{"username": "admin", "password": t.AdminPassword})
	c.post("/resolver/people", object{"type": "passwdresolver", "fileName": people})
	c.post("/resolver/staff", object{
		"type": "sqlresolver", "Driver": "sqlite", "Database": staff, "Table": "staff", "Editable": true,
		"Map": `{"userid": "id", "username": "login", "password": "hash", "givenname": "first_name", "surname": "last_name", "email": "mail", "phone": "phone"}`,
	})
	c.post("/resolver/visitors", object{"type": "localresolver"})
	c.post("/realm/campus", object{"resolvers": "staff, people", "priority.staff": 1, "priority.people": 2})
	c.post("/realm/guests", object{"resolvers": "visitors"})
	c.post("/user/", object{
		"resolver": "visitors", "user": "noor", "givenname": "Noor", "surname": "Haddad", "email": "noor@example.org", "password": t.UserPassword,
	})
	var bodies []object
	if err := json.Unmarshal([]byte(policies.DemoPolicies), &bodies); err != nil {
		return err
	}
	for _, body := range bodies {
		c.post(fmt.Sprint("/policy/", body["name"]), body)
	}
	c.post("/user/attribute", object{"user": "mira", "key": "department", "value": "library"})
	c.post("/group/library", object{})
	c.post("/group/library/members", object{"users": "mira, jonas"})
	return c.err
}

func writeStores(ctx context.Context, people, staff, password string) error {
	hash, err := passhash.Bcrypt.Hash(ctx, password)
	if err != nil {
		return err
	}
	if err := os.WriteFile(people, []byte(strings.ReplaceAll(peopleFile, "HASH", hash)), 0o600); err != nil {
		return err
	}
	db, err := sql.Open("sqlite", staff)
	if err != nil {
		return err
	}
	defer db.Close()
	if _, err := db.ExecContext(ctx, staffScript); err != nil {
		return err
	}
	_, err = db.ExecContext(ctx, `UPDATE staff SET hash = ?`, hash)
	return err
}

// client calls the service in process. After a failure it does nothing, and keeps the error.
type client struct {
	ctx     context.Context
	service http.Handler
	token   string
	err     error
}

func (c *client) post(path string, body object) {
	if c.err != nil {
		return
	}
	var encoded []byte
	if encoded, c.err = json.Marshal(body); c.err != nil {
		return
	}
	request, reply := httptest.NewRequestWithContext(c.ctx, http.MethodPost, path, bytes.NewReader(encoded)), httptest.NewRecorder()
	request.RemoteAddr = "127.0.0.1:0"
	request.Header.Set("Authorization", c.token)
	if c.service.ServeHTTP(reply, request); reply.Code != http.StatusOK {
		c.err = fmt.Errorf("POST %s: %s", path, reply.Body)
	} else if path == "/auth" {
		var login struct {
			Result struct{ Value struct{ Token string } }
		}
		c.err = json.Unmarshal(reply.Body.Bytes(), &login)
		c.token = login.Result.Value.Token
	}
}
