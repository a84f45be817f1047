package server_test

import (
	"net/url"
	"strings"
	"testing"
)

func TestProfilesAPI(t *testing.T) {
	config := allDialects
	config.DialectRealm = "guests"
	s := campus(t, config)
	s.CloseAdminScope()
	c, nia := s.As("").With("apiToken", apiToken(s.Client).Token), " /api/v0/users/nia@example.org"
	form := url.Values{
		"username": {"nia@example.org"}, "displayName": {"Nia"}, "locale": {"nl"}, "roles": {"ROLE_B", "ROLE_A"},
		"attributes": {"urn:x:kind=student", "urn:x:dn=cn=a,dc=b", "urn:x:kind=member"},
	}
	const shown = `{"username": "nia@example.org", "displayName": "Nia", "locale": "nl", "roles": ["ROLE_B", "ROLE_A"],
		"attributes": [{"name": "urn:x:dn", "values": ["cn=a,dc=b"]}, {"name": "urn:x:kind", "values": ["student", "member"]}]}`
	exchange(c, "POST /api/v0/users", form, 201, shown).Says(`["student","member"]`, `["ROLE_B","ROLE_A"]`)
	exchange(c, "POST /api/v0/users", form, 409, gitlabMessage)
	exchange(c, "POST /api/v0/users", url.Values{"locale": {"nl"}}, 400, gitlabMessage)
	exchange(c, "PUT"+nia, nil, 204, "")
	exchange(c, "GET"+nia, nil, 200, shown)
	exchange(c, "PUT /api/v0/users/bare", nil, 204, "")
	exchange(c, "PUT /api/v0/users/other", form, 201, strings.Replace(shown, "nia@example.org", "other", 1))
	exchange(c, "PUT"+nia, url.Values{"attributes": {"city=Oslo"}, "roles": {""}}, 200,
		`{"username": "nia@example.org", "displayName": "Nia", "locale": "nl", "roles": [], "attributes": [{"name": "city", "values": ["Oslo"]}]}`)
	exchange(c, "PUT"+nia, url.Values{"attributes": {"no sign"}}, 400, gitlabMessage)
	exchange(c, "GET /api/v0/users", nil, 200, `{"users": ["nia@example.org", "bare", "other"]}`)

	const pending = `{"id": 1, "type": "ews", "username": "nia@example.org", "description": "nia@mail.example", "enabled": true, "status": "PENDING", "lastResync": null}`
	synced := strings.Replace(pending, `"PENDING", "lastResync": null`, `"OK", "lastResync": 1797835188000`, 1)
	link := url.Values{"username": {"nia@example.org"}, "type": {"ews"}, "provisioning_smtpAddress": {"nia@mail.example"}}
	exchange(c, "PUT /api/v0/synchronizations", link, 200, `{"synchronization": `+pending+`}`)
	exchange(c, "PUT /api/v0/synchronizations/1?status=OK&lastResync=1797835188000", nil, 200, `{"synchronization": `+synced+`}`)
	exchange(c, "POST /api/v0/synchronizations", link, 200, `{"synchronization": `+synced+`}`)
	for _, list := range []string{"GET /api/v0/synchronizations", "GET" + nia + "/synchronizations"} {
		exchange(c, list, nil, 200, `{"synchronizations": [`+synced+`]}`)
	}
	exchange(c, "DELETE /api/v0/synchronizations/1", nil, 400, gitlabMessage)
	for _, path := range []string{" /api/v0/synchronizations/1", nia + "/synchronizations/ews", nia + "/synchronizations"} {
		c.OK("PUT /api/v0/synchronizations", link)
		exchange(c, "DELETE"+path+"?unlinkMode=CLEANUP", nil, 204, "")
		exchange(c, "DELETE"+nia+"/synchronizations/ews?unlinkMode=UNLINK_ONLY", nil, 422, gitlabMessage)
	}
	s.OK("GET /audit/?info=unlinkMode CLEANUP*").Says(`"count":3,`)
	exchange(c, "DELETE"+nia, nil, 204, "")
	exchange(c, "DELETE"+nia, nil, 404, gitlabMessage)
	exchange(c, "GET"+nia, nil, 404, gitlabMessage)
}

func TestAPutCreatesWhomAPostWould(t *testing.T) {
	s, kim := helpdeskOf(t, "*, set_custom_user_attributes=:*: *", "conditions", condition("userinfo", "site", "equals", "north", "condition_is_false"))
	s.OK("POST /defaultrealm/campus")
	c := s.As("").With("apiToken", kim.Token)
	c.Do("PUT /api/v0/users/nia", url.Values{"attributes": {"site=north"}}).Want(201, 0)
	c.Do("PUT /api/v0/users/ole", url.Values{"attributes": {"site=south"}}).Want(403, 0)
	c.Do("PUT /api/v0/users/dora", url.Values{"attributes": {"site=north"}}).Want(403, 0)
}
