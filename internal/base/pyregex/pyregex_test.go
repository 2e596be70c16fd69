package pyregex

import (
	"errors"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
)

func mustCompile(t *testing.T, pattern string) *Regexp {
	t.Helper()
	re, err := Compile(pattern)
	if err != nil {
		t.Fatalf("Compile(%q): %v", pattern, err)
	}
	return re
}

func TestMatch(t *testing.T) {
	for _, c := range []struct{ pattern, yes, no string }{
		{`usr/bin`, "usr/bin/x", "/usr/bin"},
		{`.*lib/.*\.so`, "usr/lib/a.so.1", "a.so/lib/"},
		{`a.*b`, "axb", "a\nb"},
		{`(?s)a.*b`, "a\nb", "b"},
		{`a$`, "a\n", "a\n\n"},
		{`a\Z`, "a", "a\n"},
		{`(?m)a$\n^b`, "a\nb", "ab"},
		{`(?!.*\.(abi3|cp\d+)\.so$)`, "x.so", "x.cp39.so"},
		{`.+(?<!\.conf)$`, "a.config", "a.conf"},
		{`a++b`, "aab", "aa"},
		{`a*+a|b`, "b", "aa"},
		{`(?>a+)*a`, "a", "b"},
		{`(?>a|ab)c`, "ac", "abc"},
		{`(a|b)\1`, "bb", "ab"},
		{`(?P<x>.)(?P=x)`, "éé", "ée"},
		{`(<)?a(?(1)>|$)`, "<a>", "<a"},
		{`a{,2}$`, "", "aaa"},
		{`a{x}{}`, "a{x}{}", "a"},
		{`a{1001}`, strings.Repeat("a", 1001), strings.Repeat("a", 1000)},
		{`[[:alpha:]]`, "a]", "b"},
		{`[]a-]`, "-", "b"},
		{`[^\W\d]`, "é", "٣"},
		{`(?a)\w`, "_", "é"},
		{`\s`, "\x1c", "x"},
		{`.\b`, "é-", "éa"},
		{`\B`, "-", ""},
		{`(?i)a(?-i:b)`, "Ab", "AB"},
		{`(?x) a \  b # c`, "a b", "ab"},
		{`\101\x42\u0043(?#D)`, "ABC", "abc"},
		{`.*(html?|css)`, "a.htm", "a.ht"},
		{`abc(?#d)*$`, "abcc", "abcabc"},
		{`.*(?<=abc)$`, "xabc", "xbc"},
		{`usr/.*/doc(/.+){0,1}$`, "usr/a/docs/doc/b", "usr/a/doc/"},
		{`a.*ba$`, "aba", "ba"},
		{`a.c$`, "aéc", "ac"},
	} {
		re := mustCompile(t, c.pattern)
		for text, want := range map[string]bool{c.yes: true, c.no: false} {
			if got, err := re.Match(text); got != want || err != nil {
				t.Errorf("%q on %q: %v, %v", c.pattern, text, got, err)
			}
		}
	}
}

func TestSyntaxErrors(t *testing.T) {
	for _, pattern := range []string{
		`(`, `)`, `[`, `[]`, `[b-a]`, `[\d-x]`, `*`, `^*`, `a**`, `a{2,1}`, `a{99999999999}`, `\`, `\pL`, `\Q`, `\z`, `\x4`, `\400`,
		`\1`, `(\1)`, `(?P=x)`, `(?P<1>a)`, `(?P<x>a)(?P<x>b)`, `(?<x>a)`, `(?<=a*)`, `(?<!a|bc)`, `a(?i)`, `(?i-i:a)`, `(?(2)a)`, `(a)(?(1)a|b|c)`,
		strings.Repeat("(", maxNesting+1) + strings.Repeat(")", maxNesting+1), strings.Repeat("a", maxPattern+1),
	} {
		_, err := Compile(pattern)
		if _, ok := errors.AsType[*SyntaxError](err); !ok {
			t.Errorf("Compile(%.40q): %v", pattern, err)
		}
	}
}

func TestReplace(t *testing.T) {
	for _, c := range [][4]string{
		{`.*`, `X`, "a", "XX"},
		{`x*`, `-`, "axxb", "-a--b-"},
		{`|a`, `-`, "a", "---"},
		{``, `-`, "éa", "-é-a-"},
		{`^a`, `b`, "aa", "ba"},
		{`(a)|(?P<n>b)`, `[\1\g<n>\g<0>]`, "ab", "[aa][bb]"},
		{`(?<=é)(a)`, `\1\1`, "aéa", "aéaa"},
		{`a`, `\\\t\-$1&\101`, "a", "\\\t\\-$1&A"},
	} {
		r, err := mustCompile(t, c[0]).Replacement(c[1])
		if err != nil {
			t.Fatal(err)
		}
		if got, err := r.Apply(c[2]); got != c[3] || err != nil {
			t.Errorf("%q: got %q, %v", c, got, err)
		}
	}
	for _, text := range []string{`\2`, `\g<x>`, `\g<1`, `\g`, `\q`, `\x41`, `\`} {
		if _, err := mustCompile(t, `(a)`).Replacement(text); err == nil {
			t.Errorf("the replacement %q was accepted", text)
		}
	}
}

func TestGroups(t *testing.T) {
	for _, pattern := range []string{`(é+)(x)?()`, `(?!x)(é+)(x)?()`} {
		got, err := mustCompile(t, pattern).Groups("ééa")
		if want := []Group{{"éé", true}, {}, {"", true}}; !slices.Equal(got, want) || err != nil {
			t.Errorf("%q: %v, %v", pattern, got, err)
		}
	}
}

func TestRunawayBacktracking(t *testing.T) {
	t.Parallel()
	text := strings.Repeat("a", 80) + "!"
	if matched, err := mustCompile(t, `(a|aa)+$`).Match(text); matched || err != nil {
		t.Errorf("on the linear engine: %v, %v", matched, err)
	}
	if _, err := mustCompile(t, `(a|aa)+\1$`).Match(text); !errors.Is(err, ErrTooSlow) {
		t.Errorf("on the backtracking engine: %v", err)
	}
}

// checkShortcuts compares the filter and the choice of engine with plain backtracking.
func checkShortcuts(t *testing.T, pattern, text string) {
	re, err := Compile(pattern)
	if err != nil {
		return
	}
	for u, open := range []string{anchored: `\A(?:`, anywhere: `(?:`} {
		plain := translator{wide: true}
		plain.enclose(open, re.tree)
		reference, err := compileBacktracking(plain.String())
		if err != nil {
			t.Fatalf("%q: %v", pattern, err)
		}
		want, wantErr := reference.MatchString(text)
		if got, err := re.test(use(u), text); got != want && err == nil && wantErr == nil {
			t.Errorf("%s%s) on %q: got %v", open, pattern, text, got)
		}
	}
}

func TestShortcutsChangeNothing(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	draw := func(most int, pieces ...string) (text string) {
		for range random.IntN(most + 1) {
			text += pieces[random.IntN(len(pieces))]
		}
		return text
	}
	for range 5000 {
		pattern := draw(6, "a", "b", "ab", ".*", ".+", ".", "(b.+)?", "(?i:A)", "$", "^", "?", "+", "|", "(a|b)", "(ab)", "(?!a)", "(?!.*b$)", "(?>a*)", `(?a:\b)`, "(|a)")
		checkShortcuts(t, pattern, draw(5, "a", "a", "b", "b", "\n", "é"))
		checkShortcuts(t, pattern, draw(8, "a", "b"))
	}
}

func FuzzCompile(f *testing.F) {
	f.Add(`(?i)(a|[^\s-]){,2}+(?<!b)\1$`, "aa", `\g<1>\n`)
	f.Add(`(?!.*/64/).+\.so$`, "a.so", `\0`)
	f.Fuzz(func(t *testing.T, pattern, text, replacement string) {
		checkShortcuts(t, pattern, strings.ToValidUTF8(text, "?"))
		if re, err := Compile(pattern); err == nil {
			if r, err := re.Replacement(replacement); err == nil {
				_, _ = r.Apply(text) // must not panic
			}
		}
	})
}
