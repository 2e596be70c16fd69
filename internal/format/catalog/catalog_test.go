package catalog

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"pkgbuild/manifest"
)

var start = time.Date(2020, 1, 1, 0, 0, 0, 0, time.UTC)

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func described(t testing.TB, name string, actions ...string) Package {
	t.Helper()
	f, err := manifest.ParseFMRI("pkg://ex/" + name + ":20200101T000000Z")
	must(t, err)
	p, err := Describe(f, []byte(strings.Join(actions, "\n")), nil)
	must(t, err)
	return p
}

type files map[string][]byte

func (all files) store(c *Catalog) files {
	for _, file := range c.Encode() {
		all[file.Name] = file.Data
	}
	return all
}

func (all files) read(t testing.TB) *Catalog {
	t.Helper()
	c, err := Read(FromFiles(all))
	must(t, err)
	return c
}

func TestStringsAreWrittenAsSignaturesNeed(t *testing.T) {
	const plain, want = "é<>&/\x7f\"\\\b\f\n\r\t\x01😀", `"\u00E9<>&/` + "\x7f" + `\"\\\b\f\n\r\t\u0001\uD83D\uDE00"`
	if s := (scanner{text: want}); quote(plain) != want || s.str() != plain {
		t.Errorf("got %s, want %s", quote(plain), want)
	}
}

func TestEmptyCatalog(t *testing.T) {
	const want = `{"created":"20200101T000000Z","last-modified":"20200101T000000Z","package-count":0,` +
		`"package-version-count":0,"parts":{},"updates":{},"version":1`
	all := files{}.store(New(start))
	if got := string(all[AttrsName]); len(all) != 1 || got != want+`,"_SIGNATURE":{"sha-1":"`+HashManifest([]byte(want+"}\n"))+"\"}}\n" {
		t.Errorf("got %s", got)
	}
}

func TestPartOf(t *testing.T) {
	for name, want := range map[string]string{
		"variant.arch": DependencyPart, "facet.doc": DependencyPart, "pkg.depend.install-hold": DependencyPart, "pkg.legacy": DependencyPart,
		"pkg.summary": SummaryPart, "pkg.summary:fr_CA": "catalog.summary.fr_CA", "x:../../y": SummaryPart, "x:": SummaryPart,
		"pkg.fmri": "", "publisher": "", "info.source-url.1": "", "pkg.debug.x": "", "pkg.linted": "",
	} {
		if got := partOf(name); got != want {
			t.Errorf("%s: got %q, want %q", name, got, want)
		}
	}
}

func TestKeepsWhatOtherToolsWrite(t *testing.T) {
	base, signature := sign([]byte(`{"_FEATURE":["ooce:utf8"],"ex":{"a":[{"extra":[1.50,null],"version":"1,5.11:20200101T000000Z"}]}}`))
	var indented bytes.Buffer
	must(t, json.Indent(&indented, base, "", "  "))
	attrs := New(start).Attrs
	attrs.Parts[BasePart] = FileInfo{Time{start}, signature}
	all := files{AttrsName: attrs.encode(), BasePart: indented.Bytes()}
	c := all.read(t)
	must(t, c.Change(start, nil, []Package{described(t, "a@2")}))
	if got := string(all.store(c)[BasePart]); !strings.HasPrefix(got, `{"_FEATURE":["ooce:utf8"],"ex":{"a":[{"extra":[1.50,null],`) {
		t.Errorf("got %s", got)
	}
	if got := all.read(t).Attrs.LastModified.String(); got != "20200101T000000.000001Z" {
		t.Errorf("with a fixed clock the time became %s", got)
	}
}

func TestDamage(t *testing.T) {
	good := files{}.store(New(start, described(t, "a@1")))
	resealed := func(old, replacement string) []byte {
		object, _, err := verify(good[AttrsName])
		must(t, err)
		file, _ := sign([]byte(strings.Replace(object, old, replacement, 1)))
		return file
	}
	for want, change := range map[string]func(files){
		"signature":             func(all files) { all[BasePart] = bytes.Replace(all[BasePart], []byte("1,5"), []byte("2,5"), 1) },
		"not a JSON object":     func(all files) { all[AttrsName] = all[AttrsName][:40] },
		"it is missing":         func(all files) { delete(all, BasePart) },
		"not the file":          func(all files) { all[BasePart], _ = sign([]byte("{}")) },
		"lists a file named":    func(all files) { all[AttrsName] = resealed(BasePart, "catalog./../../x") },
		"use a newer pkgbuild":  func(all files) { all[AttrsName] = resealed(`"version":1`, `"version":2`) },
		"lacks its version, pa": func(all files) { all[AttrsName] = resealed(`"updates":{},`, "") },
	} {
		all := maps.Clone(good)
		change(all)
		if _, err := Read(FromFiles(all)); err == nil || !strings.Contains(err.Error(), want) || errors.Is(err, fs.ErrNotExist) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestReadStartsAgainAfterAWriter(t *testing.T) {
	old := files{}.store(New(start, described(t, "a@1")))
	current := files{}.store(New(start, described(t, "a@2")))
	c, err := Read(func(name string) ([]byte, error) {
		if data := old[name]; name == AttrsName && data != nil {
			delete(old, name)
			return data, nil
		}
		return current[name], nil
	})
	must(t, err)
	if entries, _ := c.Entries(); len(entries) != 1 || entries[0].FMRI.Version.Release() != "2" {
		t.Errorf("got %v", entries)
	}
}

type decodedPart map[string]map[string][]map[string]any

func decode(t *testing.T, file []byte) decodedPart {
	t.Helper()
	part := decodedPart{}
	if file != nil {
		object, _, err := verify(file)
		must(t, err)
		must(t, json.Unmarshal([]byte(object), &part))
	}
	return part
}

// replay does what a client does with its old copy of a part, and returns the records by FMRI.
func replay(t *testing.T, old []byte, since time.Time, part string, server files, logs []string) map[string]any {
	t.Helper()
	records := map[string]any{}
	for name, list := range decode(t, old)["ex"] {
		for _, record := range list {
			records[fmt.Sprint(name, "@", record["version"])] = record
		}
	}
	for _, log := range logs {
		for name, list := range decode(t, server[log])["ex"] {
			for _, op := range list {
				at, err := time.Parse("20060102T150405Z", op["op-time"].(string))
				must(t, err)
				if key := fmt.Sprint(name, "@", op["version"]); op[part] != nil && at.After(since) {
					delete(records, key)
					if op["op-type"] == "add" {
						records[key] = op[part]
					}
				}
			}
		}
	}
	return records
}

// After any changes, by any clock, the catalog lists what it should, and the logs bring a client
// from any earlier state to the present one.
func TestChangesAndLogs(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	all := files{}.store(New(start))
	model := map[manifest.FMRI]Entry{}
	now := start
	var history []files
	for step := range 60 {
		history = append(history, maps.Clone(all))
		now = now.Add([]time.Duration{0, -time.Hour, time.Second, 2 * time.Hour}[random.IntN(4)])
		actions := []string{fmt.Sprint("set name=pkg.summary value=é", step), "set name=pkg.summary:fr value=x", "depend type=require fmri=z"}
		p := described(t, fmt.Sprintf("p%d@%d", random.IntN(3), 8+random.IntN(4)), actions[random.IntN(4):]...)
		c := all.read(t)
		if random.IntN(3) == 0 {
			delete(model, p.FMRI)
			must(t, c.Change(now, []manifest.FMRI{p.FMRI}, nil))
		} else {
			model[p.FMRI] = p.Entry
			must(t, c.Change(now, nil, []Package{p}))
		}
		c = all.store(c).read(t)
		got, err := c.Entries()
		must(t, errors.Join(err, c.CheckLogs()))
		want := slices.SortedFunc(maps.Values(model), func(a, b Entry) int { return a.FMRI.Compare(b.FMRI) })
		if diff := cmp.Diff(want, got, cmpopts.EquateComparable(manifest.FMRI{})); diff != "" || c.Attrs.Versions != len(want) {
			t.Fatalf("step %d, %d versions:\n%s", step, c.Attrs.Versions, diff)
		}
	}
	logs := slices.Sorted(maps.Keys(all.read(t).Attrs.Updates))
	for step, old := range history {
		for part, info := range old.read(t).Attrs.Parts {
			if diff := cmp.Diff(replay(t, all[part], now, part, nil, nil), replay(t, old[part], info.LastModified.Time, part, all, logs)); diff != "" {
				t.Fatalf("%s from step %d:\n%s", part, step, diff)
			}
		}
	}
}

func TestOldLogsGoWithoutGaps(t *testing.T) {
	c := New(start)
	for hour := range maxLogHours + 2 {
		must(t, c.Change(start.Add(time.Duration(hour)*time.Hour), nil, []Package{described(t, fmt.Sprint("a@", hour), "set name=x:fr value=y")}))
	}
	logs := slices.Sorted(maps.Keys(files{}.store(c).read(t).Attrs.Updates))
	if len(logs) != 2*maxLogHours || logs[0] != "update.20200101T02Z.C" {
		t.Errorf("%d logs, from %s", len(logs), logs[0])
	}
}

// FuzzPart signs its input, which a hostile server can do too.
func FuzzPart(f *testing.F) {
	f.Add(`{"ex":{"a":[{"actions":["set name=\"a\" value=\uD83D\uDE00"],"signature-sha-1":"00","version":"1,5.11:20200101T000000Z"}]},"_x":[1,{}]}`)
	f.Add(`{"ex":{"a":[]}}`)
	f.Fuzz(func(t *testing.T, object string) {
		_, _ = ParseAttrs([]byte(object))
		if object == "" {
			return
		}
		part, signature := sign([]byte(object))
		attrs := New(start).Attrs
		attrs.Parts = map[string]FileInfo{BasePart: {Signature: signature}, SummaryPart: {Signature: signature}}
		all := files{AttrsName: attrs.encode(), BasePart: part, SummaryPart: part}
		c, err := Read(FromFiles(all))
		if err != nil {
			return
		}
		if _, err := c.Entries(); err != nil {
			return
		}
		p := described(t, "a@1", "set name=a value=b")
		must(t, c.Change(start, nil, []Package{p}))
		if listed, err := all.store(c).read(t).Has(p.FMRI); !listed {
			t.Errorf("the package was lost: %v", err)
		}
	})
}
