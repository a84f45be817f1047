package console

import (
	"errors"

	"github.com/realmkeep/realmkeep/internal/account"
	"github.com/realmkeep/realmkeep/internal/audit"
	"github.com/realmkeep/realmkeep/policy"
)

const recentRows = 8

type overviewView struct {
	Health   []account.Health
	Realms   []account.RealmView
	Refusals []audit.Entry
}

var overviewPage = page{template: "overview.html", section: "overview", usersGoTo: "account", load: func(v *visit) (any, error) {
	v.Lang = english
	var view overviewView
	var realmsErr, healthErr, auditErr error
	view.Realms, realmsErr = v.account.Realms()
	if v.May(policy.ResolverRead) {
		view.Health, healthErr = v.account.ResolverHealth(v.ctx)
	}
	if v.May(policy.AuditLog) {
		view.Refusals, _, auditErr = v.account.AuditPage(v.ctx, account.AuditQuery{Match: map[string]string{"success": "0"}}, 0, recentRows)
	}
	return view, errors.Join(realmsErr, unlessForbidden(healthErr), unlessForbidden(auditErr))
}}
