package account

import (
	"context"
	"slices"

	"github.com/realmkeep/realmkeep/policy"
)

const defaultLogoutTime = 120

// describeRights tells a console what to offer. It grants nothing.
func (r *Request) describeRights(ctx context.Context, session *Session) error {
	session.Rights, session.Menus, session.PasswordOnly = []string{}, []string{}, r.caller.PasswordOnly
	about := anybody
	if !r.IsAdmin() {
		about = r.self(ctx)
	}
	for _, definition := range policy.Definitions(r.question("", about).Scope) {
		if r.caller.PasswordOnly && definition.Name != policy.UpdateUser {
			continue
		}
		decision, err := r.decide(r.foresee(definition, about))
		if err != nil {
			return err
		}
		if !decision.Allowed {
			continue
		}
		for _, rule := range decision.Rules {
			session.Rights = append(session.Rights, rule.Action.String())
		}
		if definition.Menu != "" && !slices.Contains(session.Menus, definition.Menu) {
			session.Menus = append(session.Menus, definition.Menu)
		}
	}
	slices.Sort(session.Rights)
	session.Rights = slices.Compact(session.Rights)

	question := r.foresee(policy.Definition{Name: policy.LogoutTime}, r.self(ctx))
	question.Scope = policy.ScopeWebUI
	decision, err := r.decide(question)
	session.LogoutTime = decision.Int(defaultLogoutTime)
	return err
}

// foresee asks about a request that is yet to come, so conditions that cannot be known refuse nothing.
func (r *Request) foresee(action policy.Definition, about subject) policy.Request {
	if action.Global {
		about = wholeService
	}
	question := r.question(action.Name, about)
	question.Header, question.Lenient = nil, true
	return question
}
