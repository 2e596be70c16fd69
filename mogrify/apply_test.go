package mogrify

import (
	"context"
	"errors"
	"slices"
	"testing"

	"pkgbuild/diag"
	"pkgbuild/manifest"
)

func ruleAt(t *testing.T, line int, s Selector, ops ...Operation) *Rule {
	t.Helper()
	r, err := NewRule(diag.Position{File: "recipe", Line: line}, s, ops...)
	if err != nil {
		t.Fatal(err)
	}
	return r
}

func TestApplyRecordsWhatEachRuleDid(t *testing.T) {
	rules := []*Rule{
		ruleAt(t, 1, Selector{Paths: []string{"/bin/**"}, Match: []Match{{"mode", "(.)7"}}},
			Operation{Kind: OpSet, Attribute: "mode", Values: []string{"0555"}},
			Operation{Kind: OpAdd, Attribute: "x", Values: []string{"%<1>", "%(mode)"}, Position: diag.Position{File: "recipe", Line: 2}},
			Operation{Kind: OpEdit, Attribute: "path", Pattern: "no"},
			Operation{Kind: OpEmit, Text: "dir path=bin/sub"}),
		ruleAt(t, 5, Selector{Paths: []string{"*.la"}}, Operation{Kind: OpDrop}),
		ruleAt(t, 7, Selector{Types: []manifest.Type{manifest.User}}, Operation{Kind: OpDrop}),
	}
	a := manifest.NewAction(manifest.File, "path", "bin/sub/a", "mode", "1755")
	dropped := manifest.NewAction(manifest.File, "path", "a.la")
	result, err := Apply(t.Context(), rules, []*manifest.Action{a, dropped, a.Clone()})
	if err != nil {
		t.Fatal(err)
	}
	const changed = "file NOHASH mode=0555 path=bin/sub/a x=1 x=0555\n"
	if got := string((&manifest.Manifest{Actions: result.Actions}).Bytes()); got != changed+"dir path=bin/sub\n"+changed || result.Actions[0] != a {
		t.Errorf("actions:\n%s", got)
	}
	lines := []int{a.Where("mode").Line, a.Where("x").Line, a.Where("path").Line, result.Actions[1].Origin.Line, result.Dropped[0].By.Line}
	if !slices.Equal(lines, []int{1, 2, 0, 1, 5}) {
		t.Errorf("lines blamed: %v", lines)
	}
	if result.Dropped[0].Action != dropped || !slices.Equal(result.Unmatched, rules[2:]) {
		t.Errorf("dropped %v, unmatched %v", result.Dropped, result.Unmatched)
	}
}

func TestTentativeAttributes(t *testing.T) {
	for _, c := range []struct {
		op        Operation
		want      string
		tentative bool
	}{
		{Operation{Kind: OpDefault, Values: []string{"0444"}}, "0444", false},
		{Operation{Kind: OpAdd, Values: []string{"0444"}}, "0444", false},
		{Operation{Kind: OpEdit, Pattern: "6", Replace: "4"}, "0444", false},
		{Operation{Kind: OpEdit, Pattern: "7", Replace: "5"}, "0644", true},
	} {
		a := manifest.NewAction(manifest.File, "path", "a")
		a.Put(manifest.Attribute{Name: "mode", Values: []string{"0644"}, Tentative: true})
		c.op.Attribute = "mode"
		_, err := Apply(t.Context(), []*Rule{ruleAt(t, 1, Selector{Match: []Match{{"mode", "06"}}}, c.op)}, []*manifest.Action{a})
		if got, _ := a.Lookup("mode"); err != nil || !slices.Equal(got.Values, []string{c.want}) || got.Tentative != c.tentative {
			t.Errorf("%+v: got %+v, %v", c.op, got, err)
		}
	}
}

func TestAddLeavesSharedListsAlone(t *testing.T) {
	add := ruleAt(t, 1, Selector{}, Operation{Kind: OpAdd, Attribute: "x", Values: []string{"1"}},
		Operation{Kind: OpAdd, Attribute: "x", Values: []string{"%(path)"}}, Operation{Kind: OpAdd, Attribute: "x", Values: []string{"%(path)"}})
	a := manifest.NewAction(manifest.Dir, "path", "a")
	b := manifest.NewAction(manifest.Dir, "path", "b")
	if _, err := Apply(t.Context(), []*Rule{add}, []*manifest.Action{a, b}); err != nil {
		t.Fatal(err)
	}
	if got := a.String() + ", " + b.String(); got != "dir path=a x=1 x=a x=a, dir path=b x=1 x=b x=b" {
		t.Error(got)
	}
}

func TestNewRuleReportsEveryBadPattern(t *testing.T) {
	_, err := NewRule(diag.Position{}, Selector{Paths: []string{"["}, Match: []Match{{"path", "*.so"}}}, Operation{Kind: OpDelete, Pattern: "("})
	if len(diag.From(err)) != 3 {
		t.Errorf("got %v", err)
	}
}

func TestApplyStopsWhenCancelled(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := Apply(ctx, nil, []*manifest.Action{manifest.NewSet("a", "b")}); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}
