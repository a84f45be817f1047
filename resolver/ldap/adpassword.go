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
	err := c.modify(ctx, request)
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

// adPolicy is the password policy that applies to one user.
type adPolicy struct {
	user         *entry
	minLength    int64
	minAge       int64 // negative, in 100 ns
	wantsComplex bool
}

// readADPolicy is not ok if the policy cannot be read.
func readADPolicy(ctx context.Context, c *conn, server features, dn string) (_ adPolicy, ok bool) {
	user, err := c.read(ctx, dn, anyEntry, "pwdLastSet", "sAMAccountName", "displayName", "msDS-ResultantPSO")
	if err != nil || user == nil {
		return adPolicy{}, false
	}
	source, length, age := server.domain, "minpwdlength", "minpwdage"
	if pso := user.first("msds-resultantpso"); pso != "" {
		source, length, age = pso, "msds-minimumpasswordlength", "msds-minimumpasswordage"
	}
	policy, err := c.read(ctx, source, anyEntry, length, age, "pwdProperties", "msDS-PasswordComplexityEnabled")
	if err != nil || policy == nil || policy.first(length) == "" {
		return adPolicy{}, false
	}
	return adPolicy{
		user:         user,
		minLength:    policy.number(length),
		minAge:       policy.number(age),
		wantsComplex: policy.number("pwdproperties")&1 != 0 || policy.first("msds-passwordcomplexityenabled") == "TRUE",
	}, true
}

func (p adPolicy) isTooRecent() bool {
	lastSet := p.user.number("pwdlastset")
	return lastSet != 0 && p.minAge != 0 && fileTime(lastSet-p.minAge).After(time.Now())
}

// adRule works out which rule refused, since Windows gives one code for all of them. What passes the rest
// was refused by the history. It returns "" if the policy cannot be read.
func adRule(ctx context.Context, c *conn, server features, change passwordChange) resolver.PasswordRule {
	policy, ok := readADPolicy(ctx, c, server, change.dn)
	switch {
	case !ok:
		return ""
	case change.old != "" && policy.isTooRecent():
		return resolver.TooRecent
	case int64(len(utf16.Encode([]rune(change.password)))) < policy.minLength:
		return resolver.TooShort
	case policy.wantsComplex && !isComplex(change.password, policy.user.first("samaccountname"), policy.user.first("displayname")):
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
