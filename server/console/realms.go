package console

import (
	"math"
	"slices"
	"strconv"

	"github.com/realmkeep/realmkeep/internal/account"
	"github.com/realmkeep/realmkeep/internal/fault"
	"github.com/realmkeep/realmkeep/policy"
	"github.com/realmkeep/realmkeep/realm"
)

// realmView is a realm's form. The last one, without a name, makes a new realm.
type realmView struct {
	account.RealmView
	// Rows are its resolvers in their order, and then the others.
	Rows []memberRow
}

type memberRow struct {
	Resolver, Priority string
	IsMember           bool
}

var realmsPage = page{
	path: "realms", template: "realms.html", section: "realms", forAdmins: true, load: loadRealms,
	actions: actions{
		"save": saveRealm,
		"default": func(v *visit) (string, error) {
			_, err := v.account.SetDefaultRealm(v.ctx, v.Text("name"))
			return "", err
		},
		"delete": func(v *visit) (string, error) {
			if err := v.confirmed(); err != nil {
				return "", err
			}
			_, err := v.account.DeleteRealm(v.ctx, v.Text("name"), v.Bool("attributes", false))
			return "", err
		},
	},
}

func loadRealms(v *visit) (any, error) {
	realms, err := v.account.Realms()
	var resolvers []account.ResolverView
	if err == nil && v.May(policy.ResolverWrite) {
		realms = append(realms, account.RealmView{})
		resolvers, err = v.account.Resolvers()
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

func saveRealm(v *visit) (string, error) {
	name := realm.Normalize(v.Required("name"))
	var members []account.RealmMember
	for _, resolver := range v.List("resolvers") {
		members = append(members, account.RealmMember{Resolver: resolver, Priority: v.Int("priority."+resolver, 0, 1, math.MaxInt32)})
	}
	if members == nil {
		v.Failf("tick at least one resolver")
	}
	if v.Err() != nil {
		return "", v.Err()
	}
	if existing, _ := v.account.Realms(); v.Has("new") && slices.ContainsFunc(existing, func(r account.RealmView) bool { return r.Name == name }) {
		return "", fault.Taken.New("there is a realm of that name already")
	}
	_, _, err := v.account.SaveRealm(v.ctx, name, members)
	return "", err
}
