// Package mail writes the service's mails, and sends them outside the request that caused them.
package mail

import (
	"context"
	"errors"
	"fmt"
	"io"
	netmail "net/mail"
	"sync"

	"github.com/realmkeep/realmkeep/internal/text"
)

// Settings say how mail leaves. With none of them set, mail is off.
type Settings struct {
	URL, From string
	// PrintTo, if set, gets the mails as text, in the place of a server.
	PrintTo io.Writer
}

// Transport delivers one mail.
type Transport interface {
	Deliver(context.Context, Message) error
}

// Transport returns nil while mail is off.
func (s Settings) Transport() (Transport, error) {
	switch {
	case s.PrintTo != nil:
		return &printer{out: s.PrintTo}, nil
	case s.URL == "" && s.From == "":
		return nil, nil
	case s.URL == "" || s.From == "":
		return nil, errors.New("--smtp-url and --mail-from go together")
	}
	from, err := netmail.ParseAddress(s.From)
	if err != nil {
		return nil, errors.New(`--mail-from: it must be an address, such as "Helpdesk <help@example.org>"`)
	}
	server, err := newSMTP(s.URL, from)
	if err != nil {
		return nil, fmt.Errorf("--smtp-url: %w", err)
	}
	return server, nil
}

// IsAddress reports whether a text is one bare address and nothing else.
func IsAddress(address string) bool {
	const longest = 254
	parsed, err := netmail.ParseAddress(address)
	return err == nil && parsed.Address == address && len(address) <= longest && !text.HasControl(address)
}

type printer struct {
	mu  sync.Mutex
	out io.Writer
}

func (p *printer) Deliver(_ context.Context, m Message) error {
	p.mu.Lock()
	defer p.mu.Unlock()
	_, err := fmt.Fprintf(p.out, "\n--- Mail to %s: %s\n\n%s---\n", m.To, m.Subject, m.Text())
	return err
}
