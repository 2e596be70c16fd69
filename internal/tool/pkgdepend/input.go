// Package pkgdepend is the classic tool's handling of files around package depend: proto
// directories, images, and where results go.
//
// Like that tool it goes on after most mistakes. Functions return what they could do together
// with diagnostics, and the command exits 1 if any is an error.
package pkgdepend

import (
	"context"
	"runtime"
	"strings"

	"pkgbuild/diag"
	"pkgbuild/internal/base/parallel"
	"pkgbuild/manifest"
)

// input is a manifest as it was given.
type input struct {
	manifest *manifest.Manifest // the valid actions
	problems diag.List
}

func parseInput(name, text string) *input {
	var err error
	in := &input{}
	in.manifest, err = manifest.Parse(name, text)
	in.problems.Add(err)
	valid := in.manifest.Actions[:0]
	for _, a := range in.manifest.Actions {
		if err := a.Validate(); err != nil {
			in.problems.Add(err)
		} else {
			valid = append(valid, a)
		}
	}
	in.manifest.Actions = valid
	return in
}

func appendActions(out []byte, actions []*manifest.Action) []byte {
	for _, a := range actions {
		out = append(a.Append(out), '\n')
	}
	return out
}

// appendWithoutDepends copies a manifest, less its depend actions and their continuation lines.
func appendWithoutDepends(out []byte, text string) []byte {
	dropped := map[int]bool{}
	for line := range manifest.Lines(text) {
		if rest, ok := strings.CutPrefix(strings.TrimLeft(line.Text, " \t"), "depend"); ok && (rest == "" || rest[0] == ' ' || rest[0] == '\t') {
			for n := line.First; n <= line.Last; n++ {
				dropped[n] = true
			}
		}
	}
	n := 0
	for line := range strings.Lines(text) {
		n++
		if !dropped[n] {
			out = append(out, strings.TrimSuffix(line, "\n")...)
			out = append(out, '\n')
		}
	}
	return out
}

// mapAll applies f to each item on all cores.
func mapAll[T, R any](ctx context.Context, items []T, f func(T) (R, error)) ([]R, error) {
	results := make([]R, len(items))
	err := parallel.Each(ctx, len(items), runtime.GOMAXPROCS(0), func(_ context.Context, i int) (err error) {
		results[i], err = f(items[i])
		return err
	})
	return results, err
}
