package login

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"net/http"
	"net/url"
	"slices"
	"time"

	"github.com/realmkeep/realmkeep/internal/access"
	"github.com/realmkeep/realmkeep/internal/edumfa"
	"github.com/realmkeep/realmkeep/internal/mfalink"
	"github.com/realmkeep/realmkeep/internal/snapshot"
	"github.com/realmkeep/realmkeep/internal/store"
	"github.com/realmkeep/realmkeep/internal/text"
	"github.com/realmkeep/realmkeep/policy"
)

// This file makes one login of ours and that of a linked MFA server.

// sideLoginTimeout is how long a login that is good already waits for the MFA server's.
const sideLoginTimeout = 5 * time.Second

// linkToLogInAt is nil also for the doors that pass nothing on, and so need no token of the MFA server.
func (c *credentialCheck) linkToLogInAt() *snapshot.Link {
	if c.Bind || c.basic {
		return nil
	}
	return c.request.Snapshot.Link
}

func (c *credentialCheck) postThere(ctx context.Context, link *snapshot.Link, name, realmName string, patience time.Duration) (edumfa.Login, error) {
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	others := url.Values{}
	maps.Copy(others, c.Others)
	if c.TransactionID != "" {
		others.Set("transaction_id", c.TransactionID)
	}
	origin := c.request.Origin
	return link.Client.Auth(ctx, edumfa.Credentials{
		Name: name, Realm: realmName, Password: c.Password, Others: others, Origin: origin.Header.Get("Origin"), Client: origin.Client,
	})
}

// isOfCaller reports whether the MFA server has logged in the same person, and not with the link's own rights.
func isOfCaller(theirs edumfa.Login, link *snapshot.Link, caller access.Caller) bool {
	hasLinksRights := caller.IsAdmin() && text.SameName(caller.Name, link.Admin)
	return theirs.Token != "" && !hasLinksRights && theirs.Name == caller.Name && theirs.Realm == caller.Realm && theirs.Role == string(caller.Role)
}

// alsoLogInThere is for a password that this service has checked. Without a result, the login is good for our routes only.
func (c *credentialCheck) alsoLogInThere(ctx context.Context) *edumfa.Login {
	link, caller := c.linkToLogInAt(), c.request.Caller
	if link == nil || caller.PasswordOnly {
		return nil
	}
	theirs, err := c.postThere(ctx, link, caller.Name, caller.Realm, sideLoginTimeout)
	if err == nil && isOfCaller(theirs, link, caller) {
		return &theirs
	}
	c.request.Audit.Notef("no login in eduMFA: %s", whyNot(theirs, err))
	return nil
}

func whyNot(theirs edumfa.Login, err error) string {
	switch {
	case errors.Is(err, edumfa.ErrAway):
		return edumfa.ErrAway.Error()
	case err != nil:
		return err.Error()
	case theirs.Token == "":
		return "it sent a challenge"
	}
	return fmt.Sprintf("it has logged in %q of the realm %q as %s", theirs.Name, theirs.Realm, theirs.Role)
}

// checkThere has the MFA server check a second factor, once: a one-time password works only once.
func (c *credentialCheck) checkThere(ctx context.Context, link *snapshot.Link, caller access.Caller) error {
	// eduMFA finds the user by name, so it must take that for the same person.
	isSame, err := mfalink.HasSameOrder(ctx, link, c.request.Snapshot.Realms.Realm(caller.Realm))
	if err != nil {
		return mfaIsAway(err)
	}
	if !isSame {
		return wrongLogin{WrongSecondFactor, "eduMFA has other resolvers in the realm, or another order; run realmkeep mfa sync"}
	}
	timed := c.service.pacer.Begin()
	theirs, err := c.postThere(ctx, link, caller.Name, caller.Realm, mfaTimeout)
	isRefused := edumfa.HasStatus(err, http.StatusBadRequest, http.StatusUnauthorized, http.StatusForbidden)
	timed.End(isRefused)
	switch {
	case isRefused:
		return wrongLogin{WrongSecondFactor, err.Error()}
	case err != nil:
		return mfaIsAway(err)
	case theirs.Token == "":
		c.challenge = &Challenge{}
		if err := json.Unmarshal(theirs.Detail, c.challenge); err != nil {
			return mfaIsAway(err)
		}
	case !isOfCaller(theirs, link, caller):
		return wrongLogin{WrongSecondFactor, "eduMFA's login does not count: " + whyNot(theirs, nil)}
	case theirs.Mode != policy.LoginMFA:
		return wrongLogin{WrongSecondFactor, "eduMFA has checked no second factor; run realmkeep mfa status"}
	}
	c.mfaLogin = &theirs
	return nil
}

// isMFAAdmin is for a name that nobody has here. If it is a local administrator's of the MFA server, they become
// the caller. An outage reads as no, or it would tell which names are unknown.
func (c *credentialCheck) isMFAAdmin(ctx context.Context) bool {
	link, r := c.linkToLogInAt(), c.request
	name, realmName := r.Snapshot.Realms.Split(c.Login, c.Realm)
	if link == nil || !c.TakesMFAAdmins || realmName != "" || text.SameName(name, link.Admin) {
		return false
	}
	timed := c.service.pacer.Begin()
	theirs, err := c.postThere(ctx, link, name, "", sideLoginTimeout)
	timed.End(!errors.Is(err, edumfa.ErrAway))
	if errors.Is(err, edumfa.ErrAway) {
		r.Audit.Notef("%v", edumfa.ErrAway)
	}
	if err != nil || !theirs.IsLocalAdmin() || !text.SameName(theirs.Name, name) {
		return false
	}
	c.mfaLogin = &theirs
	r.Audit.User, r.Audit.Realm = "", ""
	r.Audit.Notef("a local administrator of eduMFA")
	owner := store.Identity{UserID: "eduMFA:" + theirs.Name} // No local administrator's name has a colon.
	r.SetCaller(ctx, access.Caller{Token: access.Token{Role: access.RoleAdmin, Name: theirs.Name, Owner: owner, PassOnly: true}})
	return true
}

// addMFARights adds the MFA server's rights and menus, but for those that this service decides.
func (s *Session) addMFARights(scope string) {
	for _, right := range s.MFA.Rights {
		name := policy.ParseAction(right).Name
		if _, isOurs := policy.Define(scope, name); !isOurs && name != mfalink.StandInAction {
			s.Rights = append(s.Rights, right)
		}
	}
	for _, menu := range s.MFA.Menus {
		if menu != "users" && menu != "audit" && !slices.Contains(s.Menus, menu) {
			s.Menus = append(s.Menus, menu)
		}
	}
}
