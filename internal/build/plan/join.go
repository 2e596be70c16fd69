package plan

import (
	"maps"
	"slices"
	"time"

	"pkgbuild/internal/build"
	"pkgbuild/internal/build/assemble"
	"pkgbuild/internal/ips/merge"
	"pkgbuild/internal/ips/platform"
	"pkgbuild/internal/store/payload"
	"pkgbuild/manifest"
)

// join makes one package of the drafts, with the hashes of the files that were read for them.
func join(assembled Assembled, read map[*payload.File]*request) (*build.Package, Log, error) {
	first := assembled.drafts[0]
	pkg := &build.Package{
		Declaration: assembled.Declaration, FMRI: assembled.FMRI, Manifest: first.Manifest,
		Files: make(map[*manifest.Action]*build.File, len(first.Files)), Moved: first.Moved, UnusualModes: map[string]uint32{},
	}
	var log Log
	for _, draft := range assembled.drafts {
		for a := range draft.Manifest.OfType(manifest.File, manifest.License) {
			file := &read[draft.Files[a]].file
			file.Content.Apply(a)
			a.Payload = file.Payload()
			pkg.Files[a] = file
		}
		maps.Copy(pkg.UnusualModes, draft.UnusualModes)
		pkg.Dropped = append(pkg.Dropped, draft.Dropped...)
		log.Warnings.Add(checkArchitecture(draft.Manifest, draft.Variant[platform.ArchVariant]))
	}
	if len(pkg.Recipe.Variants) > 0 {
		merged, err := mergeVariants(assembled.drafts)
		if err != nil {
			return nil, log.at(pkg.Depth), err
		}
		pkg.Manifest = merged
		pkg.Files = filesOfMerged(merged, assembled.drafts, pkg.Files)
	}
	declareArchitecture(pkg.Manifest)
	return pkg.WithTime(time.Time{}), log.at(pkg.Depth), nil
}

func mergeVariants(drafts []*assemble.Draft) (*manifest.Manifest, error) {
	var inputs []merge.Input
	for _, draft := range drafts {
		inputs = append(inputs, merge.Input{Values: draft.Variant, Manifest: draft.Manifest})
	}
	merged, err := merge.Manifests(inputs)
	if err != nil {
		return nil, err
	}
	merged.Actions = slices.Insert(merged.Actions, 0, drafts[0].Manifest.Find("pkg.fmri"))
	return merged, nil
}

// filesOfMerged finds the content of each merged action, which is a copy of one in a draft.
func filesOfMerged(merged *manifest.Manifest, drafts []*assemble.Draft, files map[*manifest.Action]*build.File) map[*manifest.Action]*build.File {
	type identity struct{ key, payload string }
	type original struct {
		variant manifest.Combination
		file    *build.File
	}
	originals := map[identity][]original{}
	for _, draft := range drafts {
		for a := range draft.Manifest.OfType(manifest.File, manifest.License) {
			id := identity{a.Key(), a.Payload}
			originals[id] = append(originals[id], original{draft.Variant, files[a]})
		}
	}
	found := map[*manifest.Action]*build.File{}
	for a := range merged.OfType(manifest.File, manifest.License) {
		candidates := originals[identity{a.Key(), a.Payload}]
		// A blended action comes from another variant than its own, and then any candidate will do.
		i := slices.IndexFunc(candidates, func(o original) bool { return a.AgreesWith(o.variant) })
		found[a] = candidates[max(i, 0)].file
	}
	return found
}
