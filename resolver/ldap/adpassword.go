package ldap

import (
	"cmp"
	"context"
	"strings"
	"time"
	"unicode"
	"unicode/utf16"

	"github.com/go-ldap/ldap/v3"
	utf "golang.org/x/text/encoding/unicode"

	"github.com/realmkeep/realmkeep/internal/text"
	"github.com/realmkeep/realmkeep/resolver"
)

// Windows error codes, with which Active Directory's diagnostic messages start.
const (
	adWrongPassword = "00000056"
	adPolicyRefuses = "0000052D"
)

// enforceHistory is the policy-hints control's value: SEQUENCE { INTEGER 1 }.
const enforceHistory = "\x30\x03\x02\x01\x01"

func setADPassword(ctx context.Context, c *conn, server features, change passwordChange) error {
	if !c.encrypted {
		return errUnencrypted
	}
	request := adPasswordRequest(server, change)
	err := c.write(ctx, func() error { return c.Modify(request) })
	switch remark := strings.ToUpper(diagnostic(err)); {
	case strings.HasPrefix(remark, adWrongPassword):
		return resolver.ErrWrongPassword
	case strings.HasPrefix(remark, adPolicyRefuses):
		if rule := cmp.Or(adRule(ctx, c, server, change), sambaRule(remark)); rule != "" {
			return refusedBy(rule)
		}
		return resolver.Refuse("the directory's password policy refuses the change and cannot be read: " +
			"the new password is too short, too simple or was used before, or the last change is too recent")
	}
	return refusal(err)
}

// adPasswordRequest deletes and adds, which is a user's change, or replaces, which is a reset.
func adPasswordRequest(server features, change passwordChange) *ldap.ModifyRequest {
	request := ldap.NewModifyRequest(change.dn, nil)
	if change.old != "" {
		request.Delete("unicodePwd", unicodePwd(change.old))
		request.Add("unicodePwd", unicodePwd(change.password))
		return request
	}
	request.Replace("unicodePwd", unicodePwd(change.password))
	if server.policyHints != "" {
		request.Controls = []ldap.Control{ldap.NewControlString(server.policyHints, false, enforceHistory)}
	}
	return request
}

func unicodePwd(password string) []string {
	encoded, _ := utf.UTF16(utf.LittleEndian, utf.IgnoreBOM).NewEncoder().String(`"` + password + `"`)
	return []string{encoded}
}

// adRule works out which rule refused, since Windows gives one code for all of them. It holds the
// password against the policy that applies to the user; what passes the rest was refused by the history.
// It returns "" if the policy cannot be read.
func adRule(ctx context.Context, c *conn, server features, change passwordChange) resolver.PasswordRule {
	user, err := c.read(ctx, change.dn, anyEntry, "pwdLastSet", "sAMAccountName", "displayName", "msDS-ResultantPSO")
	if err != nil || user == nil {
		return ""
	}
	source, length, age := server.domain, "minpwdlength", "minpwdage"
	if pso := user.first("msds-resultantpso"); pso != "" {
		source, length, age = pso, "msds-minimumpasswordlength", "msds-minimumpasswordage"
	}
	policy, err := c.read(ctx, source, anyEntry, length, age, "pwdProperties", "msDS-PasswordComplexityEnabled")
	if err != nil || policy == nil || policy.first(length) == "" {
		return ""
	}
	wantsComplex := policy.number("pwdproperties")&1 != 0 || policy.first("msds-passwordcomplexityenabled") == "TRUE"
	lastSet := user.number("pwdlastset")
	switch {
	case change.old != "" && lastSet != 0 && fileTime(lastSet-policy.number(age)).After(time.Now()): // The age is negative.
		return resolver.TooRecent
	case int64(len(utf16.Encode([]rune(change.password)))) < policy.number(length):
		return resolver.TooShort
	case wantsComplex && !isComplex(change.password, user.first("samaccountname"), user.first("displayname")):
		return resolver.TooSimple
	}
	return resolver.UsedBefore
}

// sambaRule reads the rule from an upper-cased remark. Samba words it, and Windows does not.
func sambaRule(remark string) resolver.PasswordRule {
	for words, rule := range map[string]resolver.PasswordRule{
		"TOO SHORT": resolver.TooShort, "COMPLEXITY": resolver.TooSimple, "ALREADY USED": resolver.UsedBefore, "TOO YOUNG": resolver.TooRecent,
	} {
		if strings.Contains(remark, words) {
			return rule
		}
	}
	return ""
}

// isComplex is Windows' rule: three kinds of characters, and no part of the user's names.
func isComplex(password, account, displayName string) bool {
	names := strings.FieldsFunc(displayName, func(r rune) bool { return strings.ContainsRune(",.-_ #\t", r) })
	for _, name := range append(names, account) {
		if len([]rune(name)) >= 3 && strings.Contains(text.Fold(password), text.Fold(name)) {
			return false
		}
	}
	kinds := 0
	for _, kind := range []func(rune) bool{
		unicode.IsUpper, unicode.IsLower, unicode.IsDigit,
		func(r rune) bool { return r <= unicode.MaxASCII && (unicode.IsPunct(r) || unicode.IsSymbol(r)) },
		func(r rune) bool { return unicode.IsLetter(r) && !unicode.IsUpper(r) && !unicode.IsLower(r) },
	} {
		if strings.ContainsFunc(password, kind) {
			kinds++
		}
	}
	return kinds >= 3
}
