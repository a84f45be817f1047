package console

import (
	"errors"

	"github.com/realmkeep/realmkeep/internal/admin"
	"github.com/realmkeep/realmkeep/internal/audit"
	"github.com/realmkeep/realmkeep/internal/snapshot"
	"github.com/realmkeep/realmkeep/policy"
)

const recentRows = 8

type overviewView struct {
	Health   []admin.Health
	Realms   []admin.RealmView
	Refusals []audit.Entry
	Link     *snapshot.LinkHealth
}

var overviewPage = page{template: "overview.html", section: "overview", usersGoTo: "account", load: func(v *visit) (any, error) {
	v.Lang = english
	var view overviewView
	var realmsErr, healthErr, auditErr, linkErr error
	view.Realms, realmsErr = v.cases.Realms.List()
	if v.May(policy.ResolverRead) {
		view.Health, healthErr = v.cases.Resolvers.Health(v.ctx)
	}
	if v.May(policy.PolicyRead) {
		view.Link, linkErr = v.cases.Policies.LinkHealth()
	}
	if v.May(policy.AuditLog) {
		var refusals admin.AuditPage
		refusals, auditErr = v.cases.AuditLog.Page(v.ctx, admin.AuditQuery{Match: map[string]string{"success": "0"}}, 0, recentRows)
		view.Refusals = refusals.Rows
	}
	return view, errors.Join(realmsErr, unlessForbidden(healthErr), unlessForbidden(auditErr), unlessForbidden(linkErr))
}}
