package policy

import (
	"slices"
	"sync/atomic"
)

// maxAnswers is for each shelf. Its requests rarely differ in more ways.
const maxAnswers = 8

// answers remembers what Casbin said to the questions of one shelf that are about no particular key or
// value. Its matcher sees the rest of such a request only through the subject and applies(), so where those
// come out the same, so does its answer. They are evaluated anew for every request.
type answers struct{ list atomic.Pointer[[]answer] }

type answer struct {
	subject  string
	verdicts []verdict
	decision Decision
}

// verdict is what applies() said of a policy.
type verdict struct {
	policy  *compiled
	applies bool
}

func isGeneral(request *Request) bool { return request.Key == Any && request.Value == Any }

// recall asks about the policies in the order in which Casbin did, so it meets the same errors.
func (a *answers) recall(subject string, request *Request, roles *roleLinks) (_ Decision, found bool, err error) {
	list := a.list.Load()
	if list == nil || !isGeneral(request) {
		return Decision{}, false, nil
	}
	// Answers agree up to their first differing verdict, so none is worked out twice.
	known := make([]bool, 0, 16)
nextAnswer:
	for _, candidate := range *list {
		if candidate.subject != subject {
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
