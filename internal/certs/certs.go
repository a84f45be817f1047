// Package certs loads certificate authorities and explains why a server's certificate was refused.
package certs

import (
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"os"

	"github.com/realmkeep/realmkeep/internal/secret"
)

// Roots reads a PEM file of authorities. For no path it returns nil, which stands for the system's.
func Roots(path string) (*x509.CertPool, error) {
	if path == "" {
		return nil, nil
	}
	pem, err := readPEM(path)
	if err != nil {
		return nil, err
	}
	pool := x509.NewCertPool()
	if !pool.AppendCertsFromPEM(pem) {
		return nil, fmt.Errorf("%s holds no PEM certificate", path)
	}
	return pool, nil
}

// Pair reads a certificate and its key.
func Pair(certFile, keyFile string) (tls.Certificate, error) {
	certificate, certErr := readPEM(certFile)
	key, keyErr := readPEM(keyFile)
	if err := errors.Join(certErr, keyErr); err != nil {
		return tls.Certificate{}, err
	}
	return tls.X509KeyPair(certificate, key)
}

// readPEM refuses a pipe, on which a request would wait for ever.
func readPEM(path string) ([]byte, error) {
	if info, err := os.Stat(path); err == nil && !info.Mode().IsRegular() {
		return nil, fmt.Errorf("%s is not a PEM file", path)
	}
	file, err := secret.Read(path)
	return []byte(file.Text), err
}

// Explain names the cause of a failed verification, or returns "" for any other error.
func Explain(err error) string {
	if wrongName, ok := errors.AsType[x509.HostnameError](err); ok {
		if len(wrongName.Certificate.DNSNames)+len(wrongName.Certificate.IPAddresses) == 0 {
			return "its certificate has no subject alternative name; issue one that names " + wrongName.Host
		}
		return fmt.Sprintf("its certificate has the wrong name: it is for %v %v, not %s",
			wrongName.Certificate.DNSNames, wrongName.Certificate.IPAddresses, wrongName.Host)
	}
	if _, ok := errors.AsType[x509.UnknownAuthorityError](err); ok {
		return "its certificate is signed by an unknown authority"
	}
	if invalid, ok := errors.AsType[x509.CertificateInvalidError](err); ok && invalid.Reason == x509.Expired {
		return "its certificate has expired or is not yet valid: " + invalid.Detail
	}
	if other, ok := errors.AsType[*tls.CertificateVerificationError](err); ok {
		return "its certificate is refused: " + other.Err.Error()
	}
	return ""
}
