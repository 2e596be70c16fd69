package pkgdepend

import (
	"context"
	"path"
	"slices"
	"strings"

	"pkgbuild/depend"
	"pkgbuild/diag"
	"pkgbuild/manifest"
)

// takePlainFiles returns the paths of the file actions that are valid and have no variant tags,
// and the text with their lines left empty. They are most of any distribution, resolving needs
// only their paths, and they differ in little else; so each set of other attributes is parsed once.
func takePlainFiles(text string) (paths []string, rest string) {
	type attributes struct{ before, after string }
	paths = make([]string, 0, strings.Count(text, "\n"))
	plain := map[attributes]bool{}
	var kept strings.Builder
	continued := false
	for line := range strings.Lines(text) {
		body, starts := strings.CutSuffix(line, "\n")
		starts = starts && !continued
		continued = strings.HasSuffix(strings.TrimSuffix(body, "\r"), `\`)
		before, name, after, ok := cutPath(body)
		if !ok || !starts || continued {
			kept.WriteString(line)
			continue
		}
		isPlain, known := plain[attributes{before, after}]
		if !known {
			a, err := manifest.ParseAction(body, diag.Position{})
			isPlain = err == nil && a.Validate() == nil && a.Tags() == nil
			plain[attributes{before, after}] = isPlain
		}
		if isPlain {
			paths = append(paths, name)
			line = "\n"
		}
		kept.WriteString(line)
	}
	return detach(paths), kept.String()
}

// detach moves strings into one new allocation, so that what they were cut from can be freed.
func detach(parts []string) []string {
	all := strings.Join(parts, "")
	for i, part := range parts {
		parts[i] = all[:len(part)]
		all = all[len(part):]
	}
	return parts
}

// dropUnreachable removes from each package's Files those that no dependency can resolve to, which
// spares indexing them. A file can only be reached if a placeholder or a link's target has its base name.
func dropUnreachable(ctx context.Context, packages []*depend.Package) error {
	wanted := map[string]bool{}
	for _, p := range packages {
		for a := range p.Manifest.OfType(manifest.Depend, manifest.Link, manifest.Hardlink) {
			for _, attribute := range []string{"target", "pkg.debug.depend.file", "pkg.debug.depend.fullpath"} {
				for _, name := range a.Values(attribute) {
					wanted[path.Base(name)] = true
				}
			}
		}
	}
	_, err := mapAll(ctx, packages, func(p *depend.Package) (*depend.Package, error) {
		p.Files = slices.DeleteFunc(p.Files, func(name string) bool { return !wanted[path.Base(name)] })
		return p, nil
	})
	return err
}

// cutPath splits a file action round its path, leaving out the payload. It declines a line with
// anything in it that could make either mean something else.
func cutPath(line string) (before, name, after string, ok bool) {
	line, ok = strings.CutPrefix(line, "file")
	if !ok || !strings.HasPrefix(line, " ") || strings.Contains(line, "hash=") {
		return "", "", "", false
	}
	for i := range len(line) {
		if c := line[i]; c < ' ' || c == '"' || c == '\'' {
			return "", "", "", false
		}
	}
	before, line, ok = strings.Cut(line, " path=")
	if payload, _, _ := strings.Cut(strings.TrimPrefix(before, " "), " "); payload != "" && !strings.Contains(payload, "=") {
		before = before[1+len(payload):]
	}
	name, after, _ = strings.Cut(line, " ")
	name = strings.TrimLeft(name, "/")
	return before, name, after, ok && name != "" && isPairs(before)
}

// isPairs reports whether text is empty or starts with name=value, and so has no payload.
func isPairs(text string) bool {
	first, _, _ := strings.Cut(strings.TrimLeft(text, " "), " ")
	return first == "" || strings.Contains(first, "=")
}
