package repoconfig

import (
	"errors"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
)

func assignment(t *testing.T, text string) Property {
	t.Helper()
	p, err := ParseAssignment(text)
	if err != nil {
		t.Fatal(err)
	}
	return p
}

func TestParseAssignment(t *testing.T) {
	for text, want := range map[string][]string{
		`a/b=()`: {}, `a/b=( x  "y z" 'q"' a\ b "" "\"\n")`: {"x", "y z", `q"`, "a b", "", `"\n`}, `a/b=(x`: nil,
	} {
		if got := assignment(t, text).List; !cmp.Equal(got, want) {
			t.Errorf("%s: got %q, want %q", text, got, want)
		}
	}
	for _, text := range []string{"a=b/c", "a/b", `a/b=("x)`} {
		if _, err := ParseAssignment(text); err == nil {
			t.Errorf("%s: no error", text)
		}
	}
}

func TestSettingsSurviveTheFile(t *testing.T) {
	c := New(4)
	for _, text := range []string{"site/Note=100% `é` ; #x\\", "site/lines=one\ntwo", `repository/signature-required-names=("it's" 'a\b, c')`} {
		if err := c.Set(assignment(t, text)); err != nil {
			t.Fatal(err)
		}
	}
	again, err := Parse("f", c.Bytes(), 4)
	if err != nil || !cmp.Equal(c.Properties(), again.Properties()) || !slices.Equal(again.RequiredNames(), []string{"it's", `a\b, c`}) {
		t.Errorf("%v:\n%s", err, c.Bytes())
	}
}

func TestAddingToAndTakingFromAList(t *testing.T) {
	p := NewPublisher("ex")
	for _, text := range []string{"mirrors+=(http://a http://b)", "mirrors+=http://c", "mirrors-=http://a", "mirrors+=http://c/"} {
		if err := p.Set(assignment(t, "repository/"+text)); err != nil {
			t.Fatal(err)
		}
	}
	if got := strings.Join(strings.Fields(string(p.repository()["mirrors"])), ""); got != `["http://b/","http://c/"]` {
		t.Errorf("got %s", got)
	}
}

func TestSetRefuses(t *testing.T) {
	for _, text := range []string{
		"a/b/c=1", "/a=1", "a]/b=1", "a/b=(list)", "a/b=\xff", "publisher/prefix=a b", "repository/version=5",
		"repository/signature-required-names=x", "repository/check-certificate-revocation=maybe",
	} {
		if New(4).Set(assignment(t, text)) == nil {
			t.Errorf("%s: no error", text)
		}
	}
	for text, unknown := range map[string]bool{
		"publisher/prefix=x": true, "repository/colour=red": true, "repository/origins=nowhere": false,
		"repository/refresh-seconds=-1": false, "repository/collection-type=other": false, "repository/name=(a)": false,
	} {
		if err := NewPublisher("p").Set(assignment(t, text)); err == nil || errors.Is(err, ErrNotSettable) != unknown {
			t.Errorf("%s: got %v", text, err)
		}
	}
}

func TestParse(t *testing.T) {
	c, err := Parse("f", []byte("\ufeff# note\r\n[publisher]\r\nprefix: ex\r\n"), 4)
	if err != nil || c.Default() != "ex" || c.Get("repository", "trust-anchor-directory") != "/etc/ssl/pkg/" {
		t.Errorf("got %v, %v", c, err)
	}
	for text, want := range map[string]string{
		"[a]\nb = 1\nrubbish": "f:3", "b = 1": "f:1", "[publisher]\nprefix = ../x": "invalid publisher", "[repository]\nversion = x": "version = 4",
	} {
		if _, err := Parse("f", []byte(text), 4); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %q", text, err, want)
		}
	}
}

func TestPublisherKeepsUnknownKeys(t *testing.T) {
	p, err := ParsePublisher("ex", []byte(`{"version":1,"publishers":[{"name":"ex","ssl":7,"repositories":[{"extra":true}]}]}`))
	if err == nil {
		err = p.Set(assignment(t, "repository/mirrors=(http://a http://b/)"))
	}
	if err != nil {
		t.Fatal(err)
	}
	got := strings.Join(strings.Fields(string(p.Bytes())), "")
	if want := `{"alias":null,"name":"ex","packages":[],"repositories":[{"extra":true,"mirrors":["http://a/","http://b/"]}],"ssl":7}`; !strings.Contains(got, want) {
		t.Errorf("got %s, want %s in it", got, want)
	}
}

func FuzzParse(f *testing.F) {
	f.Add(string(New(3).Bytes()))
	f.Add("[repository]\nsignature-required-names = ['a', \"b\\'\"]\n[x]\ny = 1\n 2")
	f.Add(string(NewPublisher("ex").Bytes()))
	f.Add(`a/b=(x "y z")`)
	f.Fuzz(func(t *testing.T, text string) {
		if p, err := ParsePublisher("ex", []byte(text)); err == nil {
			if again, err := ParsePublisher("ex", p.Bytes()); err != nil || len(again.Properties()) != len(p.Properties()) {
				t.Errorf("%v:\n%s", err, p.Bytes())
			}
		}
		c, err := Parse("f", []byte(text), 4)
		if p, notAssignment := ParseAssignment(text); err != nil && notAssignment == nil {
			c = New(4)
			err = c.Set(p)
		}
		if err != nil {
			return
		}
		if again, err := Parse("f", c.Bytes(), 4); err != nil || len(again.Properties()) != len(c.Properties()) {
			t.Errorf("%v:\n%s", err, c.Bytes())
		}
	})
}

func TestSetNeverMakesAFileThatCannotBeRead(t *testing.T) {
	c := New(4)
	for i := len(c.settings); i < MaxSettings; i++ {
		c.settings = append(c.settings, setting{"s", strconv.Itoa(i), ""})
	}
	if err := c.Set(assignment(t, "s/new=1")); err == nil || !strings.Contains(err.Error(), "at most 10000") {
		t.Errorf("got %v", err)
	}
	if err := c.Set(assignment(t, "s/99=changed")); err != nil {
		t.Error(err)
	}
	if _, err := Parse("f", c.Bytes(), 4); err != nil {
		t.Error(err)
	}
}
