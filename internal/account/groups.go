package account

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/google/uuid"

	"github.com/realmkeep/realmkeep/internal/fault"
	"github.com/realmkeep/realmkeep/internal/store"
	"github.com/realmkeep/realmkeep/policy"
	"github.com/realmkeep/realmkeep/realm"
)

// maxNewMembers bounds the lookups of one request.
const maxNewMembers = 10_000

// Group is a group of a realm's users.
type Group = store.Group

// GroupRef names a group by its name or its UUID. Without a realm it is in the default one.
type GroupRef struct {
	Realm, Key string
}

// GroupEdit changes a group, whole or not at all.
type GroupEdit struct {
	Rename      string
	Add, Remove []UserRef
}

// groupRealm returns the realm that a request about groups is for, if the caller has the action there.
func (r *Request) groupRealm(ctx context.Context, action, named string) (string, error) {
	if !r.IsAdmin() {
		return r.caller.Realm, r.require(action, r.self(ctx))
	}
	name := cmp.Or(realm.Normalize(named), r.snap.Realms.Default())
	r.entry.Realm = name
	if err := r.require(action, subject{realm: cmp.Or(name, policy.Any), resolver: policy.Any, user: policy.Any}); err != nil {
		return "", err
	}
	if name == "" {
		return "", errNoRealm
	}
	return name, nil
}

// Groups lists a realm's groups, or for an ordinary user their own.
func (r *Request) Groups(ctx context.Context, realmName string) ([]Group, error) {
	realmName, err := r.groupRealm(ctx, policy.GroupList, realmName)
	if err != nil {
		return nil, err
	}
	if r.IsAdmin() {
		return r.svc.db.Groups(ctx, realmName)
	}
	return r.GroupsOf(ctx, UserRef{})
}

var readMemberships = need{actions: []string{policy.GroupList}, inRealm: true}

// GroupsOf lists the groups that a user is in.
func (r *Request) GroupsOf(ctx context.Context, ref UserRef) ([]Group, error) {
	target, err := r.locate(ctx, ref, readMemberships)
	if err != nil {
		return nil, err
	}
	byUser, err := r.svc.db.GroupsOf(ctx, target.realm, target.Source.Name(), target.ID)
	return byUser[target.ID], err
}

// Group returns one group. To an ordinary user, one that they are not in does not exist.
func (r *Request) Group(ctx context.Context, ref GroupRef) (Group, error) {
	group, err := r.findGroup(ctx, policy.GroupList, ref)
	if err != nil || r.IsAdmin() {
		return group, err
	}
	own, err := r.GroupsOf(ctx, UserRef{})
	if err == nil && !slices.Contains(own, group) {
		return Group{}, noSuchGroup(ref.Key)
	}
	return group, err
}

func (r *Request) findGroup(ctx context.Context, action string, ref GroupRef) (Group, error) {
	realmName, err := r.groupRealm(ctx, action, ref.Realm)
	if err != nil {
		return Group{}, err
	}
	group, err := r.svc.db.Group(ctx, realmName, ref.Key)
	if errors.Is(err, store.ErrNotFound) {
		err = noSuchGroup(ref.Key)
	}
	return group, err
}

func noSuchGroup(key string) error { return fault.NotFound.New("there is no group %.255q here", key) }

// MembersOf returns the query for those members of a group whom the caller may see.
func (r *Request) MembersOf(ctx context.Context, ref GroupRef) (Group, UserQuery, error) {
	group, err := r.Group(ctx, ref)
	query := UserQuery{Realms: []string{group.Realm}, action: policy.GroupList, WithoutAttributes: true}
	if err != nil || !r.IsAdmin() {
		return group, query, err
	}
	members, err := r.svc.db.GroupMembers(ctx, group.ID)
	query.restrictTo(members)
	return group, query, err
}

// CreateGroup makes a group with its first members.
func (r *Request) CreateGroup(ctx context.Context, realmName, name string, members []UserRef) (group Group, err error) {
	r.note(fmt.Sprintf("group %.255q", name))
	if err := r.RequireAdmin(); err != nil {
		return group, err
	}
	if realmName, err = r.groupRealm(ctx, policy.GroupWrite, realmName); err != nil {
		return group, err
	}
	if r.snap.Realms.Realm(realmName) == nil {
		return group, noSuchRealm(realmName)
	}
	if err := cmp.Or(checkGroupName(name), r.guardLinks(policy.GroupLink(name))); err != nil {
		return group, err
	}
	joining, err := r.findMembers(ctx, realmName, "adds", members)
	if err != nil {
		return group, err
	}
	err = r.commit(ctx, func(ctx context.Context, tx *store.Tx) (err error) {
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
func (r *Request) groupToChange(ctx context.Context, ref GroupRef, whole bool) (Group, error) {
	if err := r.RequireAdmin(); err != nil {
		return Group{}, err
	}
	group, err := r.findGroup(ctx, policy.GroupWrite, ref)
	r.note(fmt.Sprintf("group %.255q", cmp.Or(group.Name, ref.Key)))
	if err == nil && whole {
		err = r.require(policy.GroupWrite, subject{realm: group.Realm})
	}
	if err != nil {
		return group, err
	}
	return group, r.guardLinks(policy.GroupLink(group.Name))
}

// EditGroup renames a group and changes its members.
func (r *Request) EditGroup(ctx context.Context, ref GroupRef, edit GroupEdit) (Group, error) {
	group, err := r.groupToChange(ctx, ref, edit.Rename != "")
	if err == nil && edit.Rename != "" {
		r.note(fmt.Sprintf("renamed to %.255q", edit.Rename))
		err = cmp.Or(checkGroupName(edit.Rename), r.guardLinks(policy.GroupLink(edit.Rename)))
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
	return group, r.commit(ctx, func(ctx context.Context, tx *store.Tx) error {
		if edit.Rename != "" {
			if err := tx.RenameGroup(ctx, group.ID, edit.Rename); err != nil {
				return groupTaken(err, edit.Rename)
			}
		}
		return cmp.Or(changeMembers(ctx, tx.AddMember, group, joining), changeMembers(ctx, tx.RemoveMember, group, leaving))
	})
}

var changeMemberships = need{actions: []string{policy.GroupWrite}, inRealm: true}

// findMembers asks the policies about each user.
func (r *Request) findMembers(ctx context.Context, realmName, verb string, refs []UserRef) ([]store.Identity, error) {
	if len(refs) > maxNewMembers {
		return nil, fault.Invalid.New("one request changes at most %d members", maxNewMembers)
	}
	var found []store.Identity
	var names []string
	for _, ref := range refs {
		if _, other := r.snap.Realms.Split(ref.Login, ""); other != "" && other != realmName {
			return nil, fault.Invalid.New("%.255q is of another realm than the group", ref.Login)
		}
		ref.Realm = realmName
		target, err := r.locate(ctx, ref, changeMemberships)
		if IsAbsent(err) {
			err = fault.NoSuchUser.New("there is no user %.255q in the realm %s; nothing was changed", cmp.Or(ref.Name, ref.Login, ref.key), realmName)
		}
		if err != nil {
			return nil, err
		}
		found, names = append(found, identityOf(target.User)), append(names, target.Name)
	}
	if len(names) > 1 {
		r.entry.Resolver, r.entry.User, r.entry.UserID = "", "", ""
	}
	if len(names) > 0 {
		r.note(fmt.Sprintf("%s %q", verb, names))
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

// DeleteGroup deletes a group and returns its id.
func (r *Request) DeleteGroup(ctx context.Context, ref GroupRef) (int64, error) {
	group, err := r.groupToChange(ctx, ref, true)
	if err != nil {
		return 0, err
	}
	return group.ID, r.commit(ctx, func(ctx context.Context, tx *store.Tx) error { return tx.DeleteGroup(ctx, group.ID) })
}
