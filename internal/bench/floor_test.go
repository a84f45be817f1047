package bench

import (
	"database/sql"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/go-ldap/ldap/v3"
	"github.com/gorilla/mux"

	"github.com/realmkeep/realmkeep/internal/testrig"
	"github.com/realmkeep/realmkeep/resolver"
)

// The floor is a bare mux handler, in a process of its own, that reads the stores with the same libraries
// and pool sizes. It has no login, policy, custom attributes, audit, metrics or log, and none of our code.

const floorVariable = "RUN_AS_FLOOR"

type floorSettings struct {
	Address, Folder string
	Stores          map[string]resolver.Settings
}

func startFloor(t testing.TB, s stores) target {
	settings := floorSettings{testrig.FreeAddress(t), t.TempDir(), s.settings}
	testrig.Start(t, settings.Address, func() *exec.Cmd {
		cmd := exec.Command(testrig.Must(os.Executable())(t))
		cmd.Env = append(os.Environ(), floorVariable+"="+string(testrig.Must(json.Marshal(settings))(t)))
		return cmd
	})
	return target{address: settings.Address}
}

type floorUser struct {
	Name        string `json:"username"`
	ID          string `json:"userid"`
	GivenName   string `json:"givenname"`
	Surname     string `json:"surname"`
	Email       string `json:"email"`
	Mobile      string `json:"mobile"`
	Phone       string `json:"phone"`
	Description string `json:"description"`
}

// floorStore finds a user, or for "" the first listSize.
type floorStore func(name string) ([]floorUser, error)

func runFloor(encoded string) error {
	var settings floorSettings
	if err := json.Unmarshal([]byte(encoded), &settings); err != nil {
		return err
	}
	flat, flatErr := floorFile(settings.Stores["flat"]["fileName"])
	table, tableErr := floorTable(settings.Stores["sql"]["Database"])
	directory, directoryErr := floorDirectory(settings.Stores["ldap"])
	commit, commitErr := floorCommit(filepath.Join(settings.Folder, "floor.db"))
	if err := errors.Join(flatErr, tableErr, directoryErr, commitErr); err != nil {
		return err
	}
	byKind, router := map[string]floorStore{"flat": flat, "sql": table, "ldap": directory}, mux.NewRouter()
	handle := func(w http.ResponseWriter, r *http.Request) {
		query := r.URL.Query()
		users, err := byKind[query.Get("realm")](query.Get("user"))
		if err == nil && r.Method == http.MethodPost {
			_, err = commit.Exec(users[0].ID, query.Get("key"), query.Get("value"))
		}
		if err != nil {
			http.Error(w, err.Error(), http.StatusInternalServerError)
			return
		}
		w.Header().Set("Content-Type", "application/json")
		_ = json.NewEncoder(w).Encode(users) // The load checks each reply.
	}
	for _, path := range []string{"/user/", "/user/editable_attributes/", "/user/attribute"} {
		router.HandleFunc(path, handle)
	}
	return http.ListenAndServe(settings.Address, router)
}

func floorFile(path string) (floorStore, error) {
	content, err := os.ReadFile(path)
	var all []floorUser
	byName := map[string]int{}
	for line := range strings.Lines(string(content)) {
		fields := strings.Split(line, ":")
		gecos := strings.Split(fields[4], ",")
		given, surname, _ := strings.Cut(gecos[0], " ")
		byName[fields[0]], all = len(all), append(all, floorUser{fields[0], fields[2], given, surname, gecos[4], gecos[2], gecos[3], fields[4]})
	}
	return func(name string) ([]floorUser, error) {
		if name == "" {
			return all[:listSize], nil
		}
		return all[byName[name]:][:1], nil
	}, err
}

func floorTable(path string) (floorStore, error) {
	db, err := sql.Open("sqlite", "file:"+url.PathEscape(path)+"?mode=ro")
	if err != nil {
		return nil, err
	}
	db.SetMaxOpenConns(5)
	db.SetMaxIdleConns(5)
	const selectUsers = `SELECT login, id, given, sur, mail, cell, tel, note FROM users `
	one, oneErr := db.Prepare(selectUsers + `WHERE login = ?`)
	list, listErr := db.Prepare(selectUsers + `ORDER BY id LIMIT ?`)
	return func(name string) (users []floorUser, err error) {
		statement, argument := one, any(name)
		if name == "" {
			statement, argument = list, listSize
		}
		rows, err := statement.Query(argument)
		if err != nil {
			return nil, err
		}
		defer rows.Close()
		for rows.Next() {
			var u floorUser
			if err := rows.Scan(&u.Name, &u.ID, &u.GivenName, &u.Surname, &u.Email, &u.Mobile, &u.Phone, &u.Description); err != nil {
				return nil, err
			}
			users = append(users, u)
		}
		return users, rows.Err()
	}, errors.Join(oneErr, listErr)
}

func floorDirectory(settings resolver.Settings) (floorStore, error) {
	pool := make(chan *ldap.Conn, 10)
	for range cap(pool) {
		conn, err := ldap.DialURL(settings["LDAPURI"])
		if err == nil {
			err = conn.Bind(settings["BINDDN"], settings["BINDPW"])
		}
		if err != nil {
			return nil, err
		}
		pool <- conn
	}
	return func(name string) (users []floorUser, err error) {
		conn, pattern := <-pool, ldap.EscapeFilter(name)
		defer func() { pool <- conn }()
		if name == "" {
			pattern = "*"
		}
		result, err := conn.Search(&ldap.SearchRequest{
			BaseDN: settings["LDAPBASE"], Scope: ldap.ScopeWholeSubtree, Filter: fmt.Sprintf("(&%s(uid=%s))", settings["LDAPSEARCHFILTER"], pattern),
			Attributes: []string{"uid", "entryUUID", "givenName", "sn", "mail", "mobile", "telephoneNumber", "description"}, SizeLimit: listSize,
		})
		if err != nil && !ldap.IsErrorWithCode(err, ldap.LDAPResultSizeLimitExceeded) {
			return nil, err
		}
		for _, e := range result.Entries {
			get := e.GetAttributeValue
			users = append(users, floorUser{get("uid"), get("entryUUID"), get("givenName"), get("sn"), get("mail"), get("mobile"), get("telephoneNumber"), get("description")})
		}
		return users, nil
	}, nil
}

// floorCommit returns a statement that is one synced commit.
func floorCommit(path string) (*sql.Stmt, error) {
	db, err := sql.Open("sqlite", "file:"+url.PathEscape(path)+"?_journal_mode=WAL&_synchronous=FULL")
	if err != nil {
		return nil, err
	}
	db.SetMaxOpenConns(1)
	if _, err := db.Exec(`CREATE TABLE attributes (user_id TEXT, name TEXT, value TEXT, PRIMARY KEY (user_id, name))`); err != nil {
		return nil, err
	}
	return db.Prepare(`INSERT INTO attributes VALUES (?, ?, ?) ON CONFLICT DO UPDATE SET value = excluded.value`)
}
