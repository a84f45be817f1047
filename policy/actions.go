package policy

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/realmkeep/realmkeep/internal/text"
)

// The actions that have an effect.
const (
	UserList                  = "userlist"
	AddUser                   = "adduser"
	UpdateUser                = "updateuser"
	DeleteUser                = "deleteuser"
	UserState                 = "userstate"
	PasswordReset             = "password_reset"
	PasswordResetSecondFactor = "password_reset_second_factor"
	UpdateUserFields          = "updateuser_fields"
	SetAttributes             = "set_custom_user_attributes"
	DeleteAttributes          = "delete_custom_user_attributes"
	PasswordMinLength         = "password_min_length"
	PasswordRequireOld        = "password_require_old"
	APIToken                  = "apitoken"
	GroupList                 = "grouplist"
	GroupWrite                = "groupwrite"
	SSHKeys                   = "sshkeys"
	UserRoles                 = "userroles"
	PolicyRead                = "policyread"
	PolicyWrite               = "policywrite"
	PolicyDelete              = "policydelete"
	ResolverRead              = "resolverread"
	ResolverWrite             = "resolverwrite"
	ResolverDelete            = "resolverdelete"
	AuditLog                  = "auditlog"
	AuditLogDownload          = "auditlog_download"
	AuditLogAge               = "auditlog_age"
	HideAuditColumns          = "hide_audit_columns"
	UserPageSize              = "user_page_size"
	AuditPageSize             = "audit_page_size"
	LoginMode                 = "login_mode"
	LogoutTime                = "logout_time"
)

// The values of login_mode, from the most lenient to the strictest.
const (
	LoginUserStore = "userstore"
	LoginMFA       = "eduMFA"
	LoginDisabled  = "disable"
)

// MaxPasswordLength is the most characters that a password may have.
const MaxPasswordLength = 1024

type actionKind int

const (
	// permission is granted by its name, by * and by an open scope.
	permission actionKind = iota
	// attributeGrant is granted only by its name, for the keys in its value.
	attributeGrant
	// setting grants nothing: it gives a value or turns a restriction on.
	setting
)

// Definition describes an action to consoles.
type Definition struct {
	Name        string
	Type        string // bool, str or int
	Group       string
	Menu        string // the console's menu that the action opens, if any
	Description string
	// Choices are the only values that it takes, if it has any.
	Choices []string
	// Global actions are granted only by a policy that is not limited to realms, resolvers or users,
	// be it by a userinfo condition.
	Global bool

	kind actionKind
	// ifUnreadable stands in for a stored value that does not parse. Format 1 did not know the action, and stored any.
	ifUnreadable string
}

func (d Definition) orElse(value string) Definition {
	d.ifUnreadable = value
	return d
}

func permits(name, group, menu, description string) Definition {
	return Definition{Name: name, Type: "bool", Group: group, Menu: menu, Description: description}
}

func permitsGlobally(name, description string) Definition {
	definition := permits(name, "system", "config", description)
	definition.Global = true
	return definition
}

func sets(name, valueType, group, description string, choices ...string) Definition {
	return Definition{Name: name, Type: valueType, Group: group, Description: description, Choices: choices, kind: setting}
}

// sharedActions are in the scopes admin and user alike.
var sharedActions = []Definition{
	sets(AuditLogAge, "str", "system", "Show no rows of the audit log that are older than this, as in 10d.").orElse("0s"),
	sets(HideAuditColumns, "str", "system", "The columns of the audit log to hide, separated by blanks.").orElse("-"),
	{Name: SetAttributes, Type: "str", Group: "user", Menu: "users", kind: attributeGrant,
		Description: `Set these custom attributes, as in ":department: sales finance :city: *".`},
	{Name: DeleteAttributes, Type: "str", Group: "user", Menu: "users", kind: attributeGrant,
		Description: `Delete these custom attributes, as in "department city", or * for any.`},
}

var definitions = map[string][]Definition{
	ScopeAdmin: append([]Definition{
		permits(UserList, "user", "users", "List and search users."),
		permits(AddUser, "user", "users", "Create users."),
		permits(UpdateUser, "user", "users", "Edit users, reset their passwords, unlock them and make reset links."),
		permits(UserState, "user", "users", "Switch accounts off and on, and set when they expire."),
		permits(DeleteUser, "user", "users", "Delete users."),
		sets(PasswordMinLength, "int", "user", "The least length of a password that the administrator sets."),
		permits(APIToken, "general", "", "Make API tokens for oneself."),
		permits(GroupList, "user", "users", "List groups and their members."),
		permits(GroupWrite, "user", "users", "Create, rename and delete groups, and change their members."),
		permits(SSHKeys, "user", "users", "List, add and delete users' SSH keys."),
		permits(UserRoles, "user", "users", "Give users roles, and take them away."),
		permitsGlobally(PolicyRead, "Read, check and explain policies."),
		permitsGlobally(PolicyWrite, "Create, edit, enable and disable policies."),
		permitsGlobally(PolicyDelete, "Delete policies."),
		permits(ResolverRead, "system", "config", "Read the settings of resolvers, without their secrets."),
		permitsGlobally(ResolverWrite, "Create, edit and test resolvers and realms."),
		permitsGlobally(ResolverDelete, "Delete resolvers and realms."),
		permits(AuditLog, "system", "audit", "Read the audit log."),
		permits(AuditLogDownload, "system", "audit", "Download the audit log as CSV."),
	}, sharedActions...),
	ScopeUser: append([]Definition{
		permits(UserList, "user", "users", "See one's own record."),
		permits(UpdateUser, "user", "users", "Edit one's own record and change one's password."),
		sets(UpdateUserFields, "str", "user", "The fields that users may change, separated by blanks, in place of the usual ones."),
		sets(PasswordMinLength, "int", "user", "The least length of a new password. The default is 8."),
		permits(PasswordReset, "user", "", "Get a link by mail to reset a forgotten password."),
		sets(PasswordResetSecondFactor, "bool", "user", "A reset with a link also needs a token of the MFA server."),
		sets(PasswordRequireOld, "bool", "user", "A password change always needs the old password."),
		permits(APIToken, "general", "", "Make API tokens for oneself."),
		permits(GroupList, "user", "users", "See one's own groups."),
		permits(SSHKeys, "user", "users", "List, add and delete one's own SSH keys."),
		permits(AuditLog, "system", "audit", "Read one's own rows of the audit log."),
	}, sharedActions...),
	ScopeWebUI: {
		sets(LoginMode, "str", "login", "Who checks a login: the user store, the MFA server, or nobody.",
			LoginUserStore, LoginMFA, "privacyIDEA", LoginDisabled),
		sets(LogoutTime, "int", "login", "Seconds without activity after which a console logs out."),
		sets(UserPageSize, "int", "lists", "How many users a console shows on a page.").orElse("15"),
		sets(AuditPageSize, "int", "lists", "How many rows of the audit log a console shows on a page.").orElse("10"),
	},
}

// Definitions returns the actions of a scope, or nil for a scope that has no effect.
func Definitions(scope string) []Definition { return slices.Clone(definitions[scope]) }

// Define returns one action of a scope.
func Define(scope, action string) (Definition, bool) {
	i := slices.IndexFunc(definitions[scope], func(d Definition) bool { return d.Name == action })
	if i < 0 {
		return Definition{}, false
	}
	return definitions[scope][i], true
}

// upperBounds are those of the numbers that start at 1.
var upperBounds = map[string]uint64{PasswordMinLength: MaxPasswordLength, UserPageSize: 1000, AuditPageSize: 1000}

// normalize checks an action's value and returns its one spelling.
func (d Definition) normalize(value string) (string, error) {
	switch {
	case d.Type == "bool":
		if on, _ := text.Bool(value); value != "" && !on {
			return "", errors.New("it takes no value; leave it out to withhold it")
		}
		return "", nil
	case value == "":
		return "", errors.New("it needs a value")
	case d.Type == "int":
		n, err := strconv.ParseUint(value, 10, 31)
		if most, isBounded := upperBounds[d.Name]; err != nil || isBounded && (n < 1 || n > most) {
			return "", fmt.Errorf("%q is not a whole number in its range", value)
		}
	case d.Name == AuditLogAge:
		if _, err := text.Period(value); err != nil {
			return "", err
		}
	case d.Choices != nil:
		i := slices.IndexFunc(d.Choices, func(choice string) bool { return strings.EqualFold(choice, value) })
		if i < 0 {
			return "", fmt.Errorf("it must be one of %s", strings.Join(d.Choices, ", "))
		}
		return strings.Replace(d.Choices[i], "privacyIDEA", LoginMFA, 1), nil
	}
	return value, nil
}

// strictness orders the values of a setting for ties: the highest wins.
func strictness(action, value string) int {
	n, _ := strconv.Atoi(value)
	switch action {
	case LoginMode:
		return slices.Index([]string{LoginUserStore, LoginMFA, LoginDisabled}, value)
	case LogoutTime:
		return -n
	case AuditLogAge:
		age, _ := text.Period(value) // It was checked.
		return -int(age / time.Second)
	}
	return n
}
