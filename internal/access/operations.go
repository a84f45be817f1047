package access

import (
	"slices"

	"github.com/realmkeep/realmkeep/policy"
)

// Operation is what a use case must be allowed to do.
type Operation struct {
	// actions are those of the policies. One of them is enough.
	actions []string
	// adminOnly keeps ordinary users out, whatever their policies say.
	adminOnly bool
	// inRealm says that it works on a user within one realm, which is the default if none is named.
	inRealm bool
	// wholePerson says that every realm which has the user will see the change. An administrator then
	// needs the right in each superuser realm among those, and a deny rule counts in any of them.
	wholePerson bool
	// ownIsFree lets users do it to themselves without a policy.
	ownIsFree bool
	// onSelf is done by an administrator to their own account, and only a deny rule stops it.
	onSelf bool
	// changesPassword admits a token that is good for nothing else. That needs no policy.
	changesPassword bool

	// attribute, if set, narrows the question to one key and value.
	attribute *attribute
}

type attribute struct{ key, value string }

func oneOf(actions ...string) []string { return actions }

// What each operation needs. The use cases, the console's offers and /policy/explain all read this table.
var (
	ListUsers  = Operation{actions: oneOf(policy.UserList), inRealm: true}
	CreateUser = Operation{actions: oneOf(policy.AddUser), adminOnly: true, wholePerson: true}
	UpdateUser = Operation{actions: oneOf(policy.UpdateUser), wholePerson: true, changesPassword: true}
	DeleteUser = Operation{actions: oneOf(policy.DeleteUser), adminOnly: true, wholePerson: true}
	LiftPause  = Operation{actions: oneOf(policy.UpdateUser), adminOnly: true, inRealm: true, wholePerson: true}

	ChangeOwnPassword = Operation{actions: oneOf(policy.UpdateUser), adminOnly: true, onSelf: true}

	ReadStatus    = Operation{actions: oneOf(policy.UserList), ownIsFree: true}
	SwitchUser    = Operation{actions: oneOf(policy.UserState), adminOnly: true, wholePerson: true}
	UnlockUser    = Operation{actions: oneOf(policy.UpdateUser), adminOnly: true, wholePerson: true}
	MakeResetLink = Operation{actions: oneOf(policy.UpdateUser), adminOnly: true, wholePerson: true}

	ReadAttributes    = Operation{actions: oneOf(policy.UserList, policy.SetAttributes, policy.DeleteAttributes), inRealm: true, ownIsFree: true}
	SetAttribute      = Operation{actions: oneOf(policy.SetAttributes), inRealm: true}
	DeleteAttribute   = Operation{actions: oneOf(policy.DeleteAttributes), inRealm: true}
	ReplaceAttributes = Operation{actions: oneOf(policy.SetAttributes, policy.DeleteAttributes), inRealm: true}

	ReadGroups   = Operation{actions: oneOf(policy.GroupList), inRealm: true}
	ChangeGroups = Operation{actions: oneOf(policy.GroupWrite), adminOnly: true, inRealm: true}
	ChangeRoles  = Operation{actions: oneOf(policy.UserRoles), adminOnly: true, inRealm: true}

	ReadKeys               = Operation{actions: oneOf(policy.SSHKeys)}
	ChangeKeys             = Operation{actions: oneOf(policy.SSHKeys), wholePerson: true}
	ChangeSynchronizations = Operation{actions: oneOf(policy.UpdateUser), adminOnly: true, inRealm: true}

	MakeAPIToken    = Operation{actions: oneOf(policy.APIToken)}
	ManageAPITokens = Operation{actions: oneOf(policy.UpdateUser), adminOnly: true, wholePerson: true}

	ReadAudit     = Operation{actions: oneOf(policy.AuditLog)}
	DownloadAudit = Operation{actions: oneOf(policy.AuditLogDownload), adminOnly: true}

	// The routes for realms need the actions for resolvers.
	ReadResolvers   = Operation{actions: oneOf(policy.ResolverRead), adminOnly: true}
	WriteResolvers  = Operation{actions: oneOf(policy.ResolverWrite), adminOnly: true}
	DeleteResolvers = Operation{actions: oneOf(policy.ResolverDelete), adminOnly: true}
	ReadPolicies    = Operation{actions: oneOf(policy.PolicyRead), adminOnly: true}
	WritePolicies   = Operation{actions: oneOf(policy.PolicyWrite), adminOnly: true}
	DeletePolicies  = Operation{actions: oneOf(policy.PolicyDelete), adminOnly: true}
)

// Between them, these have the operation that each action is named after.
var (
	// operationsOnUsers are the rights that somebody can have over a user who exists.
	operationsOnUsers = []Operation{
		ListUsers, UpdateUser, SwitchUser, DeleteUser, SetAttribute, DeleteAttribute, ReadGroups, ChangeGroups, ChangeRoles, ChangeKeys,
		ReadAudit, DownloadAudit,
	}
	otherOperations = []Operation{
		CreateUser, MakeAPIToken, ReadResolvers, WriteResolvers, DeleteResolvers, ReadPolicies, WritePolicies, DeletePolicies,
	}
)

// OperationOf returns the operation that an action is named after. A setting has none.
func OperationOf(action string) (Operation, bool) {
	for _, op := range slices.Concat(operationsOnUsers, otherOperations) {
		if op.Action() == action {
			return op, true
		}
	}
	return Operation{}, false
}

// Action returns the action that a refusal names.
func (op Operation) Action() string { return op.actions[0] }

// OnAttribute narrows the operation to one custom attribute. The value may be policy.Any.
func (op Operation) OnAttribute(key, value string) Operation {
	op.attribute = &attribute{key, value}
	return op
}

// InRealm makes the operation work within one realm, for a use case that also touches what is kept by realm.
func (op Operation) InRealm() Operation {
	op.inRealm = true
	return op
}

func isGlobal(action string) bool {
	definition, _ := policy.Define(policy.ScopeAdmin, action)
	return definition.Global
}

// Admit refuses a caller whose role or token rules the operation out, whatever the policies say.
func (c Caller) Admit(op Operation) error {
	if c.PasswordOnly && !op.changesPassword {
		return ErrPasswordOnly
	}
	if op.adminOnly {
		return c.RequireAdmin()
	}
	return nil
}
