package server

import "github.com/realmkeep/realmkeep/policy"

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

func listDefinitions(c *call) (any, error) {
	if c.Has("scope") {
		return definitionsOf(c.Text("scope")), c.Err()
	}
	all := map[string]map[string]definitionReply{}
	for _, scope := range []string{policy.ScopeAdmin, policy.ScopeUser, policy.ScopeWebUI} {
		all[scope] = definitionsOf(scope)
	}
	return all, nil
}

func definitionsOf(scope string) map[string]definitionReply {
	replies := map[string]definitionReply{}
	for _, d := range policy.Definitions(scope) {
		reply := definitionReply{d.Type, d.Description, d.Group, []string{}, d.Choices}
		if d.Menu != "" {
			reply.Menus = []string{d.Menu}
		}
		replies[d.Name] = reply
	}
	return replies
}

func listConditionDefinitions(*call) (any, error) {
	described := func(descriptions map[string]string) map[string]describedReply {
		replies := map[string]describedReply{}
		for name, description := range descriptions {
			replies[name] = describedReply{description}
		}
		return replies
	}
	return map[string]map[string]describedReply{"sections": described(policy.Sections()), "comparators": described(policy.Comparators())}, nil
}

func listNodes(c *call) (any, error) { return c.Policies.NodeNames(c.ctx) }
