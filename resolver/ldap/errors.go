package ldap

import (
	"errors"
	"strings"

	"github.com/go-ldap/ldap/v3"

	"github.com/realmkeep/realmkeep/internal/text"
	"github.com/realmkeep/realmkeep/resolver"
)

// linkError is a failure of one server or of the way to it. Another server may do better.
type linkError struct {
	server, reason string
	timedOut       bool
}

func (e *linkError) Error() string { return e.server + ": " + e.reason }

// isServerAnswer reports whether a working server said no.
func isServerAnswer(err error) bool {
	answer, ok := errors.AsType[*ldap.Error](err)
	return ok && answer.ResultCode < ldap.ErrorNetwork &&
		answer.ResultCode != ldap.LDAPResultBusy && answer.ResultCode != ldap.LDAPResultUnavailable
}

// describe words a server's answer: the result's name and the server's own remark.
func describe(answer *ldap.Error) string {
	description := strings.ToLower(ldap.LDAPResultCodeMap[answer.ResultCode])
	if remark := diagnostic(answer); remark != "" {
		description += ": " + text.Clip(remark, 300)
	}
	return description
}

func diagnostic(err error) string {
	if answer, ok := errors.AsType[*ldap.Error](err); ok && answer.Err != nil {
		return strings.Join(strings.Fields(strings.Trim(answer.Err.Error(), "\x00")), " ")
	}
	return ""
}

// explain gives the errors that nothing has translated a reason that administrators may read.
func explain(err error) error {
	if _, done := errors.AsType[*resolver.UnavailableError](err); done {
		return err
	}
	if failure, ok := errors.AsType[*linkError](err); ok {
		return &resolver.UnavailableError{Reason: failure.Error()}
	}
	answer, ok := errors.AsType[*ldap.Error](err)
	if !ok {
		return err
	}
	reason := "the directory answers: " + describe(answer)
	switch answer.ResultCode {
	case ldap.LDAPResultNoSuchObject:
		reason = "the search base does not exist, or BINDDN may not see it; check LDAPBASE"
	case ldap.LDAPResultAdminLimitExceeded:
		reason = "the directory gave up before it had looked through all entries; index the login attribute, or raise the limit for BINDDN"
	case ldap.LDAPResultReferral:
		reason = "the search base is on another server, and referrals are not followed"
	case ldap.LDAPResultStrongAuthRequired, ldap.LDAPResultConfidentialityRequired:
		reason = "the connection is not encrypted, which the directory demands; use ldaps:// or START_TLS"
	}
	return &resolver.UnavailableError{Reason: reason}
}

// refusal translates a server's answer to a write.
func refusal(err error) error {
	answer, ok := errors.AsType[*ldap.Error](err)
	switch {
	case !ok:
		return err
	case answer.ResultCode == ldap.LDAPResultEntryAlreadyExists:
		return resolver.ErrExists
	}
	return resolver.Refuse("the directory refuses the change: %s", describe(answer))
}
