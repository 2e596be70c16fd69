package repo_test

import (
	"slices"
	"testing"

	"pkgbuild/diag"
	"pkgbuild/manifest"
	"pkgbuild/repo"
)

func TestEntryParsesWhatIsSoundAndReportsTheRest(t *testing.T) {
	e := repo.Entry{FMRI: manifest.FMRI{Name: "app"}, Dependencies: []string{
		"depend fmri=incorporated-tools type=require",
		"depend fmri=a fmri=b type=require-any",
		"depend fmri=bad@x type=optional",
		`depend fmri="open type=optional`,
		"depend facet.pin=true fmri=lib@1.2 type=incorporate",
		`set name="open`,
		"set name=variant.arch value=i386 value=sparc",
	}}
	for _, test := range []struct {
		types    []manifest.DependType
		want     []string
		problems int
	}{
		{nil, []string{"incorporated-tools", "a", "b", "lib"}, 2},
		{[]manifest.DependType{manifest.Require}, []string{"incorporated-tools"}, 0},
		{[]manifest.DependType{manifest.Incorporate, manifest.RequireAny}, []string{"a", "b", "lib"}, 0},
	} {
		depends, err := e.Depends(test.types...)
		var names []string
		for _, d := range depends {
			for _, f := range d.FMRIs {
				names = append(names, f.Name)
			}
		}
		if !slices.Equal(names, test.want) || len(diag.From(err)) != test.problems {
			t.Errorf("Depends(%q) = %q, %v; want %q and %d problems", test.types, names, err, test.want, test.problems)
		}
	}

	m, err := e.Attributes()
	if got := m.Values("variant.arch"); !slices.Equal(got, []string{"i386", "sparc"}) || len(m.Actions) != 1 {
		t.Errorf("Attributes() = %v", m.Actions)
	}
	if problems := diag.From(err); len(problems) != 1 || problems[0].Position.File != e.FMRI.String() {
		t.Errorf("Attributes() gave the error %v, want one that names the package", err)
	}
}
