package users

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"strings"

	"github.com/google/uuid"

	"github.com/realmkeep/realmkeep/internal/access"
	"github.com/realmkeep/realmkeep/internal/fault"
	"github.com/realmkeep/realmkeep/internal/store"
	"github.com/realmkeep/realmkeep/internal/text"
	"github.com/realmkeep/realmkeep/policy"
	"github.com/realmkeep/realmkeep/realm"
)

// maxNewMembers bounds the lookups of one request.
const maxNewMembers = 10_000

// Get is a group of a realm's users.
type Group = store.Group

// GroupRef names a group by its name or its UUID. Without a realm it is in the default one.
type GroupRef struct {
	Realm, Key string
}

// GroupEdit changes a group, whole or not at all.
type GroupEdit struct {
	Rename      string
	Add, Remove []access.Ref
}

// groupRealm returns the realm that a request about groups is for, if the caller has the action there.
func (r Groups) groupRealm(ctx context.Context, action access.Operation, named string) (string, error) {
	if !r.req.Caller.IsAdmin() {
		return r.req.Caller.Realm, r.req.Require(action, r.req.Self(ctx))
	}
	name := cmp.Or(realm.Normalize(named), r.req.Snapshot.Realms.Default())
	r.req.Audit.Realm = name
	if err := r.req.Require(action, access.Subject{Realm: cmp.Or(name, policy.Any), Resolver: policy.Any, User: policy.Any}); err != nil {
		return "", err
	}
	if name == "" {
		return "", access.ErrNoRealm
	}
	return name, nil
}

// List lists a realm's groups, or for an ordinary user their own.
func (r Groups) List(ctx context.Context, realmName string) ([]Group, error) {
	realmName, err := r.groupRealm(ctx, access.ReadGroups, realmName)
	if err != nil {
		return nil, err
	}
	if r.req.Caller.IsAdmin() {
		return r.db.Groups(ctx, realmName)
	}
	return r.Of(ctx, access.Ref{})
}

// Of lists the groups that a user is in.
func (r Groups) Of(ctx context.Context, ref access.Ref) ([]Group, error) {
	target, err := r.req.Locate(ctx, ref, access.ReadGroups)
	if err != nil {
		return nil, err
	}
	byUser, err := r.db.GroupsOf(ctx, target.Realm, target.Source.Name(), target.ID)
	return byUser[target.ID], err
}

// Get returns one group. To an ordinary user, one that they are not in does not exist.
func (r Groups) Get(ctx context.Context, ref GroupRef) (Group, error) {
	group, err := r.findGroup(ctx, access.ReadGroups, ref)
	if err != nil || r.req.Caller.IsAdmin() {
		return group, err
	}
	own, err := r.Of(ctx, access.Ref{})
	if err == nil && !slices.Contains(own, group) {
		return Group{}, noSuchGroup(ref.Key)
	}
	return group, err
}

func (r Groups) findGroup(ctx context.Context, action access.Operation, ref GroupRef) (Group, error) {
	realmName, err := r.groupRealm(ctx, action, ref.Realm)
	if err != nil {
		return Group{}, err
	}
	group, err := r.db.Group(ctx, realmName, ref.Key)
	if errors.Is(err, store.ErrNotFound) {
		err = noSuchGroup(ref.Key)
	}
	return group, err
}

func noSuchGroup(key string) error { return fault.NotFound.New("there is no group %.255q here", key) }

// MembersOf returns the query for those members of a group whom the caller may see.
func (r Groups) MembersOf(ctx context.Context, ref GroupRef) (Group, Query, error) {
	group, err := r.Get(ctx, ref)
	query := Query{Realms: []string{group.Realm}, ofMembers: true, WithoutAttributes: true}
	if err != nil || !r.req.Caller.IsAdmin() {
		return group, query, err
	}
	members, err := r.db.GroupMembers(ctx, group.ID)
	query.restrictTo(members)
	return group, query, err
}

// Create makes a group with its first members.
func (r Groups) Create(ctx context.Context, realmName, name string, members []access.Ref) (group Group, err error) {
	r.req.Audit.Notef("group %.255q", name)
	if err := r.req.Caller.RequireAdmin(); err != nil {
		return group, err
	}
	if realmName, err = r.groupRealm(ctx, access.ChangeGroups, realmName); err != nil {
		return group, err
	}
	if r.req.Snapshot.Realms.Realm(realmName) == nil {
		return group, access.NoSuchRealm(realmName)
	}
	if err := cmp.Or(checkGroupName(name), r.req.GuardLinks(policy.GroupLink(name))); err != nil {
		return group, err
	}
	joining, err := r.findMembers(ctx, realmName, "adds", members)
	if err != nil {
		return group, err
	}
	err = r.req.Commit(ctx, func(ctx context.Context, tx *store.Tx) (err error) {
		if group, err = tx.AddGroup(ctx, realmName, name); err != nil {
			return groupTaken(err, name)
		}
		return changeMembers(ctx, tx.AddMember, group, joining)
	})
	return group, err
}

func checkGroupName(name string) error {
	if uuid.Validate(name) == nil && len(name) == len(uuid.Nil.String()) {
		return fault.Invalid.New("a group's name cannot be a UUID, which would read as the id of another")
	}
	return checkLinkName("group", name)
}

func groupTaken(err error, name string) error {
	if errors.Is(err, store.ErrExists) {
		return fault.Taken.New("the realm has a group %q already", name)
	}
	return err
}

// groupToChange returns a group that the caller may change. Renaming or deleting it touches all its
// members, so that needs the right in the whole realm.
func (r Groups) groupToChange(ctx context.Context, ref GroupRef, whole bool) (Group, error) {
	if err := r.req.Caller.RequireAdmin(); err != nil {
		return Group{}, err
	}
	group, err := r.findGroup(ctx, access.ChangeGroups, ref)
	r.req.Audit.Notef("group %.255q", cmp.Or(group.Name, ref.Key))
	if err == nil && whole {
		err = r.req.Require(access.ChangeGroups, access.Subject{Realm: group.Realm})
	}
	if err != nil {
		return group, err
	}
	return group, r.req.GuardLinks(policy.GroupLink(group.Name))
}

// Edit renames a group and changes its members.
func (r Groups) Edit(ctx context.Context, ref GroupRef, edit GroupEdit) (Group, error) {
	group, err := r.groupToChange(ctx, ref, edit.Rename != "")
	if err == nil && edit.Rename != "" {
		r.req.Audit.Notef("renamed to %.255q", edit.Rename)
		err = cmp.Or(checkGroupName(edit.Rename), r.req.GuardLinks(policy.GroupLink(edit.Rename)))
	}
	if err != nil {
		return group, err
	}
	joining, err := r.findMembers(ctx, group.Realm, "adds", edit.Add)
	if err != nil {
		return group, err
	}
	leaving, err := r.findMembers(ctx, group.Realm, "removes", edit.Remove)
	if err != nil {
		return group, err
	}
	return group, r.req.Commit(ctx, func(ctx context.Context, tx *store.Tx) error {
		if edit.Rename != "" {
			if err := tx.RenameGroup(ctx, group.ID, edit.Rename); err != nil {
				return groupTaken(err, edit.Rename)
			}
		}
		return cmp.Or(changeMembers(ctx, tx.AddMember, group, joining), changeMembers(ctx, tx.RemoveMember, group, leaving))
	})
}

// findMembers asks the policies about each user.
func (r Groups) findMembers(ctx context.Context, realmName, verb string, refs []access.Ref) ([]store.Identity, error) {
	if len(refs) > maxNewMembers {
		return nil, fault.Invalid.New("one request changes at most %d members", maxNewMembers)
	}
	var found []store.Identity
	var names []string
	for _, ref := range refs {
		if _, other := r.req.Snapshot.Realms.Split(ref.Login, ""); other != "" && other != realmName {
			return nil, fault.Invalid.New("%.255q is of another realm than the group", ref.Login)
		}
		ref.Realm = realmName
		target, err := r.req.Locate(ctx, ref, access.ChangeGroups)
		if access.IsAbsent(err) {
			err = fault.NoSuchUser.New("there is no user %.255q in the realm %s; nothing was changed", cmp.Or(ref.Name, ref.Login, ref.Label), realmName)
		}
		if err != nil {
			return nil, err
		}
		found, names = append(found, access.IdentityOf(target.User)), append(names, target.Name)
	}
	if len(names) > 1 {
		r.req.Audit.Resolver, r.req.Audit.User, r.req.Audit.UserID = "", "", ""
	}
	if len(names) > 0 {
		r.req.Audit.Notef("%s %q", verb, names)
	}
	return found, nil
}

func changeMembers(ctx context.Context, change func(context.Context, int64, store.Identity) error, group Group, members []store.Identity) error {
	for _, who := range members {
		if err := change(ctx, group.ID, who); err != nil {
			return err
		}
	}
	return nil
}

// Delete deletes a group and returns its id.
func (r Groups) Delete(ctx context.Context, ref GroupRef) (int64, error) {
	group, err := r.groupToChange(ctx, ref, true)
	if err != nil {
		return 0, err
	}
	return group.ID, r.req.Commit(ctx, func(ctx context.Context, tx *store.Tx) error { return tx.DeleteGroup(ctx, group.ID) })
}

// checkLinkName holds a group's or a role's name to what a policy's list can spell.
func checkLinkName(kind, name string) error {
	if checkName(name) != nil || strings.ContainsAny(name, "*,") || strings.TrimSpace(name) != name {
		return fault.Invalid.New("a %s's name is one line of 1 to %d characters, without * or a comma", kind, text.MaxNameLength)
	}
	return nil
}
