package lang

import (
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"github.com/hashicorp/hcl/v2"
	"github.com/zclconf/go-cty/cty"

	"pkgbuild/diag"
	"pkgbuild/internal/base/wording"
	"pkgbuild/lang/internal/eval"
)

// readPlatform settles the project's platform, and returns its name.
func (l *loader) readPlatform(override Platform) cty.Value {
	chosen := Illumos
	for _, b := range l.top("project") {
		l.platform.at = b.where("platform")
		if str, ok := b.stringAttr("platform"); ok {
			chosen = b.platform(str)
		}
	}
	if override != "" {
		chosen = override
		l.Report(checkPlatform(override, diag.Position{}))
	}
	l.project.Platform = chosen
	if chosen.IsSnapshot() {
		l.Files[string(chosen)] = true
		l.checkReach(l.Position(l.platform.at), string(chosen))
	}
	return eval.String(strings.TrimSuffix(filepath.Base(string(chosen)), snapshotSuffix))
}

func (b *block) platform(str locatedString) Platform {
	if Platform(str.text).IsSnapshot() {
		return Platform(b.diskPath(str).Name)
	}
	b.l.Report(checkPlatform(Platform(str.text), b.l.Position(str.at)))
	return Platform(str.text)
}

// Check says why the platform is neither a built-in one nor a snapshot, or returns nil.
func (p Platform) Check() error { return checkPlatform(p, diag.Position{}) }

func checkPlatform(p Platform, at diag.Position) error {
	if p.IsSnapshot() || slices.Contains(Platforms(), p) {
		return nil
	}
	var names []string
	for _, known := range Platforms() {
		names = append(names, string(known))
	}
	all := fmt.Sprintf("Write one of %s, or the name of a snapshot, which ends in %s.", strings.Join(names, ", "), snapshotSuffix)
	return diag.Errorf(at, "unknown platform %q", p).Hintf("%s", wording.Hint(string(p), names, all))
}

// resolvePlatform gives the value of a reference to platform.
func (l *loader) resolvePlatform(keys []string, at hcl.Range) (cty.Value, hcl.Diagnostics) {
	name := l.force(l.platform)
	switch {
	case len(keys) == 0:
		return cty.ObjectVal(map[string]cty.Value{"name": name}), nil
	case keys[0] != "name":
		return eval.Fail(at, fmt.Sprintf("the platform has no attribute %q", keys[0]), "Write platform.name.")
	}
	return name, nil
}

func (l *loader) readAssumed(more []string) {
	for _, b := range l.top("project") {
		l.project.Assume = nameGlobs(b.stringList("assume"))
	}
	for _, glob := range more {
		l.project.Assume = append(l.project.Assume, nameGlob(locatedString{text: glob}))
	}
}
