package ber

// The tags of LDAP's operations, in RFC 4511.
const (
	OpBind         = Application | Constructed
	OpUnbind       = Application | 2
	OpSearch       = Application | Constructed | 3
	OpEntry        = Application | Constructed | 4
	OpSearched     = Application | Constructed | 5
	OpModify       = Application | Constructed | 6
	OpAdd          = Application | Constructed | 8
	OpDelete       = Application | 10
	OpRename       = Application | Constructed | 12
	OpCompare      = Application | Constructed | 14
	OpAbandon      = Application | 16
	OpReference    = Application | Constructed | 19
	OpExtended     = Application | Constructed | 23
	OpIntermediate = Application | Constructed | 25
)

// OIDStartTLS names the extended operation that turns a connection to TLS.
const OIDStartTLS = "1.3.6.1.4.1.1466.20037"
