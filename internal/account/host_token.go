package account

import (
	"context"
	"errors"

	"github.com/realmkeep/realmkeep/internal/auth"
	"github.com/realmkeep/realmkeep/internal/store"
	"github.com/realmkeep/realmkeep/realm"
)

// CreateAPITokenFor makes an API token on the host, for a local administrator or a realm's user.
func (s *Service) CreateAPITokenFor(ctx context.Context, login, name string, days int) (APIToken, error) {
	seq, err := s.feed.CatchUp(ctx)
	if err != nil {
		return APIToken{}, err
	}
	r := s.begin(Origin{Action: "realmkeep token create", Changes: true})
	defer r.snap.Release()
	owner, err := r.findAnybody(ctx, login)
	if err != nil {
		return APIToken{}, translate(err, true)
	}
	owner.Seq = seq
	r.become(ctx, owner)
	return r.makeAPIToken(ctx, name, days)
}

func (r *Request) findAnybody(ctx context.Context, login string) (Caller, error) {
	if admin, err := r.svc.db.Admin(ctx, login); !errors.Is(err, store.ErrNotFound) {
		return Caller{Token: auth.Token{Role: auth.Admin, Name: admin.Name, Owner: store.Identity{UserID: admin.Name}}}, err
	}
	a := r.areaOf(UserRef{Login: login}, true)
	if a.flaw != nil {
		return Caller{}, a.flaw
	}
	user, err := r.snap.Realms.Realm(a.realms[0]).Find(ctx, a.name, realm.Fresh)
	if err != nil {
		return Caller{}, err
	}
	token := auth.Token{Role: r.svc.roleIn(a.realms[0]), Name: user.Name, Realm: a.realms[0], Owner: identityOf(user), API: true}
	return Caller{Token: token, User: user}, r.checkOwner(ctx, token, user)
}
