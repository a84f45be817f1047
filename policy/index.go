package policy

import (
	"slices"
	"sync"
	"sync/atomic"

	"github.com/casbin/casbin/v2"

	"github.com/realmkeep/realmkeep/internal/text"
)

// maxEnforcers bounds the memory of an index, at about 20 KiB each.
const maxEnforcers = 1024

// index hands Casbin only the rules that can match, since its cost is linear in their number.
// It decides nothing: leaving it out would change no answer.
type index struct {
	byAction     map[scopedAction][]indexed
	realms, who  map[string]bool // the names that some policy spells out
	hasDenyRules bool

	enforcers sync.Map // by shelf, built on first use
	count     atomic.Int32
}

type scopedAction struct{ scope, action string }

// indexed is a rule with the only realms and callers that it can match. Nil is any.
type indexed struct {
	*Rule
	onlyRealms, onlyWho []string
}

// shelf is a class of requests that the same rules can match.
type shelf struct {
	scopedAction
	realm, who string
}

func newIndex(rules []*Rule) *index {
	x := &index{byAction: map[scopedAction][]indexed{}, realms: map[string]bool{}, who: map[string]bool{}}
	for _, rule := range rules {
		entry := indexed{Rule: rule}
		if p := rule.policy; p != nil {
			entry.onlyRealms, entry.onlyWho = p.realms.literals(), p.users.literals()
			if p.Scope == ScopeAdmin {
				entry.onlyWho = p.adminUsers.literals()
			}
		}
		for _, name := range entry.onlyRealms {
			x.realms[name] = true
		}
		for _, name := range entry.onlyWho {
			x.who[name] = true
		}
		for _, action := range []string{rule.Action.Name, Any} {
			key := scopedAction{rule.scope, action}
			x.byAction[key] = append(x.byAction[key], entry)
		}
		x.hasDenyRules = x.hasDenyRules || rule.Deny
	}
	return x
}

func (x *index) shelfOf(request *Request) shelf {
	key := scopedAction{request.Scope, request.Action}
	if x.byAction[key] == nil {
		return shelf{}
	}
	who := request.User
	if request.Scope == ScopeAdmin {
		who = request.AdminUser
	}
	return shelf{key, classOf(request.Realm, x.realms), classOf(who, x.who)}
}

// classOf puts all names that no policy spells out into one class.
func classOf(name string, spelledOut map[string]bool) string {
	if name = text.Fold(name); name == Any || spelledOut[name] {
		return name
	}
	return ""
}

func (x *index) enforcer(request *Request, roles *roleLinks) (*casbin.Enforcer, error) {
	key := x.shelfOf(request)
	if built, ok := x.enforcers.Load(key); ok {
		return built.(*casbin.Enforcer), nil
	}
	admits := func(only []string, class string) bool {
		return only == nil || class == Any || slices.Contains(only, class)
	}
	var rules []*Rule
	for _, entry := range x.byAction[key.scopedAction] {
		if admits(entry.onlyRealms, key.realm) && admits(entry.onlyWho, key.who) {
			rules = append(rules, entry.Rule)
		}
	}
	enforcer, err := newEnforcer(rules, roles)
	if err != nil {
		return nil, err
	}
	if x.count.Add(1)%maxEnforcers == 0 {
		x.enforcers.Clear()
	}
	x.enforcers.Store(key, enforcer)
	return enforcer, nil
}
