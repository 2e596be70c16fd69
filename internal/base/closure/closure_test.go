package closure_test

import (
	"slices"
	"testing"

	"pkgbuild/internal/base/closure"
)

func TestSetExploresEachMemberOnceAndOnlyOnDemand(t *testing.T) {
	requires := map[string][]string{"app": {"lib", "tool"}, "lib": {"libc", "app"}, "tool": {"libc"}, "other": {"app"}}
	var asked []string
	s := closure.New(func(name string) []string {
		asked = append(asked, name)
		return requires[name]
	}, "app", "app")

	if !s.Has("tool") || !slices.Equal(asked, []string{"app"}) {
		t.Errorf("to find a direct dependency, it explored %q", asked)
	}
	if s.Has("other") {
		t.Error("it has a package that only depends on the root")
	}
	want := []string{"app", "lib", "tool", "libc"}
	if got := s.All(); !slices.Equal(got, want) {
		t.Errorf("All() = %q, want %q", got, want)
	}
	if !slices.Equal(asked, want) {
		t.Errorf("it explored %q, want %q", asked, want)
	}
}
