package policy

import (
	"slices"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"

	"github.com/casbin/casbin/v2"

	"github.com/realmkeep/realmkeep/internal/text"
)

// These bound the memory of an index. A bucket takes some hundred bytes, and an enforcer about 20 KiB.
const (
	maxBuckets       = 8192
	maxEnforcers     = 512
	maxBucketKeySize = 1024
)

// index hands Casbin only the rules that can match, since its cost is linear in their number.
// It decides nothing: leaving it out would change no answer.
type index struct {
	byAction map[scopedAction][]*Rule
	// users are the names, folded, that some policy's field user spells out.
	users        map[string]bool
	hasDenyRules bool

	buckets   boundedMap[class, *bucket]
	enforcers boundedMap[string, *ruleSet] // by the ids of their rules
}

type scopedAction struct{ scope, action string }

// class is the requests that the same rules can match. There are too many users to give each a class, so
// all whom no policy spells out have the user "".
type class struct {
	scopedAction
	adminRealm, adminUser, realm, resolver, user, node string
}

// bucket has the rules of a class, and what Casbin answered with them.
type bucket struct {
	*ruleSet
	answers answers
}

// ruleSet is some rules in Casbin. Buckets with the same rules share one.
type ruleSet struct {
	enforcer *casbin.Enforcer
	vocabulary
}

func newIndex(rules []*Rule) *index {
	x := &index{byAction: map[scopedAction][]*Rule{}, users: map[string]bool{}}
	x.buckets.limit = maxBuckets
	x.enforcers.limit = maxEnforcers
	for _, rule := range rules {
		if rule.policy != nil {
			for _, name := range rule.policy.onlyUsers {
				x.users[name] = true
			}
		}
		for _, action := range []string{rule.Action.Name, Any} {
			key := scopedAction{rule.scope, action}
			x.byAction[key] = append(x.byAction[key], rule)
		}
		x.hasDenyRules = x.hasDenyRules || rule.Deny
	}
	return x
}

func (x *index) classOf(r *Request) class {
	user := text.Fold(r.User)
	if user != Any && !x.users[user] {
		user = ""
	}
	return class{scopedAction{r.Scope, r.Action}, r.AdminRealm, r.AdminUser, r.Realm, r.Resolver, user, r.Node}
}

// admits is false only for a rule that no request of the class can match.
func (c class) admits(rule *Rule) bool {
	p := rule.policy
	if p == nil {
		return rule.realms.covers(c.realm, rule.Deny)
	}
	switch {
	case c.scope == ScopeAdmin && !p.adminRealms.mayMatch(c.adminRealm),
		c.scope == ScopeAdmin && !p.adminUsers.mayMatch(c.adminUser),
		!p.realms.mayMatch(c.realm),
		!p.CheckAllResolvers && !p.resolvers.mayMatch(c.resolver),
		!p.nodes.mayMatch(c.node):
		return false
	}
	return p.onlyUsers == nil || c.user == Any || slices.Contains(p.onlyUsers, c.user)
}

func (x *index) bucketOf(request *Request, roles *roleLinks) (*bucket, error) {
	c := x.classOf(request)
	if found, ok := x.buckets.load(c); ok {
		return found, nil
	}
	var rules []*Rule
	var ids []byte
	for _, rule := range x.byAction[c.scopedAction] {
		if c.admits(rule) {
			rules = append(rules, rule)
			ids = strconv.AppendInt(ids, int64(rule.id), 36)
			ids = append(ids, ' ')
		}
	}
	set, ok := x.enforcers.load(string(ids))
	if !ok {
		enforcer, err := newEnforcer(rules, roles)
		if err != nil {
			return nil, err
		}
		set = &ruleSet{enforcer, vocabularyOf(rules)}
		if cleared := x.enforcers.store(string(ids), set); cleared {
			x.buckets.items.Clear() // They would keep the enforcers alive.
		}
	}
	built := &bucket{ruleSet: set}
	if c, ok := c.detached(); ok {
		x.buckets.store(c, built)
	}
	return built, nil
}

// detached returns a copy that holds on to no request. It is not ok for names that are too long to keep.
func (c class) detached() (class, bool) {
	size := 0
	for _, name := range []*string{&c.scope, &c.action, &c.adminRealm, &c.adminUser, &c.realm, &c.resolver, &c.user} {
		size += len(*name)
		if size > maxBucketKeySize {
			return c, false
		}
		*name = strings.Clone(*name)
	}
	return c, true
}

// boundedMap empties itself when it is full.
type boundedMap[K comparable, V any] struct {
	items  sync.Map
	stored atomic.Int64
	limit  int64
}

func (m *boundedMap[K, V]) load(key K) (value V, ok bool) {
	found, ok := m.items.Load(key)
	value, _ = found.(V)
	return value, ok
}

func (m *boundedMap[K, V]) store(key K, value V) (cleared bool) {
	cleared = m.stored.Add(1)%m.limit == 0
	if cleared {
		m.items.Clear()
	}
	m.items.Store(key, value)
	return cleared
}
