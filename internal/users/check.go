package users

import (
	"cmp"
	"context"
	"errors"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/realmkeep/realmkeep/attributes"
	"github.com/realmkeep/realmkeep/internal/access"
	"github.com/realmkeep/realmkeep/internal/fault"
	"github.com/realmkeep/realmkeep/internal/text"
	"github.com/realmkeep/realmkeep/realm"
	"github.com/realmkeep/realmkeep/resolver"
)

const (
	maxProfileValue = 4096
	maxRoles        = 100
)

var (
	errTooManyAttributes = fault.Invalid.New("a user has at most %d custom attributes; delete one first", attributes.MaxPerUser)
	numberKeys           = []string{"theme_id", "color_scheme_id", "projects_limit"}
)

// check refuses a difference that the policies allow and that cannot be written. It comes after them, so
// that a refused caller learns nothing from it.
func (r request) check(ctx context.Context, d *diff) (err error) {
	if d.refusal != nil {
		return d.refusal
	}
	if d.editsStore() && !d.Source.Schema().Editable {
		return notEditable(d.Source)
	}
	if err := checkLimits(d); err != nil {
		return err
	}
	if d.password != nil {
		if err := r.checkPassword(ctx, d); err != nil {
			return err
		}
	}
	if err := r.checkUniqueInRealm(ctx, d); err != nil {
		return err
	}
	d.takeovers, err = r.req.PermitClaims(ctx, &d.Change, d.claims)
	return err
}

func notEditable(source *realm.Source) error {
	return fault.ReadOnly.New("the resolver %s is not editable; make the change in its user store", source.Name())
}

func checkLimits(d *diff) error {
	for _, attribute := range d.SetAttributes {
		if err := attribute.Check(); err != nil {
			return fault.Invalid.New("%v", err)
		}
	}
	for _, key := range slices.Sorted(maps.Keys(d.Profile)) {
		if err := checkProfileValue(key, d.Profile[key]); err != nil {
			return err
		}
	}
	if len(d.roles) > maxRoles {
		return fault.Invalid.New("a user has at most %d roles", maxRoles)
	}
	for _, role := range d.roles {
		if err := checkLinkName("role", role); err != nil {
			return err
		}
	}
	return nil
}

func checkProfileValue(key, value string) error {
	isOneLine := key != "bio"
	if len(value) > maxProfileValue || isOneLine && text.HasControl(value) {
		return fault.Invalid.New("%s is one line of at most %d bytes", key, maxProfileValue)
	}
	if value != "" && slices.Contains(numberKeys, key) {
		if _, err := strconv.ParseUint(value, 10, 31); err != nil {
			return fault.Invalid.New("%s must be a whole number", key)
		}
	}
	return nil
}

func checkUserName(name string) error {
	if !text.IsName(name) {
		return fault.Invalid.New("user is required, as one line of at most %d characters", text.MaxNameLength)
	}
	return nil
}

// checkLinkName holds a group's or a role's name to what a policy's list can spell.
func checkLinkName(kind, name string) error {
	if !text.IsName(name) || strings.ContainsAny(name, "*,") || strings.TrimSpace(name) != name {
		return fault.Invalid.New("a %s's name is one line of 1 to %d characters, without * or a comma", kind, text.MaxNameLength)
	}
	return nil
}

// newName and newEmail return "" unless the difference gives the user one.
func (d *diff) newName() string {
	if d.Creates() {
		return d.Name
	}
	return d.Fields[resolver.FieldName].String()
}

func (d *diff) newEmail() string { return cmp.Or(d.Fields["email"].String(), d.Profile["email"]) }

// checkUniqueInRealm is for the doors that know nothing of resolvers.
func (r request) checkUniqueInRealm(ctx context.Context, d *diff) error {
	home := r.req.Snapshot.Realms.Realm(d.Realm)
	if home == nil {
		return nil
	}
	if name := d.newName(); d.uniqueName && name != "" {
		holder, err := home.Find(ctx, name, realm.Fresh)
		if errors.Is(err, resolver.ErrAmbiguous) || err == nil && !r.req.IsSamePerson(ctx, d.User, holder) {
			return fault.Taken.New("the name %q has already been taken", name)
		}
		if err != nil && !errors.Is(err, resolver.ErrNotFound) {
			return err
		}
	}
	if email := d.newEmail(); d.uniqueEmail && email != "" {
		return r.checkUniqueEmail(ctx, d, home, email)
	}
	return nil
}

func (r request) checkUniqueEmail(ctx context.Context, d *diff, home *realm.Realm, email string) error {
	var searches []realm.Search
	for _, source := range home.Sources() {
		if access.HasField(source, "email") {
			searches = append(searches, realm.Search{Source: source, Match: map[string]string{"email": email}})
		}
	}
	for i, result := range realm.Collect(ctx, searches) {
		if result.Err != nil {
			return result.Err
		}
		for _, user := range result.Users {
			holder := realm.User{User: user, Source: searches[i].Source}
			if text.SameName(user.Fields["email"].String(), email) && !r.req.IsSamePerson(ctx, d.User, holder) {
				return fault.Taken.New("the email address has already been taken")
			}
		}
	}
	return nil
}
