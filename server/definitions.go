package server

import (
	"maps"
	"slices"

	"github.com/realmkeep/realmkeep/policy"
)

type definitionReply struct {
	Type        string   `json:"type"`
	Description string   `json:"desc"`
	Group       string   `json:"group"`
	Menus       []string `json:"mainmenu"`
	Choices     []string `json:"value,omitempty"`
}

type describedReply struct {
	Description string `json:"description"`
}

// definitions are by name. Those of a linked MFA server are passed on as they came.
type definitions map[string]any

// with adds those of ours that are missing. The receiver may be nil.
func (theirs definitions) with(ours definitions) definitions {
	maps.Copy(ours, theirs)
	return ours
}

func listDefinitions(c *call) (any, error) {
	var all map[string]definitions
	if err := c.Policies.MFADefinitions(c.ctx, "", &all); err != nil {
		return nil, err
	}
	if scope := c.Text("scope"); c.Has("scope") {
		return all[scope].with(definitionsOf(scope)), c.Err()
	}
	merged := map[string]definitions{}
	maps.Copy(merged, all)
	for _, scope := range []string{policy.ScopeAdmin, policy.ScopeUser, policy.ScopeWebUI} {
		merged[scope] = all[scope].with(definitionsOf(scope))
	}
	return merged, nil
}

func definitionsOf(scope string) definitions {
	replies := definitions{}
	for _, d := range policy.Definitions(scope) {
		reply := definitionReply{d.Type, d.Description, d.Group, []string{}, d.Choices}
		if d.Menu != "" {
			reply.Menus = []string{d.Menu}
		}
		replies[d.Name] = reply
	}
	return replies
}

type conditionDefinitions struct {
	Sections    definitions `json:"sections"`
	Comparators definitions `json:"comparators"`
}

func listConditionDefinitions(c *call) (any, error) {
	described := func(descriptions map[string]string) definitions {
		replies := definitions{}
		for name, description := range descriptions {
			replies[name] = describedReply{description}
		}
		return replies
	}
	var theirs conditionDefinitions
	err := c.Policies.MFADefinitions(c.ctx, "conditions", &theirs)
	return conditionDefinitions{theirs.Sections.with(described(policy.Sections())), theirs.Comparators.with(described(policy.Comparators()))}, err
}

func listNodes(c *call) (any, error) {
	var theirs []string
	if err := c.Policies.MFADefinitions(c.ctx, "edumfanodes", &theirs); err != nil {
		return nil, err
	}
	ours, err := c.Policies.NodeNames(c.ctx)
	isOurs := func(name string) bool { return slices.Contains(ours, name) }
	return append(ours, slices.DeleteFunc(theirs, isOurs)...), err
}
