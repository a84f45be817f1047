package ldap

import (
	"context"
	"encoding/base64"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/realmkeep/realmkeep/internal/sid"

	"github.com/go-ldap/ldap/v3"
	"github.com/google/uuid"

	"github.com/realmkeep/realmkeep/internal/text"
	"github.com/realmkeep/realmkeep/resolver"
)

const (
	anyEntry     = "(objectClass=*)"
	noAttributes = "1.1"
	attrGUID     = "objectguid"
	attrSID      = "objectsid"
)

// alwaysBinary are attributes whose bytes may happen to be valid text.
var alwaysBinary = []string{attrSID, "sidhistory", "jpegphoto", "thumbnailphoto", "guid", "ms-ds-consistencyguid"}

// sidAttributes hold Windows' security identifiers.
var sidAttributes = []string{attrSID, "sidhistory"}

// entry holds raw values by lower-case attribute name.
type entry struct {
	dn     string
	values map[string][]string
}

// complete reads to their end the attributes that Active Directory sends in ranges, as "member;range=0-1499".
func (c *conn) complete(ctx context.Context, found sentEntry) (*entry, error) {
	e := &entry{dn: found.dn, values: make(map[string][]string, len(found.attributes))}
	for pending := found.attributes; len(pending) > 0; pending = pending[1:] {
		name, span, ranged := strings.Cut(strings.ToLower(pending[0].name), ";range=")
		if earlier := e.values[name]; earlier != nil {
			e.values[name] = append(earlier, pending[0].values...)
		} else {
			e.values[name] = pending[0].values
		}
		if !ranged || strings.HasSuffix(span, "-*") {
			continue
		}
		_, end, _ := strings.Cut(span, "-")
		last, err := strconv.Atoi(end)
		if err != nil || len(pending[0].values) == 0 {
			return nil, &resolver.UnavailableError{Reason: "the directory sent a range of " + name + " that cannot be continued"}
		}
		rest := fmt.Sprintf("%s;range=%d-*", name, last+1)
		more, err := c.search(ctx, &ldap.SearchRequest{BaseDN: e.dn, Filter: anyEntry, Attributes: []string{rest}})
		if err != nil {
			return nil, err
		}
		for _, continued := range more.entries {
			pending = append(pending, continued.attributes...)
		}
	}
	return e, nil
}

func (e *entry) first(attribute string) string {
	if values := e.values[attribute]; len(values) > 0 {
		return values[0]
	}
	return ""
}

// texts returns an attribute's values as the API shows them.
func (e *entry) texts(attribute string) []string {
	if attribute == attrDN {
		return []string{e.dn}
	}
	texts := make([]string, len(e.values[attribute]))
	for i, raw := range e.values[attribute] {
		texts[i] = display(attribute, raw)
	}
	return texts
}

func (e *entry) text(attribute string) string {
	if attribute == attrDN {
		return e.dn
	}
	return display(attribute, e.first(attribute))
}

func display(attribute, raw string) string {
	if slices.Contains(sidAttributes, attribute) {
		if shown, ok := sid.Format(raw); ok {
			return shown
		}
	}
	switch {
	case attribute == attrGUID && len(raw) == len(uuid.UUID{}):
		return swapGUID(uuid.UUID([]byte(raw))).String()
	case !text.Storable(raw) || slices.Contains(alwaysBinary, attribute) || strings.HasSuffix(attribute, ";binary"):
		return base64.StdEncoding.EncodeToString([]byte(raw))
	}
	return raw
}

// rawForms undoes display. It returns every stored value that would be shown as this text.
func rawForms(attribute, shown string) []string {
	if attribute == attrGUID {
		id, err := uuid.Parse(shown)
		if err != nil {
			return nil
		}
		id = swapGUID(id)
		return []string{string(id[:])}
	}
	if raw, isSID := sid.Parse(shown); isSID && slices.Contains(sidAttributes, attribute) {
		return []string{raw}
	}
	var forms []string
	if display(attribute, shown) == shown {
		forms = append(forms, shown)
	}
	if raw, err := base64.StdEncoding.DecodeString(shown); err == nil && display(attribute, string(raw)) == shown {
		forms = append(forms, string(raw))
	}
	return forms
}

// swapGUID converts either way: Active Directory stores the first three groups little-endian.
func swapGUID(id uuid.UUID) uuid.UUID {
	slices.Reverse(id[0:4])
	slices.Reverse(id[4:6])
	slices.Reverse(id[6:8])
	return id
}

// isUser reports whether the entry has the name and the id that a user needs.
func (s *settings) isUser(e *entry) bool {
	return e != nil && e.text(s.logins[0]) != "" && e.text(s.idAttr) != ""
}

func (s *settings) user(e *entry) resolver.User {
	user := resolver.User{
		ID: e.text(s.idAttr), Name: e.text(s.logins[0]), Ref: e.dn,
		State: stateOf(e), PasswordStamp: stampOf(e), Fields: make(resolver.Fields, len(s.schema.Fields)),
	}
	if names := s.loginNames(e); len(names) > 1 {
		user.OtherNames = names[1:]
	}
	for name, field := range s.schema.Fields {
		if field.List {
			user.Fields[name] = resolver.List(e.texts(field.Source)...)
		} else {
			user.Fields[name] = resolver.Text(e.text(field.Source))
		}
	}
	return user
}

// derivedAttributes are kept by the server.
var derivedAttributes = []string{
	attrMemberOf, "ismemberof", attrGUID, attrSID, "entryuuid", "nsuniqueid", "entrydn", "distinguishedname",
	"createtimestamp", "modifytimestamp", "whencreated", "whenchanged", "lastlogontimestamp",
}
