package server

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net/netip"
	"time"

	"github.com/realmkeep/realmkeep/internal/mail"

	"github.com/realmkeep/realmkeep/internal/app"
	"github.com/realmkeep/realmkeep/internal/host"
	"github.com/realmkeep/realmkeep/internal/login"
	"github.com/realmkeep/realmkeep/resolver"
)

// Config holds the settings of a Server. Most are the flags of "realmkeep serve", and only DataDir or
// DatabaseURL is required.
type Config struct {
	// DataDir holds the SQLite database and the secret key.
	DataDir string
	// DatabaseURL names a PostgreSQL database to use instead. It needs Secrets.
	DatabaseURL string
	// DatabaseWait is how long New waits for that database to come up.
	DatabaseWait time.Duration
	// RedisURL names a Redis server, Sentinel or Cluster, which speeds a cluster up and shares its throttle.
	RedisURL string
	// Secrets replace the folder's key. The first encrypts and signs, and all decrypt and verify.
	Secrets []string
	// AdminPassword is given to the administrator "admin" on the first start.
	AdminPassword string
	// SuperuserRealms are the realms whose users are administrators.
	SuperuserRealms []string
	// TrustedProxies are the peers whose X-Forwarded-For is believed.
	TrustedProxies []netip.Prefix
	// NodeName is what policies and the audit log call this node. The default is "localnode".
	NodeName string
	// PolicyFile is a CSV file of Casbin rules.
	PolicyFile string
	// MFAURL is the base URL of the server that checks second factors.
	MFAURL string
	// TrustedJWTFile lists the issuers whose tokens are accepted.
	TrustedJWTFile string
	// TLSCertFile and TLSKeyFile are what TLSConfig serves. Like PolicyFile and TrustedJWTFile, they may change at any time.
	TLSCertFile, TLSKeyFile string
	// PublicURL is where users reach the service. Reset links start with it.
	PublicURL string
	// SMTPURL and MailFrom turn mail on.
	SMTPURL, MailFrom string
	// PrintMailTo, if set, gets each mail as text, and none is sent. It is for trying the service out.
	PrintMailTo io.Writer
	// LoginHelp is what the login page tells users who cannot reset their password themselves.
	LoginHelp string
	// Dialects turns other APIs on: "graph", "gitlab" and "profiles". They serve DialectRealm, or else the default realm.
	Dialects     []string
	DialectRealm string

	// LDAPBase is the top of the tree that ServeLDAP shows. The default is dc=realmkeep.
	LDAPBase string
	// LDAPCleartext lets it take passwords without TLS, also from other hosts.
	LDAPCleartext bool
	// ThrottleUser and ThrottleAddress are how many wrong passwords within ThrottleWindow cause a pause.
	// Zero stands for 10, 100 and 15 minutes. A negative number turns a limit off.
	ThrottleUser, ThrottleAddress int
	ThrottleWindow                time.Duration

	// AuditRetention is how long audit rows are kept. Zero is for ever.
	AuditRetention time.Duration
	// AuditLog is a file that also gets each audit row as a line of JSON, or - for standard output.
	AuditLog string
	// DrainTime is how long Serve goes on after it has turned unready, for a load balancer to notice.
	DrainTime time.Duration

	// ResolverTypes are added to the built-in ones, by the name that the API calls them.
	ResolverTypes map[string]resolver.Type
	// Log is slog's default logger if nil.
	Log *slog.Logger
}

// Check reports all mistakes at once, and changes nothing. New calls it too.
func (c Config) Check() error {
	mistakes := []error{c.options().Check(), c.checkLDAP()}
	if c.AdminPassword != "" {
		if err := host.CheckAdminPassword(c.AdminPassword); err != nil {
			mistakes = append(mistakes, fmt.Errorf("REALMKEEP_ADMIN_PASSWORD: %w", err))
		}
	}
	for _, name := range c.Dialects {
		if dialects[name] == nil {
			mistakes = append(mistakes, fmt.Errorf("--dialects: %q is none of graph, gitlab and profiles", name))
		}
	}
	if c.ThrottleWindow < 0 || c.AuditRetention < 0 || c.DrainTime < 0 {
		mistakes = append(mistakes, errors.New("--throttle-window, --audit-retention and --drain-time cannot be negative"))
	}
	return errors.Join(mistakes...)
}

func (c Config) options() app.Options {
	return app.Options{
		Storage:      app.Storage{DataDir: c.DataDir, DatabaseURL: c.DatabaseURL, Secrets: c.Secrets, AuditLog: c.AuditLog},
		DatabaseWait: c.DatabaseWait, CertFile: c.TLSCertFile, KeyFile: c.TLSKeyFile,
		Serves: true, RedisURL: c.RedisURL, AuditRetention: c.AuditRetention,
		SuperuserRealms: c.SuperuserRealms, NodeName: c.NodeName, PolicyFile: c.PolicyFile,
		PublicURL: c.PublicURL, Mail: mail.Settings{URL: c.SMTPURL, From: c.MailFrom, PrintTo: c.PrintMailTo},
		MFAURL: c.MFAURL, TrustedJWTFile: c.TrustedJWTFile, Types: c.ResolverTypes, Log: c.Log,
		Limits: login.Limits{
			PerUser:    max(cmp.Or(c.ThrottleUser, login.DefaultLimits.PerUser), 0),
			PerAddress: max(cmp.Or(c.ThrottleAddress, login.DefaultLimits.PerAddress), 0),
			Window:     cmp.Or(c.ThrottleWindow, login.DefaultLimits.Window),
		},
	}
}
