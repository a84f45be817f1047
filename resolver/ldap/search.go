package ldap

import (
	"cmp"
	"context"
	"errors"
	"iter"
	"strings"

	"github.com/go-ldap/ldap/v3"

	"github.com/realmkeep/realmkeep/resolver"
	"github.com/realmkeep/realmkeep/resolver/internal/backend"
)

const (
	// Active Directory sends at most 1,000 entries a page.
	maxPageSize = 1000
	// A login name that more entries than this share names nobody.
	maxNamesakes = 20
)

// errStopped ends a search whose reader has had enough.
var errStopped = errors.New("stopped")

func (d *directory) Find(ctx context.Context, name string) (user resolver.User, err error) {
	if name == "" {
		return user, resolver.ErrNotFound
	}
	err = d.pool.asService(ctx, func(c *conn) error {
		result, err := c.search(ctx, &ldap.SearchRequest{
			BaseDN: d.base, Scope: d.scope, Filter: d.loginFilter(name), Attributes: d.fetched, SizeLimit: maxNamesakes,
		})
		if ldap.IsErrorWithCode(err, ldap.LDAPResultSizeLimitExceeded) {
			return resolver.ErrAmbiguous
		} else if err != nil {
			return err
		}
		var candidates []*entry
		for _, found := range result.entries {
			e, err := c.complete(ctx, found)
			if err != nil {
				return err
			}
			if d.isUser(e) {
				candidates = append(candidates, e)
			}
		}
		picked, err := backend.Pick(name, candidates, d.loginNames)
		if err != nil {
			return err
		}
		user, err = d.userWithGroups(ctx, c, picked)
		return err
	})
	return user, err
}

func (s *settings) loginNames(e *entry) []string {
	var names []string
	for _, attribute := range s.logins {
		names = append(names, e.texts(attribute)...)
	}
	return names
}

func (d *directory) List(ctx context.Context, query resolver.Query) iter.Seq2[resolver.User, error] {
	return func(yield func(resolver.User, error) bool) {
		plan, possible := d.plan(query)
		if !possible {
			return
		}
		idsOnly := query.IDsOnly && len(plan.inMemory.Match) == 0
		err := d.pool.asService(ctx, func(c *conn) error {
			groups := d.newGroupReader(c, len(plan.ids) != 1)
			return d.eachEntry(ctx, c, plan, idsOnly, query.Batch, func(e *entry) (err error) {
				if !d.isUser(e) {
					return nil
				}
				user := resolver.User{ID: e.text(d.idAttr), Name: e.text(d.logins[0])}
				if !idsOnly {
					if user, err = groups.user(ctx, e); err != nil {
						return err
					}
				}
				if !plan.inMemory.Matches(user) {
					return nil
				}
				c.committed = true
				if !yield(user, nil) {
					return errStopped
				}
				return nil
			})
		})
		if err != nil && !errors.Is(err, errStopped) {
			yield(resolver.User{}, err)
		}
	}
}

func (d *directory) eachEntry(ctx context.Context, c *conn, p plan, idsOnly bool, batch int, each func(*entry) error) error {
	for _, group := range p.groups {
		members, err := memberFilter(ctx, c, group)
		if err != nil {
			return err
		}
		p.filter = allOf(p.filter, members)
	}
	attributes := d.fetched
	if idsOnly {
		attributes = []string{d.logins[0], d.idAttr}
	}
	if len(p.ids) == 0 || d.idAttr != attrDN {
		request := ldap.SearchRequest{BaseDN: d.base, Scope: d.scope, Filter: p.filter, Attributes: attributes}
		return c.searchPaged(ctx, request, batch, each)
	}
	for _, dn := range p.ids {
		if !d.inScope(dn) {
			continue
		}
		e, err := c.read(ctx, dn, p.filter, attributes...)
		if err == nil {
			err = each(e)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// searchPaged reads all results, a page at a time. Referrals are neither entries nor followed.
func (c *conn) searchPaged(ctx context.Context, request ldap.SearchRequest, batch int, each func(*entry) error) error {
	paging := ldap.NewControlPaging(uint32(min(cmp.Or(batch, maxPageSize), maxPageSize)))
	request.Controls = []ldap.Control{paging}
	accepted := paging.PagingSize // OpenLDAP may refuse a larger page.
	for {
		page, err := c.search(ctx, &request)
		if refusesPage(err) && len(paging.Cookie) == 0 && len(request.Controls) > 0 {
			paging.PagingSize /= 2
			if paging.PagingSize == 0 {
				request.Controls = nil
			}
			accepted = paging.PagingSize
			continue
		}
		// The second is 389's limit on the entries that it looks through, and OpenLDAP's on those without an index.
		truncated := ldap.IsErrorAnyOf(err, ldap.LDAPResultSizeLimitExceeded, ldap.LDAPResultAdminLimitExceeded)
		if err != nil && !truncated {
			return err
		}
		paging.Cookie = page.cookie
		for _, found := range page.entries {
			e, err := c.complete(ctx, found)
			if err == nil {
				err = each(e)
			}
			if err != nil {
				c.abandonPaging(ctx, request, paging)
				return err
			}
		}
		if truncated {
			return resolver.ErrTruncated
		}
		if len(paging.Cookie) == 0 {
			return nil
		}
		// A caller who expects 1,001 users does not get a second page of 1,000.
		batch -= len(page.entries)
		if batch > 0 {
			paging.PagingSize = min(uint32(batch), accepted)
		} else {
			paging.PagingSize = accepted
		}
	}
}

// refusesPage reports whether OpenLDAP refuses a page above its cap, which it does not name, or paging at all.
func refusesPage(err error) bool {
	return ldap.IsErrorWithCode(err, ldap.LDAPResultAdminLimitExceeded) && strings.Contains(diagnostic(err), "pagedResults")
}

// abandonPaging lets the server free the rest of the results.
func (c *conn) abandonPaging(ctx context.Context, request ldap.SearchRequest, paging *ldap.ControlPaging) {
	if len(paging.Cookie) > 0 && !c.broken {
		paging.PagingSize = 0
		if _, err := c.search(ctx, &request); err != nil {
			c.broken = true
		}
	}
}
