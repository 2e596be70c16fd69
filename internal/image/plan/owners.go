package plan

import (
	"context"
	"fmt"
	"maps"
	"os"
	"os/user"
	"strconv"

	"pkgbuild/internal/image/accounts"
	"pkgbuild/internal/image/journal"
	"pkgbuild/manifest"
)

// Owner is a user and a group.
type Owner struct{ UID, GID int }

// Owners records, by path, whom a file would belong to had the installer been able to give it away.
type Owners map[string]Owner

// ownership is a node whose owner is set last, when the accounts are known.
type ownership struct {
	node   *journal.Node
	claim  claim
	parent *journal.Node // in place of a claim: an implicit directory belongs to whom its parent does
	aside  bool          // the node is not at the claim's path
}

func (p *planner) own(n *journal.Node, c claim, attrs journal.Attrs) {
	p.Tree.SetAttrs(n, attrs)
	p.owned = append(p.owned, ownership{node: n, claim: c})
}

func (p *planner) setOwners(ctx context.Context) {
	maps.DeleteFunc(p.Owners, func(name string, _ Owner) bool { return p.New.paths[name] == nil })
	if len(p.owned) == 0 {
		return
	}
	names, err := p.newResolver(ctx, accounts.Passwd, accounts.Group)
	if err != nil {
		p.problems.Add(err)
		return
	}
	self := Owner{os.Geteuid(), os.Getegid()}
	reported := map[string]bool{}
	for _, o := range p.owned {
		var owner Owner
		if o.parent != nil {
			owner = Owner{o.parent.Attrs.UID, o.parent.Attrs.GID}
		} else {
			owner, err = names.owner(o.claim.Action)
			if err != nil && !reported[err.Error()] {
				reported[err.Error()] = true
				p.advisef(o.claim, "Add a user or group action, or depend on the package that has one.", "%v", err)
			}
		}
		applied := p.Privileged || owner == self
		if applied {
			attrs := o.node.Attrs
			attrs.UID = owner.UID
			attrs.GID = owner.GID
			p.Tree.SetAttrs(o.node, attrs)
		}
		switch {
		case o.parent != nil || o.aside:
		case applied:
			delete(p.Owners, o.claim.Key())
		default:
			p.Owners[o.claim.Key()] = owner
		}
	}
}

// resolver turns owner and group names into ids.
type resolver struct {
	db    *accounts.Database
	host  bool
	known map[[2]string]Owner
}

func (img Image) newResolver(ctx context.Context, files ...string) (*resolver, error) {
	db, err := img.readAccounts(ctx, files...)
	return &resolver{db, img.UserImage, map[[2]string]Owner{}}, err
}

func (r *resolver) owner(a *manifest.Action) (Owner, error) {
	names := [2]string{a.Get("owner"), a.Get("group")}
	if owner, ok := r.known[names]; ok {
		return owner, nil
	}
	uid, found, asked := r.db.UID(names[0])
	where := "the image's " + accounts.Passwd
	if r.host || !asked {
		u, err := user.Lookup(names[0])
		found = err == nil
		where = "this machine's users"
		if found {
			uid, _ = strconv.Atoi(u.Uid)
		}
	}
	if !found {
		return Owner{}, fmt.Errorf("the owner %q is not in %s", names[0], where)
	}
	gid, found, asked := r.db.GID(names[1])
	where = "the image's " + accounts.Group
	if r.host || !asked {
		g, err := user.LookupGroup(names[1])
		found = err == nil
		where = "this machine's groups"
		if found {
			gid, _ = strconv.Atoi(g.Gid)
		}
	}
	if !found {
		return Owner{}, fmt.Errorf("the group %q is not in %s", names[1], where)
	}
	r.known[names] = Owner{uid, gid}
	return r.known[names], nil
}
