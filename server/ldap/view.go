package ldap

import "github.com/realmkeep/realmkeep/internal/users"

// view is the part of the tree that a bind may read. Only one of its two is set.
type view struct {
	// realms is for administrators and users, and stores for the linked MFA server.
	realms *users.Directory
	stores *users.Stores
}

// covers reports whether a node is in the view's part of the tree.
func (v view) covers(at node) bool { return at.kind == suffix || at.isForLink() == (v.stores != nil) }

// shows reports whether a container exists for the caller.
func (v view) shows(at node) (bool, error) {
	switch at.kind {
	case suffix, storesNode:
		return true, nil
	case storeNode:
		return v.stores.Has(at.realm), nil
	}
	return v.realms.Shows(at.realm)
}

// containersIn returns those directly below a node.
func (v view) containersIn(at node) (children []node, err error) {
	switch {
	case at.kind == suffix && v.stores != nil:
		return []node{{kind: storesNode}}, nil
	case at.kind == suffix:
		var realms []string
		realms, err = v.realms.Realms()
		for _, name := range realms {
			children = append(children, node{kind: realmNode, realm: name})
		}
	case at.kind == realmNode:
		return []node{{kind: peopleNode, realm: at.realm}, {kind: groupsNode, realm: at.realm}}, nil
	case at.kind == storesNode:
		for _, name := range v.stores.Names() {
			children = append(children, node{kind: storeNode, realm: name})
		}
	}
	return children, err
}
