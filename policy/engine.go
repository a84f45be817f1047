package policy

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/casbin/casbin/v2"

	"github.com/realmkeep/realmkeep/attributes"
)

// Engine decides requests by one fixed set of policies. It is safe for concurrent use.
type Engine struct {
	rules []*Rule // by id
	roles *roleLinks
	index *index
	// closed are the scopes that allow only what is granted.
	closed map[string]bool

	// The rest says what policies read, be they active or not.
	outlines []*outline
	// conditionKeys are the user's fields and attributes that some condition reads.
	conditionKeys map[string]bool
	// adminLinks are the groups and roles that some adminuser names.
	adminLinks map[string]bool
}

// Compile builds an engine from policies and a rule file. Only the active policies decide anything.
func Compile(policies []Policy, file RuleFile) (*Engine, error) {
	e := &Engine{conditionKeys: map[string]bool{}, adminLinks: map[string]bool{}, closed: map[string]bool{}}
	byPriority := slices.SortedStableFunc(slices.Values(policies), func(a, b Policy) int { return cmp.Compare(a.Priority, b.Priority) })
	for _, p := range byPriority {
		e.noteWhatItReads(p)
		if err := e.addRules(p); err != nil {
			return nil, fmt.Errorf("policy %q: %w", p.Name, err)
		}
	}
	for _, rule := range file.rules {
		if !rule.Deny {
			e.closed[rule.scope] = true
		}
		e.rules = append(e.rules, &rule)
	}
	for _, scope := range []string{ScopeAdmin, ScopeUser} {
		if e.IsOpen(scope) {
			e.openScope(scope)
		}
	}
	for id, rule := range e.rules {
		rule.id = id
	}
	var err error
	if e.roles, err = newRoleLinks(file); err != nil {
		return nil, err
	}
	e.index = newIndex(e.rules)
	return e, nil
}

// noteWhatItReads also takes an inactive policy: what was changed while it was off would count once it is on.
func (e *Engine) noteWhatItReads(p Policy) {
	for _, link := range linksIn(p.AdminUsers) {
		e.adminLinks[link] = true
	}
	for _, key := range p.userInfoKeys() {
		e.conditionKeys[key] = true
	}
	if definitions[p.Scope] != nil {
		e.outlines = append(e.outlines, outlineOf(p))
	}
}

func (e *Engine) addRules(p Policy) error {
	if !p.Active {
		return nil
	}
	e.closed[p.Scope] = true
	if definitions[p.Scope] == nil {
		return nil
	}
	c, err := compilePolicy(p)
	if err != nil && p.wasInert() {
		return nil
	}
	if err != nil {
		return err
	}
	e.rules = append(e.rules, c.rules...)
	return nil
}

// IsOpen reports whether a scope has no active policy and no allow rule, and so allows everything.
func (e *Engine) IsOpen(scope string) bool { return !e.closed[scope] }

// openScope grants every permission, as rules, so that deny rules still count.
func (e *Engine) openScope(scope string) {
	for _, definition := range definitions[scope] {
		if definition.kind == permission {
			e.rules = append(e.rules, &Rule{
				Action: Action{Name: definition.Name}, scope: scope, subject: "*", realms: anything, keys: anything, values: anything,
			})
		}
	}
}

// Decide asks Casbin. The error is a *ConditionError, which refuses the request, or that of UserInfo.
func (e *Engine) Decide(request Request) (Decision, error) {
	bucket, err := e.index.bucketOf(&request, e.roles)
	if err != nil {
		return Decision{}, err
	}
	subject, err := e.roles.subjectOf(request.caller())
	if err != nil {
		return Decision{}, err
	}
	asked, reusable := bucket.question(subject, &request, e.isGuarded(&request))
	if reusable {
		if decision, found, err := bucket.answers.recall(asked, &request, e.roles); found || err != nil {
			return decision, err
		}
	}
	decision, verdicts, err := e.enforce(bucket.enforcer, subject, request)
	if err == nil && reusable {
		bucket.answers.remember(answer{asked, verdicts, decision})
	}
	return decision, err
}

func (e *Engine) enforce(enforcer *casbin.Enforcer, subject string, request Request) (Decision, []verdict, error) {
	run := &evaluation{rules: e.rules, roles: e.roles, request: &request}
	allowed, err := enforcer.Enforce(request.Scope, subject, request.Realm, request.Action,
		request.Key, request.Value, e.isGuarded(&request), run)
	if err != nil {
		return Decision{}, nil, err
	}
	return Decision{Allowed: allowed, Rules: slices.Clip(run.matched)}, run.verdicts, nil
}

// isGuarded reports whether users would be editing an attribute that their rights may rest on, or that
// would pose as a field.
func (e *Engine) isGuarded(request *Request) bool {
	return request.Scope == ScopeUser && (request.KeyIsField || e.conditionKeys[request.Key])
}

// ConditionReads reports whether a condition, active or not, reads this field of users.
func (e *Engine) ConditionReads(field string) bool { return e.conditionKeys[field] }

// Empowers reports whether a group or role may decide what an administrator is allowed. Any that the
// rule file links from counts.
func (e *Engine) Empowers(link string) bool { return e.adminLinks[link] || e.roles.named[link] }

// Offer lists the custom attributes that the request's caller may set and delete.
func (e *Engine) Offer(request Request) (attributes.Offer, error) {
	offer := attributes.Offer{Delete: []string{}, Set: map[string][]string{}}
	err := e.eachGrant(request, SetAttributes, func(key, value string) {
		if !slices.Contains(offer.Set[key], value) {
			offer.Set[key] = append(offer.Set[key], value)
		}
	})
	if err != nil {
		return offer, err
	}
	err = e.eachGrant(request, DeleteAttributes, func(key, _ string) { offer.Delete = append(offer.Delete, key) })
	slices.Sort(offer.Delete)
	offer.Delete = slices.Compact(offer.Delete)
	return offer, err
}

// eachGrant visits the keys and values of the matching grants, less those that are reserved or denied.
func (e *Engine) eachGrant(request Request, action string, visit func(key, value string)) error {
	request.Action, request.Key, request.Value = action, Any, Any
	all, err := e.Decide(request)
	if err != nil || !all.Allowed {
		return err
	}
	for _, rule := range all.Rules {
		for _, key := range rule.keys.words() {
			for _, value := range rule.values.words() {
				denied, err := e.denies(request, key, value)
				if err != nil {
					return err
				}
				if !denied && attributes.CheckKey(key) == nil {
					visit(key, value)
				}
			}
		}
	}
	return nil
}

func (e *Engine) denies(request Request, key, value string) (bool, error) {
	if !e.index.hasDenyRules {
		return false, nil
	}
	request.Key, request.Value = key, value
	decision, err := e.Decide(request)
	return !decision.Allowed, err
}
