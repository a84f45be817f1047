package server_test

import (
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"strings"
	"testing"

	gitlab "gitlab.com/gitlab-org/api/client-go"

	"github.com/realmkeep/realmkeep/internal/testrig"
)

const gitlabMessage = `{"message": "$text"}`

func TestGitLabV3(t *testing.T) {
	s := campus(t, allDialects)
	admin := s.As("").With("PRIVATE-TOKEN", apiToken(s.Client).Token)
	form := url.Values{
		"email": {"nia@example.org"}, "password": {newPassword}, "username": {"nia"}, "name": {"Nia N"}, "skype": {"s"}, "linkedin": {"l"},
		"twitter": {"t"}, "projects_limit": {"7"}, "extern_uid": {"n.n"}, "provider": {"sso"},
	}
	const fields = `"id": "$id", "username": "nia", "email": "nia@example.org", "name": "Nia N", "state": "active", "created_at": "$text",
		"bio": null, "skype": "s", "linkedin": "l", "twitter": "t", "website_url": null, "extern_uid": "n.n", "provider": "sso",
		"identities": [{"provider": "sso", "extern_uid": "n.n"}], "theme_id": null, "color_scheme_id": null, "projects_limit": 7`
	const shown = "{" + fields + "}"
	user := fmt.Sprint(" /api/v3/users/", decode[JSON](exchange(admin, "POST /api/v3/users", form, 201, shown))["id"])
	exchange(admin, "POST /api/v3/users", form, 404, gitlabMessage)
	exchange(admin, "POST /api/v3/users", url.Values{"username": {"x"}}, 400, gitlabMessage)
	exchange(admin, "GET"+user, nil, 200, shown)
	exchange(admin, "GET /api/v3/users?extern_uid=n.n&provider=sso&active=true&shoe=1", nil, 200, "["+shown+"]")
	exchange(admin, "PUT"+user, JSON{"email": "ANNA@example.org"}, 404, gitlabMessage)
	for _, blank := range []string{"", " "} {
		exchange(admin, "PUT"+user, JSON{"email": blank}, 400, gitlabMessage)
	}

	token := apiToken(s.Login("nia", newPassword)).Token
	nia := s.As("").With("PRIVATE-TOKEN", token)
	exchange(s.As(""), "GET /api/v3/user?private_token="+token, nil, 200,
		"{"+fields+`, "private_token": "`+token+`", "is_admin": false, "can_create_group": null, "can_create_team": null, "can_create_project": null}`)
	exchange(admin, "GET /api/v3/user", nil, 200, `{"username": "admin", "is_admin": true, "...": true}`)
	exchange(admin, "PUT"+user, JSON{"bio": "Hello", "name": "Nia M"}, 200, `{"bio": "Hello", "name": "Nia M", "...": true}`)

	line := newKey()
	key := `{"id": 1, "title": "Laptop", "key": "` + line + `", "fingerprint": "$text", "created_at": "$text"}`
	exchange(nia, "POST /api/v3/user/keys", JSON{"title": "Laptop", "key": line}, 201, key)
	exchange(nia, "GET /api/v3/user/keys", nil, 200, "["+key+"]")
	exchange(nia, "GET /api/v3/user/keys/1", nil, 200, key)
	exchange(admin, "POST"+user+"/keys", JSON{"title": "Again", "key": line}, 404, gitlabMessage)
	exchange(admin, "POST"+user+"/keys", JSON{"title": "Desk", "key": newKey()}, 201, `{"id": 2, "...": true}`)
	for range 2 {
		exchange(nia, "DELETE /api/v3/user/keys/1", nil, 200, "")
	}
	exchange(admin, "DELETE"+user, nil, 200, `{"username": "nia", "...": true}`)
	exchange(admin, "DELETE"+user, nil, 200, "")

	page := s.As("").OK("GET /api/v3/users?page=2&per_page=4&x=a,b%3Bc&private_token=" + s.Token).Header
	if got := fmt.Sprint(page["X-Total"], page["X-Total-Pages"], page["X-Prev-Page"], page["X-Next-Page"]); got != "[10] [3] [1] [3]" ||
		strings.Count(page.Get("Link"), ",") != 3 || strings.Contains(page.Get("Link"), s.Token) {
		t.Errorf("the headers are %v", page)
	}
}

func TestGitLabsOwnClient(t *testing.T) {
	s := campus(t, allDialects)
	users := testrig.Must(gitlab.NewClient(apiToken(s.Client).Token, gitlab.WithBaseURL(s.URL)))(t).Users
	options := &gitlab.CreateUserOptions{Username: new("nia"), Name: new("Nia N"), Email: new("nia@example.org"), Password: new(newPassword)}
	nia, _, err := users.CreateUser(options)
	testrig.Check(t, err)
	if _, response, _ := users.CreateUser(options); response.StatusCode != http.StatusConflict {
		t.Errorf("a second one gets %d", response.StatusCode)
	}
	_, _, err = users.ModifyUser(nia.ID, &gitlab.ModifyUserOptions{Username: new("nina"), Bio: new("Hello")})
	testrig.Check(t, err)
	all := testrig.Must(gitlab.ScanAndCollect(func(page gitlab.PaginationOptionFunc) ([]*gitlab.User, *gitlab.Response, error) {
		return users.ListUsers(&gitlab.ListUsersOptions{ListOptions: gitlab.ListOptions{PerPage: 3}}, page)
	}))(t)
	if len(all) != 11 || all[5].ID != nia.ID || all[5].Username != "nina" || all[5].Bio != "Hello" {
		t.Fatalf("got %d users, and the sixth is %+v", len(all), all[5])
	}

	for range 3 {
		_, _, err := users.AddSSHKeyForUser(nia.ID, &gitlab.AddSSHKeyOptions{Title: new("t"), Key: new(newKey())})
		testrig.Check(t, err)
	}
	if _, response, _ := users.AddSSHKeyForUser(nia.ID, &gitlab.AddSSHKeyOptions{Title: new("t"), Key: new("nonsense")}); response.StatusCode != http.StatusBadRequest {
		t.Errorf("a bad key gets %d", response.StatusCode)
	}
	testrig.Must(users.DeleteSSHKeyForUser(nia.ID, 2))(t)
	keys := testrig.Must(gitlab.ScanAndCollect(func(page gitlab.PaginationOptionFunc) ([]*gitlab.SSHKey, *gitlab.Response, error) {
		return users.ListSSHKeysForUser(nia.ID, &gitlab.ListSSHKeysForUserOptions{ListOptions: gitlab.ListOptions{PerPage: 1}}, page)
	}))(t)
	_, othersErr := users.DeleteSSHKeyForUser(all[0].ID, 1)
	testrig.Must(users.DeleteUser(nia.ID))(t)
	if _, goneErr := users.DeleteUser(nia.ID); len(keys) != 2 || !errors.Is(othersErr, gitlab.ErrNotFound) || !errors.Is(goneErr, gitlab.ErrNotFound) {
		t.Errorf("got %d keys; another's key: %v; a deleted user: %v", len(keys), othersErr, goneErr)
	}
}

func TestGitLabFindsANamesOwnerAndNoNamesake(t *testing.T) {
	s := campus(t, allDialects)
	client := everyDoor(s.Client)
	s.OK("POST /user/?resolver=staff&user=anna&email=owner@example.org")
	s.OK("GET /user/?realm=campus&user=anna").Lists("anna anna")
	if found := loginsOn(client.OK("GET /api/v4/users?username=anna").Says("owner@example.org")); len(found) != 1 {
		t.Errorf("one name has %d users", len(found))
	}
	s.OK("PUT /user/state?user=anna&state=disabled")
	client.OK("GET /api/v4/users?username=anna&active=true").Lacks("anna")
}
