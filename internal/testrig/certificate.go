package testrig

import (
	"crypto/rand"
	"crypto/rsa"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/pem"
	"net"
	"testing"
	"time"
)

// Authority signs certificates for one test.
type Authority struct {
	File        string
	certificate *x509.Certificate
	key         *rsa.PrivateKey
}

// Certificate names the files of a server's certificate.
type Certificate struct {
	CertFile, KeyFile, CAFile string
}

// CertificateOptions vary a certificate. Without Hosts it has only a common name.
type CertificateOptions struct {
	Hosts   []string
	Expired bool
}

// NewAuthority makes an authority that nothing trusts yet.
func NewAuthority(t testing.TB) *Authority {
	t.Helper()
	a := &Authority{key: Must(rsa.GenerateKey(rand.Reader, 2048))(t), certificate: &x509.Certificate{
		Subject: pkix.Name{CommonName: "test authority " + rand.Text()}, IsCA: true, BasicConstraintsValid: true, KeyUsage: x509.KeyUsageCertSign,
		NotBefore: time.Now().Add(-48 * time.Hour), NotAfter: time.Now().Add(48 * time.Hour),
	}}
	a.File = a.sign(t, a.certificate)
	return a
}

// Issue makes a server's certificate. It shares the authority's key, which saves making one.
func (a *Authority) Issue(t testing.TB, options CertificateOptions) *Certificate {
	t.Helper()
	template := &x509.Certificate{
		Subject: pkix.Name{CommonName: "127.0.0.1"}, NotBefore: a.certificate.NotBefore, NotAfter: a.certificate.NotAfter,
		KeyUsage: x509.KeyUsageDigitalSignature | x509.KeyUsageKeyEncipherment,
	}
	if options.Expired {
		template.NotAfter = time.Now().Add(-time.Hour)
	}
	for _, host := range options.Hosts {
		if ip := net.ParseIP(host); ip != nil {
			template.IPAddresses = append(template.IPAddresses, ip)
		} else {
			template.DNSNames = append(template.DNSNames, host)
		}
	}
	return &Certificate{a.sign(t, template), writePEM(t, "RSA PRIVATE KEY", x509.MarshalPKCS1PrivateKey(a.key)), a.File}
}

func (a *Authority) sign(t testing.TB, template *x509.Certificate) string {
	t.Helper()
	return writePEM(t, "CERTIFICATE", Must(x509.CreateCertificate(rand.Reader, template, a.certificate, a.key.Public(), a.key))(t))
}

func writePEM(t testing.TB, kind string, der []byte) string {
	t.Helper()
	return WriteFile(t, t.TempDir(), "file.pem", string(pem.EncodeToMemory(&pem.Block{Type: kind, Bytes: der})))
}
