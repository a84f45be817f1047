// Package policies holds Casbin's model and example rules as data.
package policies

import _ "embed"

// Model is the Casbin model by which every request is decided.
//
//go:embed model.conf
var Model string

// DemoPolicies are the demo's policies: a JSON list of bodies for POST /policy/NAME.
//
//go:embed demo.json
var DemoPolicies string

// DemoRules is the demo's --policy-file.
//
//go:embed demo.csv
var DemoRules string
