package console

import (
	"errors"

	"github.com/realmkeep/realmkeep/internal/admin"
	"github.com/realmkeep/realmkeep/internal/snapshot"
	"github.com/realmkeep/realmkeep/policy"
)

const recentRows = 8

type overviewView struct {
	Health   []admin.Health
	Realms   []admin.RealmView
	Refusals []auditLine
	// Checklist is nil once the service is set up.
	Checklist *checklist
	Link      *snapshot.LinkHealth
}

var overviewPage = page{template: "overview.html", section: "overview", usersGoTo: "account", load: func(v *visit) (any, error) {
	var view overviewView
	var realmsErr, healthErr, auditErr, linkErr error
	view.Realms, realmsErr = v.cases.Realms.List()
	if v.May(policy.ResolverRead) {
		view.Health, healthErr = v.cases.Resolvers.Health(v.ctx)
	}
	if v.May(policy.PolicyRead) {
		view.Link, linkErr = v.cases.Policies.LinkHealth()
		view.Checklist = checklistOf(v, view)
	}
	if v.May(policy.AuditLog) {
		var refusals admin.AuditPage
		refusals, auditErr = v.cases.AuditLog.Page(v.ctx, admin.AuditQuery{Match: map[string]string{"success": "0"}}, 0, recentRows)
		view.Refusals = auditLines(refusals.Rows)
	}
	return view, errors.Join(realmsErr, unlessForbidden(healthErr), unlessForbidden(auditErr), unlessForbidden(linkErr))
}}

// checklist says which steps of setting the service up are done.
type checklist struct {
	HasResolver, HasRealm, HasAdminPolicy, HasUserPolicy bool
	SuperuserRealms                                      []string
}

func checklistOf(v *visit, view overviewView) *checklist {
	policies, err := v.cases.Policies.List()
	if err != nil || !v.May(policy.PolicyWrite) {
		return nil
	}
	list := &checklist{
		HasResolver: len(view.Health) > 0, HasRealm: len(view.Realms) > 0,
		HasAdminPolicy: policy.CloseScope(policies, policy.ScopeAdmin), HasUserPolicy: policy.CloseScope(policies, policy.ScopeUser),
	}
	if list.HasRealm && list.HasAdminPolicy && list.HasUserPolicy {
		return nil
	}
	list.SuperuserRealms, _ = v.cases.Realms.Superuser() // Every administrator may ask.
	return list
}
