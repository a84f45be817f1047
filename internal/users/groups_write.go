package users

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"github.com/google/uuid"

	"github.com/realmkeep/realmkeep/internal/access"
	"github.com/realmkeep/realmkeep/internal/fault"
	"github.com/realmkeep/realmkeep/internal/store"
	"github.com/realmkeep/realmkeep/policy"
)

// maxChangedMembers bounds the lookups of one request.
const maxChangedMembers = 10_000

// GroupEdit changes a group, whole or not at all.
type GroupEdit struct {
	Rename      string
	Add, Remove []access.Ref
}

// Create makes a group with its first members.
func (g Groups) Create(ctx context.Context, realmName, name string, members []access.Ref) (group Group, err error) {
	g.req.Audit.Notef("group %.255q", name)
	edit := GroupEdit{Add: members}
	err = g.write(ctx, change{
		find: func(ctx context.Context) ([]access.Target, error) {
			home, err := g.realmOf(ctx, access.ChangeGroups, realmName)
			if err != nil {
				return nil, err
			}
			if g.req.Snapshot.Realms.Realm(home) == nil {
				return nil, access.NoSuchRealm(home)
			}
			if err := g.checkNewName(ctx, home, name); err != nil {
				return nil, err
			}
			group = Group{Realm: home, Name: name}
			return g.findMembers(ctx, home, edit)
		},
		plan: g.planMembers(&group, edit),
		save: func(ctx context.Context, tx *store.Tx) (err error) {
			group, err = tx.AddGroup(ctx, group.Realm, name)
			return groupTaken(err, name)
		},
	})
	return group, err
}

// Edit renames a group and changes its members.
func (g Groups) Edit(ctx context.Context, ref GroupRef, edit GroupEdit) (group Group, err error) {
	renames := edit.Rename != ""
	err = g.write(ctx, change{
		find: func(ctx context.Context) (_ []access.Target, err error) {
			if group, err = g.findToChange(ctx, ref, renames); err != nil {
				return nil, err
			}
			if renames {
				g.req.Audit.Notef("renamed to %.255q", edit.Rename)
				if err := g.checkNewName(ctx, group.Realm, edit.Rename); err != nil {
					return nil, err
				}
			}
			return g.findMembers(ctx, group.Realm, edit)
		},
		plan: g.planMembers(&group, edit),
		save: func(ctx context.Context, tx *store.Tx) error {
			if !renames {
				return nil
			}
			return groupTaken(tx.RenameGroup(ctx, group.ID, edit.Rename), edit.Rename)
		},
	})
	return group, err
}

// Delete deletes a group and returns its id.
func (g Groups) Delete(ctx context.Context, ref GroupRef) (int64, error) {
	var group Group
	err := g.write(ctx, change{
		find: func(ctx context.Context) (_ []access.Target, err error) {
			group, err = g.findToChange(ctx, ref, true)
			return nil, err
		},
		plan: noDifferences,
		save: func(ctx context.Context, tx *store.Tx) error { return tx.DeleteGroup(ctx, group.ID) },
	})
	return group.ID, err
}

// findToChange returns a group that the caller may change. Renaming or deleting it changes all its
// members, so that needs the right in the whole realm.
func (g Groups) findToChange(ctx context.Context, ref GroupRef, changesAllMembers bool) (Group, error) {
	group, err := g.find(ctx, access.ChangeGroups, ref)
	g.req.Audit.Notef("group %.255q", cmp.Or(group.Name, ref.Key))
	if err != nil || !changesAllMembers {
		return group, err
	}
	if err := g.req.Require(access.ChangeGroups, access.Subject{Realm: group.Realm}); err != nil {
		return group, err
	}
	return group, g.req.GuardGroup(ctx, group.Realm, group.Name)
}

func (g Groups) checkNewName(ctx context.Context, realmName, name string) error {
	if uuid.Validate(name) == nil && len(name) == len(uuid.Nil.String()) {
		return fault.Invalid.New("a group's name cannot be a UUID, which would read as the id of another")
	}
	if err := checkLinkName("group", name); err != nil {
		return err
	}
	return g.req.GuardGroup(ctx, realmName, name)
}

func groupTaken(err error, name string) error {
	if errors.Is(err, store.ErrExists) {
		return fault.Taken.New("the realm has a group %q already", name)
	}
	return err
}

// findMembers returns those who join, and then those who leave.
func (g Groups) findMembers(ctx context.Context, realmName string, edit GroupEdit) ([]access.Target, error) {
	refs := slices.Concat(edit.Add, edit.Remove)
	if len(refs) > maxChangedMembers {
		return nil, fault.Invalid.New("one request changes at most %d members", maxChangedMembers)
	}
	members := make([]access.Target, len(refs))
	for i, ref := range refs {
		if _, other := g.req.ReadLogin(ctx, ref.Login, []string{realmName}, ref.Resolver); other != "" && other != realmName {
			return nil, fault.Invalid.New("%.255q is of another realm than the group", ref.Login)
		}
		ref.Realm = realmName
		var err error
		members[i], err = g.req.Locate(ctx, ref, access.ChangeGroups)
		if access.IsAbsent(err) {
			return nil, fault.NoSuchUser.New("there is no user %.255q in the realm %s; nothing was changed", cmp.Or(ref.Name, ref.Login, ref.Label), realmName)
		}
		if err != nil {
			return nil, err
		}
	}
	return members, nil
}

// planMembers takes the group by its address, since it is read, or made, during the write.
func (g Groups) planMembers(group *Group, edit GroupEdit) func(context.Context, []access.Target) ([]*diff, error) {
	return func(_ context.Context, members []access.Target) ([]*diff, error) {
		var added, removed []string
		diffs := make([]*diff, len(members))
		for i, member := range members {
			d := diffOf(member)
			d.Operations = []access.Operation{access.ChangeGroups}
			link := []string{policy.GroupLink(group.Name)}
			if i < len(edit.Add) {
				added = append(added, member.Name)
				d.Joins = link
				d.save = func(ctx context.Context, tx *store.Tx) error { return tx.AddMember(ctx, group.ID, member.Identity()) }
			} else {
				removed = append(removed, member.Name)
				d.Leaves = link
				d.save = func(ctx context.Context, tx *store.Tx) error {
					return tx.RemoveMember(ctx, group.ID, member.Identity())
				}
			}
			diffs[i] = d
		}
		g.noteMembers(added, removed)
		return diffs, nil
	}
}

func (g Groups) noteMembers(added, removed []string) {
	trail := &g.req.Audit
	// A row that names several users is nobody's own, and only for those who may see the whole realm.
	if len(added)+len(removed) > 1 {
		trail.Resolver, trail.User, trail.UserID = "", "", ""
	}
	if len(added) > 0 {
		trail.Notef("adds %q", added)
	}
	if len(removed) > 0 {
		trail.Notef("removes %q", removed)
	}
}
