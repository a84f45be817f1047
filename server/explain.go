package server

import "github.com/realmkeep/realmkeep/internal/access"

type checkReply struct {
	Allowed  bool          `json:"allowed"`
	Policies []policyReply `json:"policy"`
}

type explainReply struct {
	checkReply
	Reason string      `json:"reason"`
	Rule   *ruleReply  `json:"rule"`
	Others []missReply `json:"others"`
}

type ruleReply struct {
	Policy string `json:"policy"`
	Casbin string `json:"casbin"`
}

type missReply struct {
	Policy string `json:"policy"`
	Field  string `json:"field"`
}

func checkPolicy(c *call) (any, error) {
	reply, err := explain(c)
	return reply.checkReply, err
}

func explainPolicy(c *call) (any, error) { return explain(c) }

func explain(c *call) (explainReply, error) {
	question := access.Hypothesis{
		Scope: c.Text("scope"), Action: c.Text("action"), AdminUser: c.Text("adminuser"), AdminRealm: c.Text("adminrealm"),
		Realm: c.Text("realm"), Resolver: c.Text("resolver"), User: c.Text("user"),
		Key: c.Text("key"), Value: c.Text("value"), Client: c.Text("client"), Field: c.Text("field"),
	}
	if c.Err() != nil {
		return explainReply{}, c.Err()
	}
	answer, err := c.Policies.Explain(c.ctx, question)
	reply := explainReply{checkReply: checkReply{answer.Allowed, []policyReply{}}, Reason: answer.Reason, Others: []missReply{}}
	for _, p := range answer.Policies {
		reply.Policies = append(reply.Policies, policyReplyOf(p))
	}
	if rule := answer.Decisive(); rule != nil {
		reply.Rule = &ruleReply{rule.Source, rule.String()}
	}
	for _, miss := range answer.Misses {
		reply.Others = append(reply.Others, missReply{miss.Source, miss.Field})
	}
	return reply, err
}
