package mfalink

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/realmkeep/realmkeep/internal/snapshot"
	"github.com/realmkeep/realmkeep/internal/store"
	"github.com/realmkeep/realmkeep/internal/text"
	"github.com/realmkeep/realmkeep/realm"
	"github.com/realmkeep/realmkeep/resolver"
)

// copyWorkers leave most of eduMFA's workers to its logins.
const copyWorkers = 4

// attributeCopy makes eduMFA's custom attributes as they are here.
type attributeCopy struct {
	Operator
	current *snapshot.Snapshot
	link    *snapshot.Link

	mu             sync.Mutex
	asked, changed int64
	shown          time.Time
}

// copyAttributes asks about everybody, or only about the users who have attributes here. eduMFA has no
// list of its attributes, so each user costs a request.
func (o Operator) copyAttributes(ctx context.Context, link *snapshot.Link, everybody bool) error {
	current, err := o.Manager.Latest(ctx)
	if err != nil {
		return err
	}
	defer current.Release()
	c := &attributeCopy{Operator: o, current: current, link: link, shown: time.Now()}
	var outages []error
	for _, home := range current.Realms.Realms() {
		err := c.copyRealm(ctx, home, everybody)
		if err == nil {
			continue
		}
		err = fmt.Errorf("custom attributes in the realm %s: %w", home.Name(), err)
		if !resolver.IsOutage(err) {
			return err
		}
		outages = append(outages, err) // One store that is down keeps no other realm from being mended.
	}
	o.say("Custom attributes: %s compared, %d differed.", text.Plural(c.asked, "user"), c.changed)
	return errors.Join(outages...)
}

func (c *attributeCopy) copyRealm(ctx context.Context, home *realm.Realm, everybody bool) (err error) {
	for _, source := range home.Sources() {
		if c.current.Resolvers[source.Name()].Broken { // eduMFA finds nobody in it, or behind it.
			c.say("Warning: the resolver %s is unavailable, so in the realm %s the attributes of its users, and of those behind it, are not compared. "+
				"Once it is mended or taken out, run realmkeep mfa sync.", source.Name(), home.Name())
			return nil
		}
		search := realm.Search{Key: source.Name(), Source: source}
		if !everybody {
			if search.IDs, err = c.Manager.Store.UsersWithAttributes(ctx, home.Name(), source.Name()); err != nil {
				return err
			}
		}
		if err := c.copyAll(ctx, home.Name(), search); err != nil {
			return err
		}
	}
	return nil
}

func (c *attributeCopy) copyAll(ctx context.Context, realmName string, search realm.Search) error {
	for cursor := new(realm.Cursor); cursor != nil; {
		results, next, err := realm.Page(ctx, c.Manager.Store, []realm.Search{search}, *cursor, resolver.MaxIDs)
		if err != nil {
			return err
		}
		workers, workCtx := errgroup.WithContext(ctx)
		workers.SetLimit(copyWorkers)
		for _, result := range results {
			if result.Truncated {
				c.say("Warning: the resolver %s cuts its list off, so not all its users are compared.", result.Key)
			}
			err = result.Err
			for _, user := range result.Users {
				workers.Go(func() error { return c.copyOne(workCtx, realmName, realm.User{User: user, Source: search.Source}) })
			}
		}
		if err := cmp.Or(workers.Wait(), err); err != nil {
			return err
		}
		cursor = next
	}
	return nil
}

// copyOne looks before it locks, since most users differ in nothing.
func (c *attributeCopy) copyOne(ctx context.Context, realmName string, user realm.User) error {
	holder, err := HolderOf(ctx, c.current, c.link, realmName, user)
	if holder == nil {
		return err
	}
	db := c.Manager.Store
	update := func(dryRun bool) ([]string, error) {
		byUser, err := db.Attributes(ctx, realmName, user.Source.Name(), user.ID)
		if err != nil {
			return nil, err
		}
		return holder.Update(ctx, AttributeUpdate{Values: byUser[user.ID], DryRun: dryRun})
	}
	keys, err := update(true)
	if err == nil && len(keys) > 0 && !c.DryRun {
		lease, lockErr := db.Lease(ctx, []string{store.Identity{Resolver: user.Source.Name(), UserID: user.ID}.LockName()})
		if lockErr != nil {
			return lockErr
		}
		defer lease.Release(ctx)
		keys, err = update(false)
	}
	if err == nil {
		c.note(user.Name+"@"+realmName, keys)
	}
	return err
}

func (c *attributeCopy) note(name string, keys []string) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.asked++
	if len(keys) > 0 {
		c.changed++
		if c.DryRun {
			c.say("  mend the attributes %q of %q", keys, name)
		}
	}
	if time.Since(c.shown) >= 5*time.Second {
		c.shown = time.Now()
		c.say("  compared the attributes of %d users", c.asked)
	}
}
