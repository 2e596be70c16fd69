package depend

import (
	"errors"
	"maps"
	"path"

	"pkgbuild/diag"
	"pkgbuild/manifest"
)

// External leaves out of needs what the manifest's own files meet through its own links. A need
// that is met under only some variants comes back tagged with the others, perhaps several times.
// The error is a diag.List; the needs that it names are kept.
func External(m *manifest.Manifest, needs []Need) ([]Need, error) {
	self := &member{Package: &Package{Manifest: m}}
	x, declared := newIndex([]*member{self}, Classic), declaredVariants(m)
	names, varies := map[string]bool{}, len(declared) > 0
	for a := range m.OfType(manifest.File) {
		names[path.Base(a.Key())] = true
		varies = varies || a.Tags() != nil
	}
	var external []Need
	var problems diag.List
	for _, need := range needs {
		open, err := openUnder(x, declared, &need)
		if err != nil {
			problems = append(problems, need.errorf(err))
			open = []manifest.Combination{nil}
		}
		need.misplaced = need.Kind == KindELF && len(need.Paths) == 0 && len(need.Files) > 0 && !varies && names[need.Files[0]]
		for _, c := range open {
			tagged := need
			tagged.Tags = with(c, need.Tags)
			external = append(external, tagged)
		}
	}
	return external, problems.Err()
}

// openUnder returns the combinations, reduced, under which the index does not meet the need.
func openUnder(x *index, declared manifest.Variants, need *Need) ([]manifest.Combination, error) {
	var failure error
	s := &space{declared: declared}
	combinations, met, err := each(s, func(c manifest.Combination) bool {
		w := walker{index: x, space: s, under: with(c, need.Tags)}
		routes, err := w.find(need.Candidates(), func(*Package) bool { return true })
		if err != nil {
			failure = err
		}
		return len(routes) > 0
	})
	var open []manifest.Combination
	for i, c := range combinations {
		if !met[i] {
			open = append(open, c)
		}
	}
	return s.reduce(open), errors.Join(err, failure)
}

func with(c, tags manifest.Combination) manifest.Combination {
	both := make(manifest.Combination, len(c)+len(tags))
	maps.Copy(both, c)
	maps.Copy(both, tags)
	return both
}
