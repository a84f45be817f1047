package store

import (
	"context"
	"encoding/json"
	"time"

	"github.com/realmkeep/realmkeep/policy"
)

// Config is the stored configuration. Each list is in the order of its names.
type Config struct {
	Version   int64
	Resolvers []Resolver
	Realms    []Realm
	Policies  []policy.Policy
	// Link has the settings of the link to the MFA server, encrypted, or is "".
	Link string
}

// Resolver is a stored resolver.
type Resolver struct {
	ID         int64
	Name, Type string
	// Sealed holds all settings, encrypted, so that a secret under a mistyped name is safe too.
	Sealed string
}

// Realm is a stored realm.
type Realm struct {
	ID      int64
	Name    string
	Default bool
	Members []Member
}

// Member is a resolver in a realm.
type Member struct {
	Resolver string
	// Priority 0 is none.
	Priority int
	// Since is the configuration's version in which it joined.
	Since int64
}

// Config reads the configuration as it was at one moment.
func (q Queries) Config(ctx context.Context) (Config, error) {
	for {
		before, err := q.State(ctx)
		if err != nil {
			return Config{}, err
		}
		config, err := q.readConfig(ctx)
		if err != nil {
			return Config{}, err
		}
		after, err := q.State(ctx)
		if config.Version = after.ConfigVersion; err != nil || after.ConfigVersion == before.ConfigVersion {
			return config, err
		}
	}
}

func (q Queries) readConfig(ctx context.Context) (config Config, err error) {
	config.Resolvers, err = all(ctx, q, func(scan scanner, r *Resolver) error { return scan(&r.ID, &r.Name, &r.Type, &r.Sealed) },
		`SELECT id, name, type, settings FROM resolvers ORDER BY name`)
	if err != nil {
		return config, err
	}
	if config.Realms, err = q.realms(ctx); err != nil {
		return config, err
	}
	if config.Link, err = one(ctx, q, scalar[string], `SELECT COALESCE(MAX(settings), '') FROM mfa_link`); err != nil {
		return config, err
	}
	config.Policies, err = all(ctx, q, scanPolicy, `SELECT id, definition FROM policies ORDER BY name`)
	return config, err
}

func (q Queries) realms(ctx context.Context) ([]Realm, error) {
	members := map[string][]Member{}
	err := q.each(ctx, `SELECT realm, resolver, priority, since FROM realm_resolvers ORDER BY place`, nil, func(scan scanner) error {
		var realm string
		var m Member
		err := scan(&realm, &m.Resolver, &m.Priority, &m.Since)
		members[realm] = append(members[realm], m)
		return err
	})
	if err != nil {
		return nil, err
	}
	return all(ctx, q, func(scan scanner, r *Realm) error {
		err := scan(&r.ID, &r.Name, &r.Default)
		r.Members = members[r.Name]
		return err
	}, `SELECT id, name, is_default FROM realms ORDER BY name`)
}

func scanPolicy(scan scanner, p *policy.Policy) error {
	var definition []byte
	if err := scan(&p.ID, &definition); err != nil {
		return err
	}
	return json.Unmarshal(definition, p)
}

// Policy returns one policy, or ErrNotFound.
func (q Queries) Policy(ctx context.Context, name string) (policy.Policy, error) {
	return one(ctx, q, scanPolicy, `SELECT id, definition FROM policies WHERE name = $1`, name)
}

// BeginConfigChange must come before any change of resolvers, realms or policies. It locks them against
// other nodes, and returns the version that is being replaced.
func (tx *Tx) BeginConfigChange(ctx context.Context) (previous int64, err error) {
	next, err := tx.Announce(ctx, Change{Kind: ConfigChanged, Expires: time.Now()})
	if err != nil {
		return 0, err
	}
	state, err := tx.State(ctx)
	if err != nil {
		return 0, err
	}
	return state.ConfigVersion, tx.exec(ctx, `UPDATE meta SET config_version = $1`, next)
}

// SaveResolver creates or replaces a resolver, and returns its id.
func (tx *Tx) SaveResolver(ctx context.Context, r Resolver) (int64, error) {
	return tx.number(ctx, `INSERT INTO resolvers (name, type, settings) VALUES ($1, $2, $3)
		ON CONFLICT (name) DO UPDATE SET settings = excluded.settings RETURNING id`, r.Name, r.Type, r.Sealed)
}

// DeleteResolver deletes a resolver and all that is kept about its users.
func (tx *Tx) DeleteResolver(ctx context.Context, name string) error {
	if err := tx.exec(ctx, `UPDATE audit SET user_id = '' WHERE resolver = $1 AND user_id <> ''`, name); err != nil {
		return err
	}
	for _, table := range userTables {
		if err := tx.exec(ctx, `DELETE FROM `+table+` WHERE resolver = $1`, name); err != nil {
			return err
		}
	}
	return tx.execOne(ctx, `DELETE FROM resolvers WHERE name = $1`, name)
}

// SaveRealm creates a realm or replaces its members.
func (tx *Tx) SaveRealm(ctx context.Context, name string, members []Member) error {
	if err := tx.exec(ctx, `INSERT INTO realms (name, is_default) VALUES ($1, 0) ON CONFLICT (name) DO NOTHING`, name); err != nil {
		return err
	}
	var staying []string
	for place, m := range members {
		staying = append(staying, m.Resolver)
		err := tx.exec(ctx, `INSERT INTO realm_resolvers VALUES ($1, $2, $3, $4, (SELECT config_version FROM meta))
			ON CONFLICT (realm, resolver) DO UPDATE SET priority = excluded.priority, place = excluded.place`,
			name, m.Resolver, m.Priority, place)
		if err != nil {
			return err
		}
	}
	var args arguments
	leaving := ` WHERE realm = ` + args.add(name) + ` AND resolver NOT IN ` + args.list(append(staying, ""))
	if err := tx.exec(ctx, `DELETE FROM api_tokens`+leaving, args...); err != nil {
		return err
	}
	return tx.exec(ctx, `DELETE FROM realm_resolvers`+leaving, args...)
}

// DeleteRealm deletes a realm with its custom attributes and API tokens.
func (tx *Tx) DeleteRealm(ctx context.Context, name string) error {
	if err := tx.execOne(ctx, `DELETE FROM realms WHERE name = $1`, name); err != nil {
		return err
	}
	return tx.exec(ctx, `DELETE FROM api_tokens WHERE realm = $1`, name)
}

// SetDefaultRealm makes one realm the default, or for "" none.
func (tx *Tx) SetDefaultRealm(ctx context.Context, name string) error {
	return tx.exec(ctx, `UPDATE realms SET is_default = CASE WHEN name = $1 THEN 1 ELSE 0 END`, name)
}

// SavePolicy creates or replaces a policy, and returns its id.
func (tx *Tx) SavePolicy(ctx context.Context, p policy.Policy) (int64, error) {
	definition, err := json.Marshal(p)
	if err != nil {
		return 0, err
	}
	return tx.number(ctx, `INSERT INTO policies (name, definition) VALUES ($1, $2)
		ON CONFLICT (name) DO UPDATE SET definition = excluded.definition RETURNING id`, p.Name, string(definition))
}

// DeletePolicy deletes a policy and returns its id, or ErrNotFound.
func (tx *Tx) DeletePolicy(ctx context.Context, name string) (int64, error) {
	return tx.number(ctx, `DELETE FROM policies WHERE name = $1 RETURNING id`, name)
}

// KeyCheck returns a text that was sealed with the service's secret, or "" in a new database.
func (q Queries) KeyCheck(ctx context.Context) (string, error) {
	return one(ctx, q, scalar[string], `SELECT key_check FROM meta`)
}

// SetKeyCheck replaces that text.
func (tx *Tx) SetKeyCheck(ctx context.Context, sealed string) error {
	return tx.exec(ctx, `UPDATE meta SET key_check = $1`, sealed)
}
