package testrig

import "fmt"

// PasswordPolicyDN is the entry with the rules of WithPasswordPolicy.
const PasswordPolicyDN = "cn=rules," + Suffix

// WithPasswordPolicy turns the ppolicy overlay on: 12 characters, a history of 3, and a year's life.
// It adds the users "expired" and "graced", whose passwords are older than that.
func WithPasswordPolicy() SlapdOptions {
	ldif := "dn: " + PasswordPolicyDN + `
objectClass: device
objectClass: pwdPolicy
pwdAttribute: userPassword
pwdCheckQuality: 2
pwdMinLength: 12
pwdInHistory: 3
pwdMaxAge: 31536000
pwdMustChange: TRUE
pwdLockout: TRUE
`
	for _, name := range []string{"expired", "graced"} {
		ldif += fmt.Sprintf("\ndn: uid=%s,%s\nobjectClass: inetOrgPerson\ncn: x\nsn: x\nuserPassword: %[1]s-Secret-2026\npwdChangedTime: 20200101000000Z\n", name, People)
	}
	return SlapdOptions{Database: "overlay ppolicy\nppolicy_default " + PasswordPolicyDN, LDIF: ldif}
}
