package transfer_test

import (
	"log/slog"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/realmkeep/realmkeep/internal/app"
	"github.com/realmkeep/realmkeep/internal/login"
	"github.com/realmkeep/realmkeep/internal/testrig"
	"github.com/realmkeep/realmkeep/internal/testrig/apitest"
	"github.com/realmkeep/realmkeep/internal/transfer"
	"github.com/realmkeep/realmkeep/internal/transfer/configfile"
	"github.com/realmkeep/realmkeep/server"
)

// host is the command line beside a running service.
type host struct {
	*apitest.Service
	t   *testing.T
	app *app.App
}

func start(t *testing.T) host {
	t.Helper()
	t.Parallel()
	s := apitest.Start(t, server.Config{})
	options := app.Options{Storage: app.Storage{DataDir: s.Config.DataDir}, Limits: login.DefaultLimits, Log: slog.New(slog.DiscardHandler)}
	opened := testrig.Must(app.Open(t.Context(), options, false))(t)
	t.Cleanup(func() { testrig.Check(t, opened.Close()) })
	return host{s, t, opened}
}

func (h host) try(content string, options ...transfer.Options) (*transfer.Report, error) {
	h.t.Helper()
	file := testrig.Must(configfile.Read(strings.NewReader(content), "", app.BuiltInTypes(nil)))(h.t)
	report, err := transfer.Import(h.t.Context(), h.app.Snapshots, file, append(options, transfer.Options{})[0])
	h.OK("GET /healthz/readyz") // The service catches up, as it would within a second anyway.
	return report, err
}

// imports fails the test unless the report has each of the texts.
func (h host) imports(content string, options transfer.Options, says ...string) *transfer.Report {
	h.t.Helper()
	report := testrig.Must(h.try(content, options))(h.t)
	all := ""
	for label, lines := range map[string][]string{"+": report.Added, "~": report.Changed, "-": report.Removed, "x": report.LeftOut, "!": report.Warnings} {
		for _, line := range lines {
			all += label + line + "\n"
		}
	}
	for _, want := range says {
		if !strings.Contains(all, want) {
			h.t.Errorf("want %q in:\n%s", want, all)
		}
	}
	return report
}

// refuses fails the test unless the import stops for this reason, and changes nothing.
func (h host) refuses(content string, options transfer.Options, why string) {
	h.t.Helper()
	before := h.export(true)
	if _, err := h.try(content, options); err == nil || !strings.Contains(err.Error(), why) {
		h.t.Errorf("want %q, got %v", why, err)
	}
	if after := h.export(true); after != before {
		h.t.Errorf("a refused import left:\n%s", after)
	}
}

func (h host) export(withSecrets bool) string {
	h.t.Helper()
	state := testrig.Must(h.app.Host.Store.State(h.t.Context()))(h.t)
	testrig.Check(h.t, h.app.Snapshots.Reload(h.t.Context(), state.ConfigVersion))
	var written strings.Builder
	testrig.Check(h.t, transfer.Export(h.app.Snapshots, withSecrets).Write(&written))
	return written.String()
}

var (
	plain = transfer.Options{}
	prune = transfer.Options{Prune: true}
)

func TestImportingTwiceChangesNothing(t *testing.T) {
	h, sample := start(t), testrig.Fixture(t, "edumfa-export.txt")
	h.imports(sample, transfer.Options{DryRun: true}, `+realm "campus"`)
	h.OK("GET /realm/").Is(`{}`)
	h.imports(sample, plain, `+resolver "desk"`, `+policy "root"`, "TLS_VERIFY is unset", "--mfa-url", "does not exist on this host")
	before := testrig.Must(h.app.Host.Store.State(t.Context()))(t)
	for _, again := range []string{sample, testrig.Fixture(t, "edumfa-export.yaml"), h.export(false), h.export(true)} {
		if report := h.imports(again, prune); report.Unchanged != 11 {
			t.Errorf("got %+v", report)
		}
	}
	if after := testrig.Must(h.app.Host.Store.State(t.Context()))(t); after != before {
		t.Errorf("the database went from %v to %v", before, after)
	}
	h.OK("GET /audit/?action=realmkeep import").Says(`"count":1,`).Lacks(testrig.ServicePassword)
}

func TestSecretsStayOutOfFilesAndWithTheirServer(t *testing.T) {
	h, sample := start(t), testrig.Fixture(t, "edumfa-export.json")
	h.imports(strings.ReplaceAll(sample, testrig.ServicePassword, "__CENSORED__"), plain, `!resolver "desk": BINDPW is censored`)
	h.imports(sample, plain, `~resolver "desk": BINDPW`+"\n")
	censored := h.export(false)
	if strings.Contains(censored, testrig.ServicePassword) || !strings.Contains(h.export(true), testrig.ServicePassword) {
		t.Errorf("the export is:\n%s", censored)
	}
	h.refuses(strings.ReplaceAll(censored, "127.0.0.1:3890", "127.0.0.1:3891"), plain, "is not sent to a server that the resolver did not have")
	file := testrig.WriteFile(t, t.TempDir(), "secret", "another\n")
	h.refuses(strings.Replace(censored, "AUTHTYPE: Simple", "AUTHTYPE: {file: "+file+"}", 1), plain, "AUTHTYPE is no secret")
	h.imports(strings.Replace(censored, "__CENSORED__", "{file: "+file+"}", 1), plain, `~resolver "desk": BINDPW`)
	if kept := h.export(true); !strings.Contains(kept, "BINDPW: another\n") || !strings.Contains(kept, testrig.ServicePassword) {
		t.Errorf("the export is:\n%s", kept)
	}
}

func TestAResolverThatCannotWorkLetsNoNamesakeIn(t *testing.T) {
	h := start(t)
	content := `resolver:
  flat: {type: passwdresolver, data: {fileName: ` + testrig.WriteFile(t, t.TempDir(), "passwd", testrig.Fixture(t, "people.passwd")) + `}}
  scim: {type: scimresolver, data: {secret: hunter2}}
  http: {type: httpresolver}
  ad: {type: ldapresolver, data: {AUTHTYPE: NTLM, LDAPURI: 'ldap://` + testrig.FreeAddress(t) + `', LDAPBASE: dc=x, LOGINNAMEATTRIBUTE: uid}}
realm:
  one: {resolver: [{name: scim, priority: 1}, flat]}
  two: {resolver: [ad, flat]}
  three: {resolver: [flat, http]}`
	h.imports(content, plain, `xresolver "http": the type "httpresolver" is not supported`, `"scimresolver" is not supported; it is kept`, `AUTHTYPE "NTLM" is not supported`)
	h.Auth("anna@one", "anna-Secret-2026").Want(503, 903)
	h.Auth("anna@two", "anna-Secret-2026").Want(503, 903)
	h.Login("anna@three")
	h.OK("GET /resolver/").Lacks("hunter2", "httpresolver")
	if report := h.imports(h.export(false), prune); report.Unchanged != 6 {
		t.Errorf("got %+v", report)
	}
	h.OK("POST /resolver/ad?AUTHTYPE=Simple")
	h.refuses(content, plain, "it works here, and the file's settings would break it")
	h.refuses("realmkeep: 1\nresolver: {new: {type: LDAPResolver}}", plain, `line 2, column 12: resolver "new": the resolver type`)
	h.refuses("realmkeep: 1\nresolver: {new: {type: passwdresolver}}", plain, "fileName is required")
	h.refuses("resolver: {new: {type: sqlresolver, data: {conParams: password=hunter2}}}", plain, "put the password in Password")
	h.refuses("resolver: {flat: {type: localresolver}}", plain, "a type cannot change")
	h.refuses("resolver: {new: {type: localresolver}}\nrealm: {four: {resolver: [gone]}}", plain, `it names the resolver "gone"`)
}

func TestAPolicyThatIsOnlyForTokensStillClosesItsScope(t *testing.T) {
	h := start(t)
	dora := h.Campus().Login("dora")
	dora.OK("GET /user/")
	h.imports("policy: [{name: p, scope: user, action: enrollTOTP, conditions: [[token, active, equals, '1', true]]}]", plain, "closes the scope user")
	dora.Do("GET /user/").Want(403, 303)
	h.imports("policy: [{name: q, scope: admin, action: '*', adminuser: root}]", plain, "realmkeep admin add root", "no local administrator has policywrite")
}

func TestAStandInOverwritesNoPolicy(t *testing.T) {
	h := start(t)
	h.Policy("choir", "user", "updateuser", "user", "group:choir")
	h.imports("policy: [{name: choir, scope: user, action: realmkeep_only}, {name: other, scope: user, action: realmkeep_only}]", plain,
		`"choir": the file has only the stand-in`, `"other": it is a stand-in`)
	h.OK("GET /policy/choir").Says("group:choir").Lacks("realmkeep_only")
}

func TestPruneLosesNothingUnasked(t *testing.T) {
	h := start(t)
	h.Campus().CloseAdminScope()
	whole := h.export(false)
	h.AddRealm("spare", "spare", "passwdresolver", map[string]string{"fileName": testrig.WriteFile(t, t.TempDir(), "passwd", "u:x:1:1::/:")})
	h.Policy("spare", "webui", "logout_time=5")
	h.OK("POST /user/attribute?user=u@spare&key=a&value=b")
	h.imports(whole, plain, `!policy "spare": it is not in the file, and stays in force`)
	h.imports(strings.Replace(whole, "Where:", "Colour: red\n      Where:", 1), plain, `"Colour" does nothing here`)
	for _, typo := range []string{"Wher:", "where:", "Whree:"} {
		h.refuses(strings.Replace(whole, "Where:", typo, 1), plain, "spell it Where")
	}
	h.OK("GET /policy/spare").Says("logout_time")
	h.refuses("realm: {}\nresolver: {}", prune, "lacks the section policy")
	h.refuses(whole, prune, `realm "spare" is not in the file, and removing it would delete`)
	h.refuses("realm: {}\nresolver: {}\npolicy: []", transfer.Options{Prune: true, Force: true}, `resolver "desk" is not in the file, and holds users`)
	h.imports(whole, transfer.Options{Prune: true, Force: true}, `-realm "spare"`, `-resolver "spare"`, `-policy "spare"`)
	if got := h.export(false); got != whole {
		t.Errorf("the export is:\n%s", got)
	}
	_, others, _ := strings.Cut(whole, "\nrealm:")
	h.refuses("policy: []\nrealm:"+others, prune, "the scope admin would lose its last active policy")
	h.refuses("policy: [{name: root, scope: admin, action: '*', active: false}]", plain, "the scope admin would lose its last active policy")
	h.imports("realm: {guests: {default: true, resolver: [local]}}", plain, `~realm "guests": default`, `~realm "campus": default`)
	h.OK("GET /defaultrealm").Says(`"guests"`)
}

func TestACommandRotatesNoSecret(t *testing.T) {
	h := start(t)
	own := strings.TrimSpace(string(testrig.Must(os.ReadFile(filepath.Join(h.Config.DataDir, "secret.key")))(t)))
	storage := app.Storage{DataDir: h.Config.DataDir, Secrets: []string{"a secret that the service lacks", own}}
	h.app = testrig.Must(app.Open(t.Context(), app.Options{Storage: storage, Limits: login.DefaultLimits, Log: slog.New(slog.DiscardHandler)}, false))(t)
	defer h.app.Close()
	h.imports("resolver: {new: {type: localresolver}}", plain)
	h.Restart()
	h.OK("GET /resolver/new").Says("localresolver")
}

func TestAnImportMovesIDsOnlyWhenAsked(t *testing.T) {
	h := start(t)
	h.Campus().CloseAdminScope()
	h.OK("POST /user/attribute?user=dora&key=room&value=12")
	byMail := regexp.MustCompile(`(userid\W+)id`).ReplaceAllString(h.export(true), "${1}mail")
	h.refuses(byMail, transfer.Options{}, "--rekey")
	h.imports(byMail, transfer.Options{Rekey: true}, "1 users have new ids")
	h.OK("GET /user/?realm=campus&username=dora").Says(`"userid":"dora@example.org"`, `"room":"12"`)
}
