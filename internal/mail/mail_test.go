package mail

import (
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/realmkeep/realmkeep/internal/testrig"
)

func TestSettingsAreRefusedByName(t *testing.T) {
	const from = "help@example.org"
	for settings, want := range map[Settings]string{
		{URL: "smtp://host"}:                       "go together",
		{URL: "smtp://host", From: "Helpdesk"}:     "--mail-from",
		{URL: "host:25", From: from}:               "must be a URL",
		{URL: "smtp://u:secret#@host", From: from}: "must be a URL",
		{URL: "smtp://host?tls=off", From: from}:   "on loopback",
		{URL: "smtp://host?verify=0", From: from}:  `"verify" is not known`,
		{URL: "smtp://host?ca=/none", From: from}:  "no such file",
	} {
		if _, err := settings.Transport(); err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "secret") {
			t.Errorf("%+v: want %q, got %v", settings, want, err)
		}
	}
}

func TestAFailureSaysWhatFailed(t *testing.T) {
	box := testrig.StartMailbox(t)
	for address, want := range map[string]string{
		"smtp://sender:p%40ss@" + box.Address:                       "unknown authority",
		strings.Replace(box.URL(box.Address), "p%40ss", "wrong", 1): "535",
		"smtp://" + box.Address + "?tls=off":                        "authenticate",
		"smtp://" + testrig.FreeAddress(t):                          "refused",
	} {
		transport := testrig.Must(Settings{URL: address, From: "help@example.org"}.Transport())(t)
		if err := transport.Deliver(t.Context(), Trial("me@example.org")); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: want %q, got %v", address, want, err)
		}
	}
}

func TestNoNameOrAddressAddsAHeader(t *testing.T) {
	box := testrig.StartMailbox(t)
	transport := testrig.Must(Settings{URL: box.URL(box.Address), From: "help@example.org"}.Transport())(t)
	endings := rapid.SampledFrom([]string{"", "", "\r\nBcc: x@example.org", ", x@example.org", "> x", " (x)"})
	testrig.Property(t, func(rt *rapid.T) {
		ending := endings.Draw(rt, "ending")
		to := Recipient{Address: "me@example.org" + ending, Name: testrig.Hostile().Draw(rt, "name") + "\r\n.\r\nBcc: x@example.org<b>"}
		if err := transport.Deliver(t.Context(), to.PasswordChanged()); (err == nil) != (ending == "") {
			rt.Fatalf("%q: %v", to.Address, err)
		} else if err != nil {
			return
		}
		got := box.Next(t)
		if !slices.Equal(got.To, []string{"me@example.org"}) || got.Header.Get("Bcc") != "" || strings.Contains(got.HTML, "<b>") {
			rt.Fatalf("the mail is %+v", got)
		}
	})
}

func FuzzSettings(f *testing.F) {
	f.Add("smtp://user:hunter2@mail.example.org:587?tls=off", "Helpdesk <help@example.org>")
	f.Add("smtps://[::1]", "a@b\r\nBcc: c@d")
	f.Fuzz(func(t *testing.T, address, from string) {
		if IsAddress(from) && strings.ContainsAny(from, "\r\n") {
			t.Errorf("%q passes for an address", from)
		}
		transport, err := Settings{URL: address, From: from}.Transport()
		if address != "" && transport == nil && err == nil {
			t.Errorf("%q turns mail off without a word", address)
		}
	})
}
