package smf

import (
	"slices"
	"strings"
)

// manifestDir is the folder for the manifests of packages. The other that is imported, var/svc/manifest,
// is read only late in the boot.
const manifestDir = "lib/svc/manifest"

// InManifestDir returns the rest of a path that lies in one of the two folders.
func InManifestDir(name string) (rest string, ok bool) {
	if rest, ok := strings.CutPrefix(name, manifestDir+"/"); ok {
		return rest, true
	}
	return strings.CutPrefix(name, "var/svc/manifest/")
}

// IsImported reports whether manifest-import reads a path. It lists the subfolders that are not hidden,
// and takes the files in them whose path has ".xml" at its end, and nowhere else.
func IsImported(name string) bool {
	rest, ok := InManifestDir(name)
	_, after, found := strings.Cut(rest, ".xml")
	return ok && strings.Contains(rest, "/") && !strings.HasPrefix(rest, ".") && found && after == ""
}

// categories are the subfolders that every system has.
var categories = []string{"application", "device", "milestone", "network", "platform", "site", "system"}

// ManifestPath returns the customary path for the manifest of an instance.
func ManifestPath(f FMRI) string {
	category, name, nested := strings.Cut(f.Service, "/")
	if !nested || !slices.Contains(categories, category) {
		category = "application"
		name = f.Service
	}
	if f.Instance != "" && f.Instance != DefaultInstance {
		name += "-" + f.Instance
	}
	return manifestDir + "/" + category + "/" + strings.ReplaceAll(name, "/", "-") + ".xml"
}
