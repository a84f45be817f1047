package ldapschema

// The names in the part of the tree that only the linked MFA server reads.
const (
	LinkName      = "mfa"
	ResolversUnit = "resolvers"
)

// LinkDN is who the MFA server binds as.
func LinkDN(base string) string { return "cn=" + LinkName + "," + base }

// ResolversDN has an entry for each resolver.
func ResolversDN(base string) string { return "ou=" + ResolversUnit + "," + base }

// ResolverDN has a resolver's users.
func ResolverDN(resolver, base string) string { return "ou=" + resolver + "," + ResolversDN(base) }
