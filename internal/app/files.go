package app

import (
	"crypto/tls"
	"errors"
	"time"

	"github.com/realmkeep/realmkeep/internal/certs"
	"github.com/realmkeep/realmkeep/internal/login"
	"github.com/realmkeep/realmkeep/internal/watched"
)

// watchedFiles are those that flags name, besides the rule file. Each is nil unless its flag is set.
type watchedFiles struct {
	trusted     *watched.File[login.Trusted]
	certificate *watched.File[*tls.Certificate]
}

func (o Options) openFiles() (files watchedFiles, err error) {
	var trustedErr, certificateErr error
	if o.TrustedJWTFile != "" {
		files.trusted, trustedErr = watched.Open("--trusted-jwt", func() (login.Trusted, error) { return login.ReadTrusted(o.TrustedJWTFile) }, o.Log)
	}
	if o.CertFile != "" || o.KeyFile != "" {
		files.certificate, certificateErr = watched.Open("--tls-cert and --tls-key", func() (*tls.Certificate, error) {
			pair, err := certs.Pair(o.CertFile, o.KeyFile)
			if inForce := files.certificate.Value(); err == nil && inForce != nil && isValidNow(inForce) && !isValidNow(&pair) {
				return nil, errors.New("the certificate has expired, or is not valid yet")
			}
			return &pair, err
		}, o.Log)
	}
	return files, errors.Join(trustedErr, certificateErr)
}

func isValidNow(certificate *tls.Certificate) bool {
	now := time.Now()
	return now.After(certificate.Leaf.NotBefore) && now.Before(certificate.Leaf.NotAfter)
}

// RefreshFiles reads the rule file, the trusted issuers and the certificate again.
func (a *App) RefreshFiles() {
	a.Snapshots.RefreshRules()
	a.files.refresh()
}

func (f watchedFiles) refresh() {
	if f.trusted != nil {
		f.trusted.Refresh()
	}
	if f.certificate != nil {
		f.certificate.Refresh()
	}
}

// Certificate returns the one to serve, or nil.
func (a *App) Certificate() *tls.Certificate { return a.files.certificate.Value() }

func (a *App) refusedFiles() map[string]bool {
	refused := map[string]bool{}
	if a.Snapshots.RuleFile != "" {
		refused["policy-file"] = a.Snapshots.RulesAreRefused()
	}
	if a.files.trusted != nil {
		refused["trusted-jwt"] = a.files.trusted.IsRefused()
	}
	if a.files.certificate != nil {
		refused["tls-cert"] = a.files.certificate.IsRefused()
	}
	return refused
}
