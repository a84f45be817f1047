package ldap

import (
	"cmp"
	"crypto/tls"
	"net"
	"net/url"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/go-ldap/ldap/v3"

	"github.com/realmkeep/realmkeep/resolver"
	"github.com/realmkeep/realmkeep/resolver/internal/backend"
)

// settings holds attribute names in lower case, since LDAP ignores theirs.
type settings struct {
	link   linkSettings
	schema resolver.Schema

	base    string
	baseDN  *ldap.DN
	scope   int
	filter  string
	logins  []string
	idAttr  string
	fetched []string // every attribute that a User is made from

	// readsGroups says that some field shows memberOf.
	readsGroups  bool
	nestedGroups bool
	groupBase    string
	groupBaseDN  *ldap.DN

	objectClasses []string
	dnTemplate    string
}

// linkSettings say how to reach the directory.
type linkSettings struct {
	urls             []*url.URL
	bindDN, password string
	startTLS, verify bool
	caFile           string
	tlsVersion       uint16
	timeout          time.Duration
	strategy         string
	rounds           int
	skip             time.Duration
	poolSize         int
}

const (
	attrDN       = "dn"
	attrMemberOf = "memberof"
)

// Names only: an OID could smuggle in a password attribute.
var attributeSyntax = regexp.MustCompile(`^[a-z][a-z0-9_-]*(;[a-z0-9-]+)*$`)

var passwordAttributes = []string{
	"userpassword", "unicodepwd", "authpassword", "unixuserpassword", "pwdhistory", "passwordhistory",
	"sambantpassword", "sambalmpassword", "sambapasswordhistory", "ntpwdhistory", "lmpwdhistory", "dbcspwd",
	"supplementalcredentials", "krbprincipalkey", "krb5key", "ipanthash", "ms-mcs-admpwd", "mslaps-password",
}

func parseSettings(raw resolver.Settings) (settings, error) {
	r := backend.NewReader(raw)
	s := readSettings(r)
	return s, r.Err()
}

var scopes = map[string]int{"SUBTREE": ldap.ScopeWholeSubtree, "LEVEL": ldap.ScopeSingleLevel, "BASE": ldap.ScopeBaseObject}

func readSettings(r *backend.Reader) settings {
	s := settings{
		link:          readLink(r),
		base:          r.Text("LDAPBASE"),
		filter:        readFilter(r),
		nestedGroups:  r.Bool("NESTED_GROUPS", false),
		objectClasses: r.List("OBJECT_CLASSES"),
		dnTemplate:    r.Text("DN_TEMPLATE"),
		scope:         scopes[r.Choice("SCOPE", "SUBTREE", "LEVEL", "BASE")],
	}
	if s.base == "" && !isGlobalCatalog(s.link.urls) {
		r.Failf("LDAPBASE is required, except on the global catalog's port 3268 or 3269")
	}
	var err error
	if s.baseDN, err = ldap.ParseDN(s.base); err != nil {
		r.Failf("LDAPBASE is not a distinguished name")
	} else {
		s.groupBase = cmp.Or(r.Text("GROUP_BASE"), domainOf(s.baseDN))
	}
	if s.groupBaseDN, err = ldap.ParseDN(s.groupBase); err != nil {
		r.Failf("GROUP_BASE is not a distinguished name")
	}
	if _, err := ldap.ParseDN(fillTemplate(s.dnTemplate, "dc=x", "x", "x", "x")); err != nil {
		r.Failf("DN_TEMPLATE is not a distinguished name such as uid=<username>,<basedn>")
	}
	r.Required("LOGINNAMEATTRIBUTE")
	for _, name := range r.List("LOGINNAMEATTRIBUTE") {
		s.logins = append(s.logins, readAttribute(r, "LOGINNAMEATTRIBUTE", name))
	}
	if len(s.logins) == 0 && r.Text("LOGINNAMEATTRIBUTE") != "" {
		r.Failf("LOGINNAMEATTRIBUTE names no attribute")
	}
	s.idAttr = readAttribute(r, "UIDTYPE", cmp.Or(r.Text("UIDTYPE"), attrDN))
	s.schema = resolver.Schema{
		Fields:   s.readFields(r),
		Editable: r.Bool("EDITABLE", false),
		Limit:    r.Int("SIZELIMIT", 500, 0),
		CacheFor: r.Seconds("CACHE_TIMEOUT", 2*time.Minute, 0),
	}
	if len(s.logins) > 0 {
		s.schema.NameSource = s.logins[0]
	}
	s.fetched = slices.Concat(s.logins, []string{s.idAttr, attrGUID}, stateAttributes)
	for _, field := range s.schema.Fields {
		s.fetched = append(s.fetched, field.Source)
	}
	s.readsGroups = slices.Contains(s.fetched, attrMemberOf)
	if s.readsGroups {
		s.fetched = append(s.fetched, attrSID, attrPrimaryGroup)
	}
	slices.Sort(s.fetched)
	s.fetched = slices.DeleteFunc(slices.Compact(s.fetched), func(name string) bool { return name == attrDN })
	return s
}

func (s *settings) readFields(r *backend.Reader) map[string]resolver.Field {
	lists := []string{"mobile"}
	if r.Text("MULTIVALUEATTRIBUTES") != "" {
		lists = r.List("MULTIVALUEATTRIBUTES")
	}
	mapped := r.FieldMap("USERINFO")
	password := strings.ToLower(mapped["password"])
	fields := map[string]resolver.Field{}
	for field, name := range mapped {
		if field == "password" || field == resolver.FieldName || field == resolver.FieldID {
			continue
		}
		source := readAttribute(r, "USERINFO", name)
		fields[field] = resolver.Field{
			Source:   source,
			List:     slices.Contains(lists, field),
			Login:    slices.Contains(s.logins, source),
			Derived:  slices.Contains(derivedAttributes, source),
			ReadOnly: source == attrDN || source == s.idAttr && !slices.Contains(s.logins, source),
		}
		if baseName(source) == password {
			r.Failf("USERINFO gives the password's attribute to %q too, which would show it", field)
		}
	}
	if s.idAttr == password || slices.Contains(s.logins, password) {
		r.Failf("the password's attribute cannot be the id or a login name")
	}
	return fields
}

func readAttribute(r *backend.Reader, setting, name string) string {
	lower := strings.ToLower(name)
	if !attributeSyntax.MatchString(lower) {
		r.Failf("%s: %q is not the name of an attribute", setting, name)
	} else if slices.Contains(passwordAttributes, baseName(lower)) {
		r.Failf("%s: %s holds passwords and cannot be shown", setting, name)
	}
	return lower
}

// baseName drops options such as ";binary".
func baseName(attribute string) string {
	name, _, _ := strings.Cut(attribute, ";")
	return name
}

// readFilter also takes filters in a row, such as (a=1)(b=2), which eduMFA's presets use.
func readFilter(r *backend.Reader) string {
	filter := r.Text("LDAPSEARCHFILTER")
	if filter == "" {
		return "(objectClass=*)"
	}
	if !strings.HasPrefix(filter, "(") {
		filter = "(" + filter + ")"
	}
	filter = withoutBlanks(filter)
	if _, err := ldap.CompileFilter(filter); err != nil { // Each level costs time in every search.
		filter = "(&" + filter + ")"
	}
	if _, err := ldap.CompileFilter(filter); err != nil {
		r.Failf("LDAPSEARCHFILTER is not an LDAP filter such as (objectClass=inetOrgPerson)")
	}
	return filter
}

var (
	blanksAtBrackets = regexp.MustCompile(`\s*([()])\s*`)
	blanksAtOperator = regexp.MustCompile(`\(([\w.;:-]+)\s*([<>~:]?=)\s*`)
)

// withoutBlanks takes out the blanks and line breaks that lay a filter out. Those within a value stay.
func withoutBlanks(filter string) string {
	return blanksAtOperator.ReplaceAllString(blanksAtBrackets.ReplaceAllString(filter, "$1"), "($1$2")
}

func readLink(r *backend.Reader) linkSettings {
	link := linkSettings{
		urls:     readURLs(r),
		bindDN:   r.Text("BINDDN"),
		password: r.Raw("BINDPW"),
		startTLS: r.Bool("START_TLS", false),
		verify:   r.Bool("TLS_VERIFY", true),
		caFile:   r.Text("TLS_CA_FILE"),
		timeout:  r.Seconds("TIMEOUT", 5*time.Second, time.Millisecond),
		strategy: r.Choice("SERVERPOOL_STRATEGY", roundRobin, "FIRST", random),
		rounds:   min(r.Int("SERVERPOOL_ROUNDS", 2, 1), 10),
		skip:     r.Seconds("SERVERPOOL_SKIP", 30*time.Second, 0),
		poolSize: r.Int("POOL_SIZE", 10, 1),
	}
	if r.Choice("AUTHTYPE", "Simple", "Anonymous") == "Anonymous" {
		link.bindDN = ""
	}
	switch r.Text("TLS_VERSION") {
	case "", "2":
	case "5":
		link.tlsVersion = tls.VersionTLS12
	default:
		r.Failf("TLS_VERSION %q is not supported; use 2 for TLS 1.2 or later, or 5 for exactly 1.2", r.Text("TLS_VERSION"))
	}
	return link
}

func readURLs(r *backend.Reader) []*url.URL {
	var urls []*url.URL
	for _, item := range strings.Fields(strings.Join(r.List("LDAPURI"), " ")) {
		if !strings.Contains(item, "://") {
			item = "ldap://" + item
		}
		parsed, err := url.Parse(item)
		if err != nil || parsed.Hostname() == "" || parsed.User != nil || defaultPorts[parsed.Scheme] == "" {
			r.Failf("LDAPURI must hold addresses such as ldaps://host:636, separated by commas")
			return nil
		}
		host := net.JoinHostPort(strings.ToLower(parsed.Hostname()), cmp.Or(parsed.Port(), defaultPorts[parsed.Scheme]))
		urls = append(urls, &url.URL{Scheme: parsed.Scheme, Host: host})
	}
	if len(urls) == 0 {
		r.Failf("LDAPURI is required")
	}
	return urls
}

var defaultPorts = map[string]string{"ldap": "389", "ldaps": "636"}

func isGlobalCatalog(urls []*url.URL) bool {
	isOther := func(u *url.URL) bool { return u.Port() != "3268" && u.Port() != "3269" }
	return len(urls) > 0 && !slices.ContainsFunc(urls, isOther)
}

func serverNames(raw resolver.Settings) []string {
	var names []string
	for _, address := range readURLs(backend.NewReader(raw)) {
		names = append(names, address.String())
	}
	return names
}

// domainOf returns the dc= part that a DN ends in, or the whole DN if it has none.
func domainOf(dn *ldap.DN) string {
	start := len(dn.RDNs)
	for start > 0 && strings.EqualFold(dn.RDNs[start-1].Attributes[0].Type, "dc") {
		start--
	}
	if start == len(dn.RDNs) {
		start = 0
	}
	return (&ldap.DN{RDNs: dn.RDNs[start:]}).String()
}
