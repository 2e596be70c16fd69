package plan

import (
	"pkgbuild/diag"
	"pkgbuild/internal/ips/platform"
	"pkgbuild/manifest"
)

// archOf returns the architecture that all the ELF files agree on, or "", with one of those files.
func archOf(m *manifest.Manifest) (string, *manifest.Action) {
	var first *manifest.Action
	for a := range m.OfType(manifest.File) {
		if arch := a.Get("elfarch"); !platform.IsArchitecture(arch) {
			continue // firmware, or no object at all
		} else if first == nil {
			first = a
		} else if arch != first.Get("elfarch") {
			return "", nil
		}
	}
	if first == nil {
		return "", nil
	}
	return first.Get("elfarch"), first
}

// declareArchitecture keeps a package from being installed where its programs cannot run.
func declareArchitecture(m *manifest.Manifest) {
	if arch, _ := archOf(m); arch != "" && m.Find(platform.ArchVariant) == nil {
		a := manifest.NewSet(platform.ArchVariant, arch)
		a.Origin.What = "default, from the package's ELF files"
		m.Actions = append(m.Actions, a)
	}
}

// checkArchitecture catches trees that were swapped in a variant block.
func checkArchitecture(m *manifest.Manifest, declared string) error {
	if arch, a := archOf(m); arch != "" && platform.IsArchitecture(declared) && arch != declared {
		return diag.Warningf(a.Origin.Position, "the %s tree holds only %s programs, such as %s", declared, arch, a.Key()).
			Hintf("Check the variant block's protos.")
	}
	return nil
}
