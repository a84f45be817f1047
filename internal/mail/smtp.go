package mail

import (
	"cmp"
	"context"
	"crypto/rand"
	"crypto/tls"
	"errors"
	"fmt"
	netmail "net/mail"
	"net/netip"
	"net/url"
	"strconv"
	"strings"
	"time"

	gomail "github.com/wneessen/go-mail"

	"github.com/realmkeep/realmkeep/internal/certs"
)

// smtpTimeout is for connecting, and again for the dialogue.
const smtpTimeout = 15 * time.Second

type smtpServer struct {
	host    string
	from    *netmail.Address
	options []gomail.Option
}

var defaultPorts = map[string]string{"smtp": "587", "smtps": "465"}

func newSMTP(address string, from *netmail.Address) (*smtpServer, error) {
	parsed, err := url.Parse(address)
	if err != nil || defaultPorts[parsed.Scheme] == "" || parsed.Hostname() == "" || strings.Trim(parsed.Path, "/") != "" {
		// The library's message may quote the password.
		return nil, errors.New("it must be a URL such as smtp://user:password@host:587 or smtps://host, with special characters percent-encoded")
	}
	port, err := strconv.ParseUint(cmp.Or(parsed.Port(), defaultPorts[parsed.Scheme]), 10, 16)
	if err != nil || port == 0 {
		return nil, errors.New("the port must be from 1 to 65535")
	}
	options, err := tlsOptions(parsed)
	if err != nil {
		return nil, err
	}
	options = append(options, gomail.WithPort(int(port)), gomail.WithTimeout(smtpTimeout))
	if password, _ := parsed.User.Password(); parsed.User.Username() != "" {
		options = append(options, gomail.WithUsername(parsed.User.Username()), gomail.WithPassword(password),
			gomail.WithOpportunisticSMTPAuth(gomail.SMTPAuthPlain, gomail.SMTPAuthLogin, gomail.SMTPAuthSCRAMSHA256, gomail.SMTPAuthCramMD5))
	}
	return &smtpServer{host: parsed.Hostname(), from: from, options: options}, nil
}

func tlsOptions(address *url.URL) ([]gomail.Option, error) {
	config := &tls.Config{ServerName: address.Hostname(), MinVersion: tls.VersionTLS12}
	ip, _ := netip.ParseAddr(address.Hostname())
	isLoopback := ip.IsLoopback() || address.Hostname() == "localhost"
	policy := gomail.TLSMandatory
	if isLoopback && !address.Query().Has("ca") {
		policy = gomail.TLSOpportunistic
	}
	for name := range address.Query() {
		var err error
		switch value := address.Query().Get(name); {
		case name == "ca":
			config.RootCAs, err = certs.Roots(value)
		case name == "tls" && value == "off" && isLoopback && address.Scheme == "smtp":
			policy = gomail.NoTLS
		case name == "tls":
			err = errors.New("tls can only be off, and only for smtp:// on loopback")
		default:
			err = fmt.Errorf("the parameter %.40q is not known; there are ca and tls", name)
		}
		if err != nil {
			return nil, err
		}
	}
	options := []gomail.Option{gomail.WithTLSConfig(config), gomail.WithTLSPolicy(policy)}
	if address.Scheme == "smtps" {
		options = append(options, gomail.WithSSL())
	}
	return options, nil
}

func (s *smtpServer) Deliver(ctx context.Context, m Message) error {
	if !IsAddress(m.To) {
		return permanent{errors.New("the recipient is not one plain address")}
	}
	message := gomail.NewMsg(gomail.WithNoDefaultUserAgent())
	message.FromMailAddress(s.from)
	message.ToMailAddress(&netmail.Address{Address: m.To})
	message.Subject(m.Subject)
	message.SetGenHeader("Auto-Submitted", "auto-generated")
	message.SetGenHeader("Content-Language", m.Language)
	// The library would put this host's name there.
	message.SetMessageIDWithValue(rand.Text() + s.from.Address[strings.LastIndex(s.from.Address, "@"):])
	message.SetBodyString(gomail.TypeTextPlain, m.Text())
	message.AddAlternativeString(gomail.TypeTextHTML, m.HTML())

	client, err := gomail.NewClient(s.host, s.options...)
	if err != nil {
		return err
	}
	err = client.DialAndSendWithContext(ctx, message)
	if why := certs.Explain(err); why != "" {
		return fmt.Errorf("cannot trust the mail server: %s", why)
	}
	if refused, ok := errors.AsType[*gomail.SendError](err); ok && refused.ErrorCode() >= 500 {
		return permanent{err}
	}
	return err
}

// permanent is a failure that no further try can mend.
type permanent struct{ error }
