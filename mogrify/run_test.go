package mogrify

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"pkgbuild/diag"
)

// mogrify returns the printed lines and the manifest for a text.
func mogrify(t *testing.T, text string, macros ...Macro) (string, error) {
	t.Helper()
	in, err := Load(Options{Stdin: strings.NewReader(text), Macros: macros, KeepIncludes: true}, "-")
	if err != nil {
		return "", err
	}
	out, err := in.Run(t.Context(), false)
	if err != nil {
		return "", err
	}
	var result strings.Builder
	result.WriteString(strings.Join(append(out.Printed, ""), "\n"))
	_, err = out.WriteTo(&result)
	return result.String(), err
}

func TestRun(t *testing.T) {
	macros := []Macro{{"OFF", "#"}, {"ON", ""}, {"BITS", "32"}, {"DIR_64", "amd64"}, {"BITS", "64"}}
	for name, c := range map[string][2]string{
		"lines":          {"# c \\\n  d\n\n$(ON)\n dir \\\n\n path=/a", "# c d\n\n\ndir path=a"},
		"macros":         {"$(OFF)dir path=a\n$(ON)dir path=$(DIR_$(BITS))/$(X)", "#dir path=a\ndir path=\"amd64/$(X)\""},
		"macro prefix":   {"$(X)dir path=a\n<transform path=a -> emit dir path=b>", "$(X)dir path=a\n$(X)dir path=b"},
		"all values":     {"dir path=a x=1 x=2\n<transform x=1 -> drop>\n<transform x=\\d -> delete x 1>", "dir path=a x=2"},
		"assignments":    {"dir path=a x=1\n<transform -> default x %(no)>\n<transform -> add x 1>\n<transform -> set y 'a b'>", `dir path=a x=1 x=1 y="a b"`},
		"payload":        {"file path=a\ndir path=b\n<transform -> set action.hash %(path).in>", "file a.in path=a\ndir path=b"},
		"edit":           {"dir path=ab\n<transform -> edit path (a)(b) \\\\2\\\\1>\n<transform -> edit no x y>", "dir path=ba"},
		"edit to a list": {"dir path=$(X)\n<transform -> edit path no>", "dir path=$(X)"},
		"groups":         {"dir path=a x=1 x=2\n<transform x=(.) path=(.) -> set y %<3>%<2>%<1>%<10>>", "dir path=a x=1 x=2 y=a21%<10>"},
		"modifiers":      {"dir path=a x=1 x='2 3'\n<transform -> print %(x;prefix='<';sep=\", \") %(x;noquote) %(y;notfound=n)>\n<transform -> drop>", `<1, <"2 3" 1 2 3 n`},
		"emit order": {
			"dir path=a\ndir path=a\n<transform path=a -> emit dir path=b>\n<transform path=a -> emit # d>\n<transform path=b -> emit dir path=c>",
			"dir path=a\ndir path=b\ndir path=c\n# d\ndir path=a",
		},
		"package": {
			"set pkg.fmri=pkg:/a/b@1\n<transform set -> drop>\n<transform pkg -> add x y>\n<transform pkg -> emit dir path=%{pkg.fmri.name}/%{x}>",
			"dir path=a/b/y",
		},
	} {
		if got, err := mogrify(t, c[0], macros...); got != c[1]+"\n" || err != nil {
			t.Errorf("%s: got %q, %v", name, got, err)
		}
	}
}

func TestErrorsNameTheirPlace(t *testing.T) {
	doubling := "dir path=a\n" + strings.Repeat("<transform -> set path %(path)%(path)>\n", 40)
	for text, want := range map[string]string{
		"dir path=a \\\n   mode":                              `-:2:4: "mode" is not name=value`,
		"dir path=$(LONG) x":                                  `-:1:18: "x" is not name=value`,
		"\n<transform dir \\\n  path=a( -> drop>":             "-:3:8: invalid pattern",
		"<transform dir -> sett a b>":                         `-:1:19: unknown operation "sett"`,
		"<transform dir -> set a>":                            "-:1:19: set takes ATTRIBUTE VALUE",
		"<transform dir -> set a 'b>":                         "-:1:19: in the operands of set, a quote is never closed",
		"<transform dir drop>":                                "-:1:1: the transform has no ->",
		"<frob>":                                              "-:1:1: unknown directive",
		"dir path=$(LOOP)":                                    "-:1:10: expanding $(LOOP) does not end",
		"dir path=$(BOMB)":                                    "-:1:10: expanding $(BOMB) does not end",
		"dir path=a\n<transform -> emit dir path=%(path)/a>":  "-:2:1: emit does not end",
		"dir path=a\n<transform -> emit dir>":                 "-:2:1: cannot emit",
		"dir path=a\n<transform -> set x %(y)>":               `-:2:1: the action has no attribute "y"`,
		"dir path=a\n<transform -> edit absent x %{y}>":       `-:2:1: the package has no attribute "y"`,
		"dir path=a\n<transform path=(b)? -> set x %<1>>":     "-:2:1: group 1 of the selector took no part",
		"dir path=a\n<transform -> edit path a \\\\1>":        "-:2:1: invalid replacement",
		"dir path=a\n<transform -> print %(path;prefix=a-b)>": "-:2:1: in %(path;prefix=a-b)",
		doubling: "-:22:1: the rules add more than 1 MiB",
	} {
		_, err := mogrify(t, text, Macro{"LONG", "a/rather/long/value"}, Macro{"LOOP", "$(LOOP)"}, Macro{"BOMB", "$(BOMB)$(BOMB)"})
		if err == nil || !strings.HasPrefix(err.Error(), want) {
			t.Errorf("%.60q: got %v, want %s", text, err, want)
		}
	}
}

func TestSlowPatternNamesItsRule(t *testing.T) {
	t.Parallel()
	_, err := mogrify(t, "dir path="+strings.Repeat("a", 80)+"!\n<transform path=(a|aa)+\\1$ -> drop>")
	if err == nil || !strings.HasPrefix(err.Error(), "-:2:1: cannot apply") {
		t.Errorf("got %v", err)
	}
}

func TestLargeManifestKeepsItsOrder(t *testing.T) {
	var text, printed, want strings.Builder
	text.WriteString("set pkg.fmri=p@1\n<transform file -> print %(path)>\n<transform file path=(.) -> emit dir path=%{pkg.fmri.name}/%<1>>\n")
	want.WriteString("set name=pkg.fmri value=p@1\n")
	const count = 3*blockLines + 7
	seen := map[byte]bool{}
	for i := range count {
		path := fmt.Sprint(i)
		fmt.Fprintf(&text, "file path=%s\n", path)
		fmt.Fprintln(&printed, path)
		fmt.Fprintf(&want, "file NOHASH path=%s\n", path)
		if !seen[path[0]] {
			fmt.Fprintf(&want, "dir path=p/%c\n", path[0])
		}
		seen[path[0]] = true
	}
	if got, err := mogrify(t, text.String()); got != printed.String()+want.String() || err != nil {
		t.Errorf("the output differs; error: %v", err)
	}
	_, err := mogrify(t, text.String()+"<transform path=(3000|5000)$ -> exit 4 at %(path)>")
	if stop, ok := errors.AsType[*ExitError](err); !ok || stop.Status != 4 || stop.Message != "at 3000" {
		t.Errorf("got %v, want the first exit", err)
	}
	if _, err := mogrify(t, "bad\n"+text.String()+"bad\n"); len(diag.From(err)) != 2 {
		t.Errorf("got %v, want both malformed lines", err)
	}
}

func TestIncludes(t *testing.T) {
	dir := t.TempDir()
	for name, text := range map[string]string{
		"top": "<include \"part\">\n<include part>\ndir path=lost \\\n", "inc/part": "dir path=a\n",
		"one": "<include two>\n", "two": "\n<include one>\n", "prefixed": "$(X)dir path=a\n",
	} {
		path := filepath.Join(dir, name)
		if err := errors.Join(os.MkdirAll(filepath.Dir(path), 0o755), os.WriteFile(path, []byte(text), 0o644)); err != nil {
			t.Fatal(err)
		}
	}
	opts := Options{Dir: dir, IncludeDirs: []string{dir + "/inc"}}
	in, err := Load(opts, "top")
	actions, parseErr := in.Actions()
	if err != nil || parseErr != nil || len(actions) != 2 || actions[1].Origin.File != dir+"/inc/part" || len(in.Warnings) != 1 {
		t.Errorf("got %v, %v, %v, warnings %v", actions, err, parseErr, in.Warnings)
	}
	if want := []string{dir + "/top", dir + "/part", dir + "/inc/part"}; !slices.Equal(in.Files, want) {
		t.Errorf("files sought: %v", in.Files)
	}
	if _, err := Load(opts, "one"); err == nil || !strings.Contains(err.Error(), "two:2:1: the includes form a cycle") {
		t.Errorf("cycle: %v", err)
	}
	in, _ = Load(opts, "prefixed")
	if _, err := in.Actions(); err == nil || !strings.Contains(err.Error(), "$(X) is not defined") {
		t.Errorf("undefined prefix: %v", err)
	}
}

func FuzzRun(f *testing.F) {
	f.Add("set pkg.fmri=a@1\n$(X)file \\\n path=$(A)\n<transform file path=(.) -> emit dir path=%<1>%(mode;notfound='x')>", "é")
	f.Add("dir path=a\n<transform -> edit path \"%{x;notfound=a}\" '\\g<0>b'>\n<transform -> exit 1 %(path;sep=,)>", "$(A)")
	f.Fuzz(func(t *testing.T, text, value string) {
		_, err := mogrify(t, text, Macro{"A", value})
		for _, d := range diag.From(err) {
			if d.Position.File == "" {
				t.Errorf("an error has no position: %v", d)
			}
		}
	})
}

func TestNonBreakingSpaceIsNamed(t *testing.T) {
	_, err := mogrify(t, "<transform dir -> set mode\u00a00755>")
	if problems := diag.From(err); len(problems) != 1 || !strings.Contains(problems[0].Hint, "non-breaking space") {
		t.Errorf("got %v", err)
	}
}
