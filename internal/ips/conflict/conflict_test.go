package conflict

import (
	"testing"

	"pkgbuild/diag"
	"pkgbuild/manifest"
)

func TestBetween(t *testing.T) {
	const none, base = Rule(0), "file path=a overlay=allow preserve=true mode=0644"
	for _, c := range []struct {
		a, b string
		want Rule
	}{
		{"dir path=a mode=755 owner=root", "dir path=a mode=0755 owner=root facet.doc=true", none},
		{"dir path=a group=bin", "dir path=a group=sys", SameAttributes},
		{"dir path=a", "link path=a target=b", OneType},
		{"link path=a target=b", "hardlink path=a target=b", OneType},
		{"file path=a", "file path=a", OneFile},
		{base, "file path=a overlay=true mode=0600", none},
		{base, "file path=a overlay=true mode=0600 overlay-attributes=deny", SameAttributes},
		{"file path=a overlay=allow", "file path=a overlay=true", OneFile},
		{"file path=a overlay=true", "file path=a overlay=true", OneFile},
		{"link path=a target=b", "link path=a target=b", none},
		{"link path=a target=b", "link path=a target=c", OneTarget},
		{"link path=a target=b mediator=m mediator-version=1", "link path=a target=c mediator=m mediator-version=2", none},
		{"link path=a target=b mediator=m mediator-version=1", "link path=a target=c mediator=m mediator-version=1", OneTarget},
		{"link path=a target=b mediator=m mediator-version=1", "link path=a target=c mediator=n mediator-version=2", OneTarget},
		{"legacy pkg=A desc=x", "legacy pkg=A desc=x arch=i386", none},
		{"legacy pkg=A desc=x", "legacy pkg=A desc=y", SameAttributes},
		{"group groupname=a", "group groupname=a", OneOwner},
	} {
		a, errA := manifest.ParseAction(c.a, diag.Position{})
		b, errB := manifest.ParseAction(c.b, diag.Position{})
		if errA != nil || errB != nil {
			t.Fatal(errA, errB)
		}
		for _, clash := range []*Clash{Between(a, b), Between(b, a)} {
			got := none
			if clash != nil {
				got = clash.Rule
			}
			if got != c.want {
				t.Errorf("%s beside %s breaks rule %d, want %d", c.a, c.b, got, c.want)
			}
		}
	}
}
