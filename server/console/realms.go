package console

import (
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/realmkeep/realmkeep/internal/admin"
	"github.com/realmkeep/realmkeep/policy"
)

// realmView is a realm's form. The last one, without a name, makes a new realm.
type realmView struct {
	admin.RealmView
	// Rows are its resolvers in their order, and then the others.
	Rows []memberRow
}

type memberRow struct {
	Resolver, Priority string
	IsMember           bool
}

var realmsPage = page{
	path: "realms", template: "realms.html", section: "realms", forAdmins: true, load: loadRealms,
	actions: actions{"save": saveRealm, "default": setDefaultRealm, "delete": deleteRealm},
}

func loadRealms(v *visit) (any, error) {
	realms, err := v.cases.Realms.List()
	var resolvers []admin.ResolverView
	if err == nil && v.May(policy.ResolverWrite) {
		realms = append(realms, admin.RealmView{})
		resolvers, err = v.cases.Resolvers.List()
	}
	views := make([]realmView, len(realms))
	for i, each := range realms {
		view := realmView{RealmView: each}
		for _, member := range each.Members {
			row := memberRow{Resolver: member.Resolver, IsMember: true}
			if member.Priority != 0 {
				row.Priority = strconv.Itoa(member.Priority)
			}
			view.Rows = append(view.Rows, row)
		}
		for _, other := range resolvers {
			if !slices.ContainsFunc(view.Rows, func(row memberRow) bool { return row.Resolver == other.Name }) {
				view.Rows = append(view.Rows, memberRow{Resolver: other.Name})
			}
		}
		views[i] = view
	}
	return views, unlessForbidden(err)
}

func saveRealm(v *visit) (outcome, error) {
	name := v.Required("name")
	var members []admin.RealmMember
	for _, resolver := range v.List("resolvers") {
		members = append(members, admin.RealmMember{Resolver: resolver, Priority: v.Int("priority."+resolver, 0, 1, math.MaxInt32)})
	}
	if members == nil {
		v.Failf("tick at least one resolver")
	}
	if v.Err() != nil {
		return outcome{}, v.Err()
	}
	realms, _ := v.cases.Realms.List() // The save meets any error again.
	if i := slices.IndexFunc(realms, func(r admin.RealmView) bool { return r.Name == name }); i >= 0 {
		if err := v.checkVersion("realm", realms[i].Members); err != nil {
			return outcome{}, err
		}
	}
	added, failed, err := v.cases.Realms.Save(v.ctx, admin.RealmEdit{Name: name, Members: members, MustBeNew: v.Has("new")})
	if len(failed) > 0 {
		return told("The realm %s does not have %s, since that resolver is gone.", name, strings.Join(failed, " or ")), err
	}
	return told("The realm %s is saved, with %s.", name, strings.Join(added, ", ")), err
}

func setDefaultRealm(v *visit) (outcome, error) {
	_, err := v.cases.Realms.SetDefault(v.ctx, v.Text("name"))
	return told("%s is the default realm.", v.Text("name")), err
}

func deleteRealm(v *visit) (outcome, error) {
	if err := v.confirmed(); err != nil {
		return outcome{}, err
	}
	_, err := v.cases.Realms.Delete(v.ctx, v.Text("name"), admin.RealmLosses{Attributes: v.Bool("attributes", false), TokenOwners: v.Bool("force", false)})
	return told("The realm %s is deleted.", v.Text("name")), err
}
