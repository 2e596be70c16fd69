package eval

import (
	"errors"
	"strings"
	"testing"

	"github.com/hashicorp/hcl/v2"
	"github.com/zclconf/go-cty/cty"
	ctyjson "github.com/zclconf/go-cty/cty/json"
	"pgregory.net/rapid"
)

func TestFunctions(t *testing.T) {
	for source, want := range map[string]string{
		`[length("né"), length({a = 1}), length([])]`:                      `[2,1,0]`,
		`[lookup({a = 1}, "a"), lookup(tomap({a = 1}), "b", null)]`:        `[1,null]`,
		`[element(["a", "b"], 3), element(["a", "b"], -1)]`:                `["b","b"]`,
		`[contains(["a", 1], 1), contains(toset(["a"]), "b")]`:             `[true,false]`,
		`[index(["a", "b"], "b"), can(index([], 1))]`:                      `[1,false]`,
		`distinct(["b", "a", "b", 1])`:                                     `["b","a","1"]`,
		`[range(2), range(1, 6, 2), range(2, 0), range(0)]`:                `[[0,1],[1,3,5],[2,1],[]]`,
		`[length(range(2000)), can(range(1, 2, 0)), can(range(1, 2, -1))]`: `[2000,false,false]`,
		`[sum([1, "2"]), one([]), one(["a"]), can(one([1, 2]))]`:           `[3,null,"a",false]`,
		`[alltrue([]), alltrue([true, false]), anytrue([false, "true"])]`:  `[true,false,true]`,
		`[coalesce(null, "", "a"), can(coalesce(""))]`:                     `["a",false]`,
		`[replace("a.b", ".", "-"), replace("a1", "/(\\d)/", "<$1>")]`:     `["a-b","a\u003c1\u003e"]`,
		`[reverse([1, 2]), strrev("ab"), max([1, 3]...)]`:                  `[[2,1],"ba",3]`,
		`[basename("a/b"), dirname("a/b"), urlencode("a b")]`:              `["b","a","a+b"]`,
		`[startswith("ab", "a"), endswith("ab", "a")]`:                     `[true,false]`,
		`substr(sha256("abc"), 0, 8)`:                                      `"ba7816bf"`,
		`setproduct(["a"], [1, 2])`:                                        `[["a",1],["a",2]]`,
		`formatlist("%s-%02d", "a", [1, 2])`:                               `["a-01","a-02"]`,
		`[try({}.a, [][0], "z"), false ? file("absent") : 1]`:              `["z",1]`,
		`[{a = {b = 1}}][*].a["b"]`:                                        `[1]`,
		`[can(upper(null)), can(upper()), can(length(1, 2)), can(join())]`: `[false,false,false,false]`,
	} {
		m := New()
		m.Run(func() {
			x, err := m.ParseExpression(source)
			if err != nil {
				t.Fatal(err)
			}
			if got, _ := (ctyjson.SimpleJSONValue{Value: x.Value(nil)}).MarshalJSON(); string(got) != want {
				t.Errorf("%s = %s, want %s", source, got, want)
			}
		})
		if m.Problems != nil {
			t.Errorf("%s: %v", source, m.Problems)
		}
	}
}

func TestStringsKeepTheirBytes(t *testing.T) {
	pieces := []string{"e", "\u0301", "\u0323", "é", "\u212b", "\u1100", "\u1161", "\u11a8", "\xff", "\xcc", "\ufffd", "\U0010fe65", "\xf4\x8f"}
	text := rapid.Custom(func(t *rapid.T) (s string) {
		for _, piece := range rapid.SliceOf(rapid.SampledFrom(pieces)).Draw(t, "pieces") {
			s += piece
		}
		return s
	})
	rapid.Check(t, func(t *rapid.T) {
		a, b := text.Draw(t, "a"), text.Draw(t, "b")
		if got := Text(cty.StringVal(String(a).AsString() + String(b).AsString())); got != a+b {
			t.Fatalf("%+q and %+q give %+q", a, b, got)
		}
	})
}

// TestAnyArguments calls every function with values of every kind: it may refuse, but not crash.
func TestAnyArguments(t *testing.T) {
	t.Chdir(t.TempDir())
	values := []string{
		`null`, `tostring(null)`, `tolist(null)`, `""`, `"%v"`, `-1`, `0.5`, `true`, `[]`, `[null]`, `[1, "a", []]`, `toset(["a"])`,
		`{}`, `{a = null}`, `failed`, `[failed]`,
	}
	scope := &hcl.EvalContext{Variables: map[string]cty.Value{"failed": cty.DynamicVal}}
	rapid.Check(t, func(t *rapid.T) {
		args := strings.Join(rapid.SliceOfN(rapid.SampledFrom(values), 0, 3).Draw(t, "args"), ", ")
		for _, name := range FunctionNames() {
			m := New()
			m.Report(errors.New("an earlier error, which left a value unknown"))
			m.Run(func() {
				x, err := m.ParseExpression(name + "(" + args + ")")
				if err != nil {
					t.Fatal(err)
				}
				x.Value(scope)
			})
			if strings.Contains(m.Problems.Error(), "goroutine") {
				t.Fatalf("%s(%s): %v", name, args, m.Problems)
			}
		}
	})
}

// TestBudget uses a small one, so that running out is quick.
func TestBudget(t *testing.T) {
	doubled := func(twice string) string {
		return strings.Repeat("[for v in ", 60) + `["x"]` + strings.Repeat(" : "+twice+"]", 60)
	}
	for name, source := range map[string]string{
		"strings": doubled(`"${v}${v}"`),
		"lists":   doubled(`[v, v]`),
		"loops":   `try([for r in [range(999)] : [for a in r : [for b in r : b if false]]], 0)`,
		"types":   `tolist([for i in range(1999) : i == 0 ? "a" : i])`,
	} {
		m := New()
		m.steps = 200_000
		m.Run(func() {
			x, err := m.ParseExpression(source)
			if err != nil {
				t.Fatal(err)
			}
			x.Value(nil)
		})
		if !strings.Contains(m.Problems.Error(), "expand too far") {
			t.Errorf("%s: got %v", name, m.Problems)
		}
	}
}
