package policy

import (
	"slices"
	"strings"
	"sync/atomic"
)

// maxAnswers is for each bucket. Its requests rarely differ in more ways.
const maxAnswers = 16

// answers caches Casbin's decisions for the requests of one bucket. Within a bucket, a decision depends on
// two things alone: the question, and which policies apply. Both are worked out for every request, and a
// cached decision is used only if both are the same, so the cache is never stale.
type answers struct{ list atomic.Pointer[[]answer] }

type answer struct {
	question question
	verdicts []verdict
	decision Decision
}

// question is what Casbin sees of a request besides its class. A key or a value that no rule names is "".
type question struct {
	subject, key, value string
	guarded             bool
}

// vocabulary has the keys and values that some rules name.
type vocabulary struct {
	words map[string]string // each to itself, so that an answer holds on to no request
	// hasPatterns says that a word is a pattern such as urn:*, or empty, and so tells others apart too.
	hasPatterns bool
}

func vocabularyOf(rules []*Rule) vocabulary {
	v := vocabulary{words: map[string]string{Any: Any}}
	for _, rule := range rules {
		for _, word := range slices.Concat(rule.keys.words(), rule.values.words()) {
			v.words[word] = word
			if word == "" || word != "*" && strings.Contains(word, "*") {
				v.hasPatterns = true
			}
		}
	}
	return v
}

// question returns the cache key of a request. A word that no rule names is not cacheable beside patterns,
// since one of them may match it and not another such word.
func (v vocabulary) question(subject string, request *Request, guarded bool) (q question, cacheable bool) {
	q = question{subject: subject, key: v.words[request.Key], value: v.words[request.Value], guarded: guarded}
	bothNamed := q.key != "" && q.value != ""
	return q, bothNamed || !v.hasPatterns
}

// verdict is what applies() said of a policy.
type verdict struct {
	policy  *compiled
	applies bool
}

// recall asks about the policies in the order in which Casbin did, so it meets the same errors.
func (a *answers) recall(asked question, request *Request, roles *roleLinks) (_ Decision, found bool, err error) {
	list := a.list.Load()
	if list == nil {
		return Decision{}, false, nil
	}
	// Answers agree up to their first differing verdict, so none is worked out twice.
	known := make([]bool, 0, 16)
nextAnswer:
	for _, candidate := range *list {
		if candidate.question != asked {
			continue
		}
		for i, v := range candidate.verdicts {
			if i == len(known) {
				field, err := v.policy.mismatch(request, roles)
				if err != nil {
					return Decision{}, false, err
				}
				known = append(known, field == "")
			}
			if known[i] != v.applies {
				continue nextAnswer
			}
		}
		return candidate.decision, true, nil
	}
	return Decision{}, false, nil
}

// remember may lose an answer to another goroutine's, which costs one more question to Casbin.
func (a *answers) remember(latest answer) {
	list := []answer{latest}
	if earlier := a.list.Load(); earlier != nil {
		list = slices.Concat(list, (*earlier)[:min(len(*earlier), maxAnswers-1)])
	}
	a.list.Store(&list)
}
