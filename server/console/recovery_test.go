package console_test

import (
	"strings"
	"testing"

	"github.com/realmkeep/realmkeep/internal/testrig"
	"github.com/realmkeep/realmkeep/internal/testrig/apitest"
	"github.com/realmkeep/realmkeep/server"
)

func TestFromAForgottenPasswordToALogin(t *testing.T) {
	box := testrig.StartMailbox(t)
	s := apitest.Start(t, server.Config{LoginHelp: "Call 4711."}).Campus()
	b := startBrowser(t, s.URL)
	b.open("login").shows("Forgotten your password? Call 4711.")

	s.Config.PublicURL, s.Config.SMTPURL, s.Config.MailFrom = s.URL, box.URL(box.Address), "help@campus.example"
	s.Restart()
	b.open("login").click(`a[href$="forgot"]`).look("forgot").send("#forgot", "username", "dora").shows("on its way")
	link := strings.TrimPrefix(box.Next(t).Link(), b.url)
	b.open(link).open(link).look("reset")
	b.refused(400).send("#reset", "password", "password123", "repeat", "password123").shows("too simple")
	if referrer := evaluate[string](b, "document.referrer + location.search"); referrer != "" {
		t.Errorf("the code went on in %q", referrer)
	}
	b.send("#reset", "password", newPassword, "repeat", newPassword).shows("Please log in with it")
	b.send("main form", "username", "dora", "password", newPassword).shows("My account")
	b.refused(400).open(link).shows("has been used")
}
