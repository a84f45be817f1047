package testrig

import (
	"crypto/tls"
	"io"
	"log"
	"mime"
	"mime/multipart"
	"net"
	"net/mail"
	"net/url"
	"regexp"
	"testing"
	"time"

	"github.com/emersion/go-sasl"
	"github.com/emersion/go-smtp"
)

// Mailbox is an SMTP server that wants STARTTLS and a login, and keeps what it gets.
type Mailbox struct {
	Address, CAFile string
	mails           chan Mail
}

// Mail is one that has arrived.
type Mail struct {
	// To are the envelope's recipients.
	To                  []string
	Header              mail.Header
	Subject, Text, HTML string
}

// Link returns the first link in the text.
func (m Mail) Link() string { return regexp.MustCompile(`https?://\S+`).FindString(m.Text) }

// StartMailbox starts the server.
func StartMailbox(t testing.TB) *Mailbox {
	t.Helper()
	certificate := NewAuthority(t).Issue(t, CertificateOptions{Hosts: []string{"127.0.0.1"}})
	listener := Must(new(net.ListenConfig).Listen(t.Context(), "tcp", "127.0.0.1:0"))(t)
	box := &Mailbox{Address: listener.Addr().String(), CAFile: certificate.CAFile, mails: make(chan Mail, 100)}
	server := smtp.NewServer(smtp.BackendFunc(func(*smtp.Conn) (smtp.Session, error) { return &mailSession{box: box}, nil }))
	server.TLSConfig = &tls.Config{Certificates: []tls.Certificate{Must(tls.LoadX509KeyPair(certificate.CertFile, certificate.KeyFile))(t)}}
	server.ErrorLog = log.New(io.Discard, "", 0)
	go server.Serve(listener) //nolint:errcheck // It returns when it is closed.
	t.Cleanup(func() { server.Close() })
	return box
}

// URL is the value of --smtp-url for the server at an address, which may be a proxy's.
func (b *Mailbox) URL(address string) string {
	return "smtp://sender:p%40ss@" + address + "?ca=" + url.QueryEscape(b.CAFile)
}

// Next waits for a mail.
func (b *Mailbox) Next(t testing.TB) Mail {
	t.Helper()
	select {
	case m := <-b.mails:
		return m
	case <-time.After(time.Minute):
		t.Fatal("no mail came")
		return Mail{}
	}
}

type mailSession struct {
	box      *Mailbox
	loggedIn bool
	to       []string
}

func (*mailSession) AuthMechanisms() []string { return []string{sasl.Plain} }

func (s *mailSession) Auth(string) (sasl.Server, error) {
	return sasl.NewPlainServer(func(_, name, password string) error {
		s.loggedIn = name == "sender" && password == "p@ss"
		if !s.loggedIn {
			return smtp.ErrAuthFailed
		}
		return nil
	}), nil
}

func (s *mailSession) Mail(string, *smtp.MailOptions) error {
	if !s.loggedIn {
		return smtp.ErrAuthRequired
	}
	return nil
}

func (s *mailSession) Rcpt(to string, _ *smtp.RcptOptions) error {
	s.to = append(s.to, to)
	return nil
}

func (s *mailSession) Data(content io.Reader) error {
	message, err := mail.ReadMessage(content)
	if err != nil {
		return err
	}
	m := Mail{To: s.to, Header: message.Header}
	if m.Subject, err = new(mime.WordDecoder).DecodeHeader(message.Header.Get("Subject")); err != nil {
		return err
	}
	_, parameters, err := mime.ParseMediaType(message.Header.Get("Content-Type"))
	if err != nil {
		return err
	}
	parts := multipart.NewReader(message.Body, parameters["boundary"])
	for _, body := range []*string{&m.Text, &m.HTML} {
		part, err := parts.NextPart()
		if err != nil {
			return err
		}
		decoded, err := io.ReadAll(part)
		if err != nil {
			return err
		}
		*body = string(decoded)
	}
	s.box.mails <- m
	return nil
}

func (s *mailSession) Reset() { s.to = nil }

func (*mailSession) Logout() error { return nil }
