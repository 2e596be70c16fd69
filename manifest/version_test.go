package manifest

import (
	"cmp"
	"os"
	"strconv"
	"strings"
	"testing"
)

func mustVersion(t testing.TB, s string) Version {
	t.Helper()
	v, err := ParseVersion(s)
	if err != nil {
		t.Fatal(err)
	}
	return v
}

func TestVersionOrder(t *testing.T) {
	ascending := []string{
		"0", "1", "1:20200101T000000Z", "1-0", "1-2", "1-10", "1.0", "1.2", "1.10", "1.18446744073709551616", "2",
	}
	for i, a := range ascending {
		for j, b := range ascending {
			if got := mustVersion(t, a).Compare(mustVersion(t, b)); got != cmp.Compare(i, j) {
				t.Errorf("Compare(%s, %s) = %d", a, b, got)
			}
		}
	}
	if mustVersion(t, "1.00,5.10").Compare(mustVersion(t, "1.0,5.11")) != 0 {
		t.Error("the build, or the spelling of zero, changed the order")
	}
}

func TestBadVersions(t *testing.T) {
	for _, s := range []string{"", "v1", "1.", "1-", "1,", "1:", "01", "1-rc1", "1-2,3", "1:20210229T000000Z", "1:20200101T000000.5Z"} {
		if _, err := ParseVersion(s); err == nil {
			t.Errorf("%q was accepted", s)
		}
	}
}

func TestPatterns(t *testing.T) {
	f, _ := ParseFMRI("pkg://pub/app/kit@1.2.3-4.5:20200101T000000Z")
	for text, want := range map[string]bool{
		"kit": true, "it": false, "/kit": false, "pkg:/app/kit": true, "//other/app/kit": false,
		"a*t": true, "k*": false, "*/k?t": true, "kit@1.2": true, "kit@1.20": false, "kit@1-4": true,
		"kit@1-5": false, "kit@*-4": true, "kit@1.*": false, "kit@latest": true, "kit@1:20210101T000000Z": false,
	} {
		if p, err := ParsePattern(text); err != nil || p.Match(f) != want {
			t.Errorf("%s: want %v, got error %v", text, want, err)
		}
	}
}

// recorded returns the rows of a table that pkg5 made.
func recorded(t *testing.T, name string) (rows [][]string) {
	t.Helper()
	data, err := os.ReadFile("../testdata/conformance/fixtures/" + name)
	if err != nil {
		t.Fatal(err)
	}
	for line := range strings.Lines(string(data)) {
		rows = append(rows, strings.Split(strings.TrimSuffix(line, "\n"), "\t"))
	}
	return rows
}

func TestRecordedVersions(t *testing.T) {
	for _, row := range recorded(t, "versions.tsv") {
		if got := strconv.Itoa(mustVersion(t, row[0]).Compare(mustVersion(t, row[1]))); got != row[2] {
			t.Errorf("%v: got %s", row, got)
		}
	}
}

func TestRecordedFMRIs(t *testing.T) {
	for _, row := range recorded(t, "fmris.tsv") {
		got := []string{"invalid"}
		if f, err := ParseFMRI(row[0]); err == nil {
			v := f.Version
			got = nil
			for _, part := range []string{f.Publisher, f.Name, v.Release(), v.Build(), v.Branch(), v.Timestamp(), f.String()} {
				got = append(got, cmp.Or(part, "-"))
			}
		}
		if strings.Join(got, "\t") != strings.Join(row[1:], "\t") {
			t.Errorf("%q: got %q", row, got)
		}
	}
}

func FuzzFMRI(f *testing.F) {
	f.Add("pkg://a/b@1.0,5.11-1:20200101T000000Z")
	f.Add("a*@*-1")
	f.Fuzz(func(t *testing.T, text string) {
		pattern, patternErr := ParsePattern(text)
		parsed, err := ParseFMRI(text)
		if err != nil {
			return
		}
		if patternErr != nil || !pattern.Match(parsed) {
			t.Errorf("%q does not match itself: %v", text, patternErr)
		}
		if again, err := ParseFMRI(parsed.String()); !strings.Contains(parsed.Publisher, "@") && (err != nil || again != parsed) {
			t.Errorf("%q came back as %v, %v", text, again, err)
		}
	})
}
