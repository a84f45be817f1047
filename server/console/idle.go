package console

import (
	"fmt"
	"math"
	"net/http"
	"strconv"
	"strings"
	"time"

	"github.com/realmkeep/realmkeep/internal/fault"
	"github.com/realmkeep/realmkeep/policy"
	"github.com/realmkeep/realmkeep/server/internal/edge"
)

// This file applies the policy action logout_time. Without one, a session lasts as long as its token.

// noteActivity binds the time to the token, so that another session's cookie does not keep this one alive.
func (v *visit) noteActivity() {
	v.sealCookie(activityCookie, fmt.Sprint(versionOf(v.token), " ", time.Now().UnixMilli()))
}

// lastActivity is long ago without the cookie.
func (v *visit) lastActivity() time.Time {
	stamp, _ := strings.CutPrefix(v.sealedCookie(activityCookie), versionOf(v.token)+" ")
	milliseconds, _ := strconv.ParseInt(stamp, 10, 64)
	return time.UnixMilli(milliseconds)
}

func (v *visit) checkIdleTime(op operation) (isOver bool, err error) {
	if v.isActive {
		return false, nil
	}
	seconds, err := v.cases.Offers.ConsoleSetting(v.ctx, policy.LogoutTime, 0)
	if err != nil {
		return false, err
	}
	left := time.Duration(seconds)*time.Second - time.Since(v.lastActivity())
	switch {
	case seconds > 0 && left <= 0:
		return true, nil
	case !op.isByScript:
		v.noteActivity()
		v.isActive, v.IdleLeft = true, seconds
	case seconds > 0:
		v.IdleLeft = int(math.Ceil(left.Seconds()))
	}
	return false, nil
}

// endIdleSession returns the refusal that leads to the login.
func (v *visit) endIdleSession() error {
	origin := v.console.Proxies.Origin(v.r, "GET "+prefix+"logout idle")
	origin.Changes = true
	if err := v.console.Do(v.ctx, origin, v.token, func(cases *edge.UseCases) error { return cases.Logout(v.ctx) }); err != nil {
		return err
	}
	return fault.EndedToken.New("the session was not used for too long")
}

// tellIdleTime answers the script. Its POST counts as activity, and its GET does not.
func tellIdleTime(v *visit) error {
	edge.WriteJSON(v.w, http.StatusOK, v.IdleLeft)
	return nil
}
