package lint

import (
	"slices"

	"pkgbuild/manifest"
)

// Check is one of the checks. Its findings' ids are its ID, often followed by a dot and a number.
type Check struct {
	ID          string `json:"id"`
	Method      string `json:"method"` // pkglint's Python name for it, by which configuration files exclude it
	Description string `json:"description"`

	publication bool // publishing would refuse what it finds
	onAction    func(*subject, *manifest.Action)
	onPackage   func(*subject)
	// seeks returns the paths of which the check asks, for an action, whether any package has them.
	seeks func(Host, *manifest.Action) []string
}

func actionCheck(id, method string, run func(*subject, *manifest.Action), description string) Check {
	return Check{ID: id, Method: method, Description: description, onAction: run}
}

func packageCheck(id, method string, run func(*subject), description string) Check {
	return Check{ID: id, Method: method, Description: description, onPackage: run}
}

// Checks returns the standard checks, in order of ID. [Config.Checks] adds those of plug-ins.
func Checks() []Check {
	const (
		actions      = "pkg.lint.pkglint_action.PkgActionChecker."
		duplicates   = "pkg.lint.pkglint_action.PkgDupActionChecker."
		manifests    = "pkg.lint.pkglint_manifest.PkgManifestChecker."
		distribution = "pkg.lint.opensolaris.OpenSolarisManifestChecker."
	)
	checks := []Check{
		packageCheck("opensolaris.manifest001", distribution+"missing_attrs", checkDistributionAttributes, "The consolidation and classification are set."),
		packageCheck("opensolaris.manifest005", distribution+"attrs_multiple_values", checkOneConsolidation, "There is one consolidation."),
		actionCheck("pkglint.action001", actions+"underscores", checkUnderscores, "Attribute names have no underscores."),
		actionCheck("pkglint.action002", actions+"unusual_perms", checkMode, "Modes are valid and usual."),
		actionCheck("pkglint.action003", actions+"legacy", checkLegacy, "Legacy actions are complete."),
		actionCheck("pkglint.action004", actions+"unknown", checkUnknown, "No action is of type unknown."),
		actionCheck("pkglint.action005", actions+"dep_obsolete", checkRequirement, "Required packages exist and are not obsolete."),
		actionCheck("pkglint.action006", actions+"valid_fmri", checkFMRIs, "FMRIs are valid."),
		actionCheck("pkglint.action007", actions+"license", checkLicense, "Licenses have no path."),
		actionCheck("pkglint.action008", actions+"linted", noteActionWaivers, "Notes each action that has pkg.linted."),
		actionCheck("pkglint.action009", actions+"validate", checkPublishable, "Publishing would accept the action."),
		actionCheck("pkglint.action010", actions+"username_format", checkUsername, "User names are portable."),
		actionCheck("pkglint.action011", actions+"version_incorporate", checkIncorporate, "Incorporate dependencies have a version."),
		actionCheck("pkglint.action012", actions+"facet_value", checkFacets, "Facets are true, false or all."),
		actionCheck("pkglint.action013", actions+"supported_pkg_actuator", checkActuator, "Package actuators are known and well formed."),
		actionCheck("pkglint.action014", actions+"arch64", checkBits, "Programs are 64-bit."),
		actionCheck("pkglint.dupaction001", duplicates+"duplicate_paths", checkDuplicatePath, "A file has its path to itself."),
		actionCheck("pkglint.dupaction002", duplicates+"duplicate_drivers", unique(manifest.Driver, "name"), "Driver names are unique."),
		actionCheck("pkglint.dupaction003", duplicates+"duplicate_usernames", unique(manifest.User, "username"), "User names are unique."),
		actionCheck("pkglint.dupaction004", duplicates+"duplicate_uids", unique(manifest.User, "uid"), "User ids are unique."),
		actionCheck("pkglint.dupaction005", duplicates+"duplicate_groupnames", unique(manifest.Group, "groupname"), "Group names are unique."),
		actionCheck("pkglint.dupaction006", duplicates+"duplicate_gids", nil, "Reports nothing, as in pkglint: groups may share an id."),
		actionCheck("pkglint.dupaction007", duplicates+"duplicate_refcount_path_attrs", checkSharedAttributes, "Shared directories and links agree."),
		actionCheck("pkglint.dupaction008", duplicates+"duplicate_path_types", checkPathTypes, "A path has one type of action."),
		actionCheck("pkglint.dupaction009", duplicates+"overlays", checkOverlays, "Overlays come in matching pairs."),
		actionCheck("pkglint.dupaction010", duplicates+"mediated_links", checkMediation, "Links that share a path share a mediator."),
		actionCheck("pkglint.dupaction011", duplicates+"dir_parents", checkParent, "What holds a path is a directory."),
		actionCheck("pkglint.dupaction015", duplicates+"duplicate_legacy", unique(manifest.Legacy, "pkg"), "Legacy package names are unique."),
		packageCheck("pkglint.manifest001", manifests+"obsoletion", checkObsolete, "An obsolete package is empty and unneeded."),
		packageCheck("pkglint.manifest002", manifests+"renames", checkRenamed, "A renamed package is empty and leads somewhere."),
		packageCheck("pkglint.manifest003", manifests+"variants", checkVariants, "Variants and their values are declared."),
		packageCheck("pkglint.manifest004", manifests+"naming", checkLeafName, "The last part of a package's name is unique."),
		packageCheck("pkglint.manifest005", manifests+"duplicate_deps", checkRepeatedDependencies, "A package is required once."),
		packageCheck("pkglint.manifest006", manifests+"duplicate_sets", notRepeated(manifest.Set), "A package attribute is set once."),
		packageCheck("pkglint.manifest007", manifests+"linted", notePackageWaivers, "Notes each package that sets pkg.linted."),
		packageCheck("pkglint.manifest008", manifests+"info_classification", checkClassification, "The classification is a known one."),
		packageCheck("pkglint.manifest009", manifests+"bogus_description", checkDescription, "The summary and description say something."),
		packageCheck("pkglint.manifest010", manifests+"missing_attrs", checkSummary, "There is a summary."),
		packageCheck("pkglint.manifest011", manifests+"missing_smf_fmri", checkServiceNames, "A package names the services it delivers."),
		packageCheck("pkglint.manifest016", manifests+"duplicate_licenses", notRepeated(manifest.License), "A license name is used once."),
	}
	for i, c := range checks {
		checks[i].publication = slices.Contains([]string{"pkglint.action009", "pkglint.manifest003"}, c.ID)
	}
	return checks
}
