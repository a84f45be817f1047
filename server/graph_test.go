package server_test

import (
	"net/url"
	"strings"
	"testing"
)

const graphDora = `{"id": "$text", "displayName": "Dora Ødegård", "mail": "dora@example.org", "onPremisesSamAccountName": "dora", "givenName": "Dora", "surname": "Ødegård"}`

func graphError(code string) string { return `{"error": {"code": "` + code + `", "message": "$text"}}` }

func TestGraphUsers(t *testing.T) {
	s := campus(t, allDialects)
	dora := basic(s.Client, "dora", "dora-Secret-2026")
	id := decode[JSON](exchange(dora, "GET"+graph+"/me", nil, 200, graphDora))["id"].(string)
	exchange(dora, "GET"+graph+"/users", nil, 200, `{"value": [`+graphDora+`]}`)
	exchange(s.Client, "GET"+graph+"/users/"+id, nil, 200, graphDora)
	exchange(s.Client, "GET"+graph+"/users/daemon?$select=id&$expand=drive", nil, 200,
		`{"id": "$text", "displayName": "daemon", "mail": "", "onPremisesSamAccountName": "daemon"}`)

	nia := JSON{"displayName": "Nia N", "mail": "nia@example.org", "onPremisesSamAccountName": "nia", "passwordProfile": JSON{"password": newPassword}}
	const shown = `{"id": "$text", "displayName": "Nia N", "mail": "nia@example.org", "onPremisesSamAccountName": "nia"}`
	id = decode[JSON](exchange(s.Client, "POST"+graph+"/users", nia, 201, shown))["id"].(string)
	s.Login("nia", newPassword)
	exchange(s.Client, "PATCH"+graph+"/users/"+id, JSON{"displayName": "Nia M", "mail": ""}, 200, strings.Replace(shown, "Nia N", "Nia M", 1))
	exchange(s.Client, "POST"+graph+"/users", JSON{"displayName": "A", "onPremisesSamAccountName": "anna"}, 409, graphError("nameAlreadyExists"))
	exchange(s.Client, "POST"+graph+"/users", JSON{"displayName": "A", "onPremisesSamAccountName": "a", "id": id}, 400, graphError("invalidRequest"))
	exchange(s.Client, "PATCH"+graph+"/users/anna", JSON{"mail": "a@example.org"}, 405, graphError("notAllowed"))
	exchange(dora, "DELETE"+graph+"/users/dora", nil, 403, graphError("accessDenied"))
	exchange(s.Client, "DELETE"+graph+"/users/"+id, nil, 204, "")
	exchange(s.Client, "GET"+graph+"/users/"+id, nil, 404, graphError("itemNotFound"))
	exchange(s.As(""), "GET"+graph+"/me", nil, 401, graphError("unauthenticated"))
}

func TestGraphGroups(t *testing.T) {
	s := campus(t, allDialects)
	const choir, withDora = `{"id": "$text", "displayName": "Choir"}`, `{"id": "$text", "displayName": "Choir", "members": [` + graphDora + `]}`
	group := graph + "/groups/" + decode[JSON](exchange(s.Client, "POST"+graph+"/groups", JSON{"displayName": "Choir"}, 201, choir))["id"].(string)
	dora := decode[JSON](s.OK("GET" + graph + "/users/dora"))["id"].(string)
	const users = "https://cloud.invalid/graph/v1.0/users/"
	for range 2 {
		exchange(s.Client, "POST"+group+"/members/$ref", JSON{"@odata.id": users + dora}, 204, "")
	}
	exchange(s.Client, "PATCH"+group, JSON{"displayName": "Lost", "members@odata.bind": []string{users + "anna", users + "nobody"}}, 404, graphError("itemNotFound"))
	exchange(s.Client, "GET"+graph+"/groups", nil, 200, `{"value": [`+choir+`]}`)
	exchange(s.Client, "GET"+graph+"/groups?%24expand=members", nil, 200, `{"value": [`+withDora+`]}`)
	exchange(s.Client, "GET"+group, nil, 200, choir)
	exchange(s.Client, "GET"+group+"?$expand=members", nil, 200, withDora)
	exchange(s.Client, "GET"+group+"/members", nil, 200, `[`+graphDora+`]`)
	exchange(s.Client, "GET"+graph+"/users/dora?$expand=memberOf", nil, 200, `{"memberOf": [`+choir+`], "...": true}`)
	exchange(s.Client, "PATCH"+group, JSON{"members@odata.bind": []string{users + "anna", users + "bo"}}, 204, "")
	for range 2 {
		exchange(s.Client, "DELETE"+group+"/members/"+dora+"/%24ref", nil, 204, "")
	}
	s.OK("GET"+group+"/members").Says("anna", "bo").Lacks("dora")
	exchange(s.Client, "DELETE"+group, nil, 204, "")
	exchange(s.Client, "GET"+graph+"/groups", nil, 200, `{"value": []}`)
}

func TestGraphQueryOptions(t *testing.T) {
	s := campus(t, allDialects)
	s.OK("POST /group/choir")
	s.OK("POST /group/choir/members?users=anna,emil")
	member := "memberOf/any(m:m/id eq '" + decode[JSON](s.OK("GET" + graph + "/groups/choir"))["id"].(string) + "')"
	for query, want := range map[string]string{
		"":                                 "dora emil e_il sam fay@example.org daemon anna bo carla.m sam",
		`$search="ØDEG"`:                   "dora",
		`$search="displayName:ØDEG"`:       "dora",
		`$search="Mail:dora@"`:             "dora",
		`$search="mail:ØDEG"`:              "",
		"$search=m&$orderby=mail desc":     "sam sam fay@example.org emil e_il dora bo anna daemon carla.m",
		"$filter=" + member:                "emil anna",
		"$filter=contains(surname,'o''n')": "emil",
		"$filter=startswith(mail,'bo') or startswith(mail,'a') and " + member:   "anna bo",
		"$filter=(startswith(mail,'bo') or startswith(mail,'a')) and " + member: "anna",
	} {
		for _, top := range []string{"", "&$top=3"} {
			var names []string
			for link := s.URL + graph[1:] + "/users?" + query + top; link != ""; {
				page := decode[struct {
					Value []struct{ OnPremisesSamAccountName string }
					Next  string `json:"@odata.nextLink"`
				}](s.OK("GET " + strings.TrimPrefix(link, s.URL)))
				for _, user := range page.Value {
					names = append(names, user.OnPremisesSamAccountName)
				}
				link = page.Next
			}
			if got := strings.Join(names, " "); got != want {
				t.Errorf("%s%s: got %q", query, top, got)
			}
		}
	}
	for _, search := range []string{`"shoe:a"`, `"displayName:a" OR "mail:a"`} {
		exchange(s.Client, "GET"+graph+"/users?$search="+url.QueryEscape(search), nil, 501, graphError("notSupported"))
	}
	for _, list := range []string{"/users?", "/users?$top=1&", "/groups?", "/groups?$top=1&"} {
		exchange(s.Client, "GET"+graph+list+"$skiptoken=nonsense", nil, 400, graphError("invalidRequest"))
	}
	for _, filter := range []string{"mail ne 'a'", "not contains(mail,'a')", "contains(shoe,'a')", "contains(mail,'a') x", strings.Repeat("(", 3000)} {
		exchange(s.Client, "GET"+graph+"/users?$filter="+url.QueryEscape(filter), nil, 501, graphError("notSupported"))
	}
}
