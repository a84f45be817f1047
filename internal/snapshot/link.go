package snapshot

import (
	"context"
	"encoding/json"
	"fmt"
	"net/netip"
	"sync/atomic"

	"github.com/realmkeep/realmkeep/internal/edumfa"
	"github.com/realmkeep/realmkeep/internal/secret"
	"github.com/realmkeep/realmkeep/internal/store"
	"github.com/realmkeep/realmkeep/resolver"
)

const linkLabel = "link to the MFA server"

// LinkPhase says how far a command on the link has got.
type LinkPhase string

// The phases. They are stored, so their texts stay.
const (
	Linking   LinkPhase = "linking"
	Linked    LinkPhase = "linked"
	Unlinking LinkPhase = "unlinking"
	// Unlinked has nothing left in eduMFA but the link's own rights.
	Unlinked LinkPhase = "unlinked"
)

// LinkSettings are what is stored of the link to the MFA server.
type LinkSettings struct {
	Phase    LinkPhase `json:"phase"`
	URL      string    `json:"url"`
	Admin    string    `json:"admin"`
	Password string    `json:"password"`

	// LDAPURL and LDAPCA are as eduMFA's host sees them.
	LDAPURL      string         `json:"ldap_url"`
	LDAPCA       string         `json:"ldap_ca,omitempty"`
	LDAPBase     string         `json:"ldap_base"`
	BindPassword string         `json:"bind_password"`
	Clients      []netip.Prefix `json:"clients"`

	// Originals are by resolver.
	Originals map[string]OriginalResolver `json:"originals"`
	// ReplacedPolicies are those that eduMFA had before the link put stand-ins in their place, by name.
	ReplacedPolicies map[string]edumfa.Policy `json:"replaced_policies,omitempty"`
}

// OriginalResolver is one as eduMFA had it before the link, and as it was here at that time.
type OriginalResolver struct {
	There edumfa.Resolver   `json:"there"`
	Here  resolver.Settings `json:"here"`
}

// Link is an open link. Snapshots share it for as long as its settings stay the same.
type Link struct {
	LinkSettings
	// Client has the rights of the link's own administrator.
	Client *edumfa.Client
	// Health is what this node's last check found, or nil.
	Health atomic.Pointer[LinkHealth]
}

// LinkHealth says whether eduMFA answers, and has what is here.
type LinkHealth struct {
	// Problem is why it could not be asked, or "".
	Problem     string
	Differences []string
}

// OpenLink does not connect.
func OpenLink(settings LinkSettings) (*Link, error) {
	server, err := edumfa.NewServer(settings.URL)
	if err != nil {
		return nil, err
	}
	return &Link{LinkSettings: settings, Client: server.AsAdmin(settings.Admin, settings.Password)}, nil
}

// SaveLink stores the settings. It is part of a change of the configuration.
func SaveLink(ctx context.Context, tx *store.Tx, ring *secret.Ring, settings LinkSettings) error {
	plain, err := json.Marshal(settings) //nolint:gosec // It is sealed in the next line.
	if err != nil {
		return err
	}
	return tx.SetLink(ctx, ring.Seal(linkLabel, plain))
}

func unsealLink(ring *secret.Ring, sealed string) (settings LinkSettings, err error) {
	plain, err := ring.Open(linkLabel, sealed)
	if err != nil {
		return settings, fmt.Errorf("the %s: %w", linkLabel, ErrWrongSecret)
	}
	err = json.Unmarshal(plain, &settings)
	return settings, err
}

// reuseOrOpenLink returns nil for "".
func (m *Manager) reuseOrOpenLink(sealed string) (*Link, error) {
	if sealed == "" {
		return nil, nil
	}
	if current := m.current.Load(); current != nil && current.Stored.Link == sealed {
		return current.Link, nil
	}
	settings, err := unsealLink(m.Ring, sealed)
	if err != nil {
		return nil, err
	}
	return OpenLink(settings)
}

// Link returns the current one, or nil.
func (m *Manager) Link() *Link { return m.current.Load().Link }
