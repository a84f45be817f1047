package upgrade

import (
	"context"
	"encoding/base64"
	"regexp"
	"strings"

	"github.com/realmkeep/realmkeep/internal/secret"
	"github.com/realmkeep/realmkeep/internal/sid"
	"github.com/realmkeep/realmkeep/internal/snapshot"
	"github.com/realmkeep/realmkeep/internal/store"
	"github.com/realmkeep/realmkeep/policy"
)

// spellSIDs follows objectSid from base64, as format 1 has it, to S-1-5-21-...: in the ids of users, and in
// the conditions of policies.
func spellSIDs(ctx context.Context, tx *store.Tx, ring *secret.Ring) error {
	config, err := tx.Config(ctx)
	if err != nil {
		return err
	}
	for _, row := range config.Resolvers {
		settings, err := snapshot.Unseal(ring, row)
		if err != nil {
			return err
		}
		if row.Type == "ldapresolver" && strings.EqualFold(strings.TrimSpace(settings["UIDTYPE"]), "objectSid") {
			if err := spellUserIDs(ctx, tx, row.Name); err != nil {
				return err
			}
		}
	}
	for _, p := range config.Policies {
		if spellConditions(p.Conditions) {
			if _, err := tx.SavePolicy(ctx, p); err != nil {
				return err
			}
		}
	}
	return nil
}

func spellUserIDs(ctx context.Context, tx *store.Tx, resolver string) error {
	ids, err := tx.KnownUserIDs(ctx, resolver)
	if err != nil {
		return err
	}
	for _, id := range ids {
		spelled := spell(id)
		if spelled == id {
			continue
		}
		// Attributes that were imported from eduMFA have had the new id all along.
		if err := tx.MergeUser(ctx, store.Identity{Resolver: resolver, UserID: id}, spelled); err != nil {
			return err
		}
	}
	return nil
}

// encodedSID matches an account of a domain, S-1-5-21 and four numbers, which no other value is by chance.
var encodedSID = regexp.MustCompile(`AQUAAAAAAAUVAAAA[A-Za-z0-9+/]{22}==`)

func spellConditions(conditions []policy.Condition) (changed bool) {
	for i, c := range conditions {
		if c.Section == policy.SectionUserInfo && encodedSID.MatchString(c.Value) {
			conditions[i].Value = encodedSID.ReplaceAllStringFunc(c.Value, spell)
			changed = true
		}
	}
	return changed
}

// spell returns a text that is no identifier in base64 as it is.
func spell(encoded string) string {
	raw, err := base64.StdEncoding.DecodeString(encoded)
	if shown, ok := sid.Format(string(raw)); ok && err == nil {
		return shown
	}
	return encoded
}
