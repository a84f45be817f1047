package ldap

import (
	"context"
	"slices"
	"strings"
)

const (
	oidActiveDirectory      = "1.2.840.113556.1.4.800"
	oidActiveDirectoryLDS   = "1.2.840.113556.1.4.1851"
	oidProxiedAuthorization = "2.16.840.1.113730.3.4.18"
	oidPolicyHints          = "1.2.840.113556.1.4.2239"
	oidPolicyHintsOld       = "1.2.840.113556.1.4.2066"
)

// features are what a server says about itself.
type features struct {
	activeDirectory bool
	// is389 is also true of its commercial builds, and of FreeIPA.
	is389 bool
	// proxies says that a request can be made as somebody else, by whoever has that right.
	proxies bool
	// policyHints is the OID of the control that makes a reset obey the password history, if offered.
	policyHints string
	domain      string
}

// readFeatures always asks the server, which also shows a dead connection before a write is sent on it.
func readFeatures(ctx context.Context, c *conn) (features, error) {
	root, err := c.read(ctx, "", anyEntry, "supportedCapabilities", "supportedControl", "defaultNamingContext", "vendorVersion")
	if err != nil || root == nil {
		return features{}, err
	}
	capabilities := root.values["supportedcapabilities"]
	found := features{
		activeDirectory: slices.Contains(capabilities, oidActiveDirectory) || slices.Contains(capabilities, oidActiveDirectoryLDS),
		is389:           strings.Contains(root.first("vendorversion"), "-Directory/"),
		proxies:         slices.Contains(root.values["supportedcontrol"], oidProxiedAuthorization),
		domain:          root.first("defaultnamingcontext"),
	}
	for _, oid := range []string{oidPolicyHintsOld, oidPolicyHints} {
		if slices.Contains(root.values["supportedcontrol"], oid) {
			found.policyHints = oid
		}
	}
	return found, nil
}
