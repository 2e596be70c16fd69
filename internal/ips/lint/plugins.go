package lint

import (
	"maps"
	"slices"
	"strings"
)

// The Python modules whose checks are built in.
const (
	userlandModule = "pkglint.userland"
	osnetModule    = "pkglint.lic_pkglint"
)

var coreModules = []string{"pkg.lint.opensolaris", "pkg.lint.pkglint_action", "pkg.lint.pkglint_manifest"}

// OpenIndiana and Solaris each have a module pkglint.userland, and give the same ids to different
// checks. Each reads its publishers from a key of its own, which tells the two apart.
const (
	openIndianaPublishersKey = "userland.manifest.allowed_pubs"
	solarisPublishersKey     = "userland.manifest002.allowed_pubs"
)

// The findings that a configured plug-in cannot be run at all, or in part.
const (
	notRunID    = "lint.plugin001"
	partlyRunID = "lint.plugin002"
)

func (c *Config) addPlugIn(key, module string) {
	if c.plugIns == nil {
		c.plugIns = map[string]string{}
	}
	c.plugIns[key] = module
}

func (c Config) modules() []string { return slices.Compact(slices.Sorted(maps.Values(c.plugIns))) }

// checksOf returns the checks that a module adds to the standard ones, if it is built in.
func (c Config) checksOf(module string) (checks []Check, builtIn bool) {
	switch {
	case module == userlandModule && c.forSolaris:
		return solarisChecks(), true
	case module == userlandModule:
		return openIndianaChecks(), true
	case module == osnetModule:
		return osnetChecks(), true
	}
	return nil, module == "" || slices.Contains(coreModules, module)
}

// Checks returns the standard checks and those of the plug-ins, excluded or not, in order of ID.
func (c Config) Checks() []Check {
	checks := Checks()
	for _, module := range c.modules() {
		added, _ := c.checksOf(module)
		checks = append(checks, added...)
	}
	slices.SortFunc(checks, func(a, b Check) int { return strings.Compare(a.ID, b.ID) })
	return checks
}

// PlugInsNotRun returns a finding for each Python module that the configuration names and does not
// exclude, and whose checks are not built in. Without one, a broken package would pass.
func (c Config) PlugInsNotRun() []Finding {
	var findings []Finding
	for _, module := range c.modules() {
		if _, builtIn := c.checksOf(module); builtIn || slices.Contains(c.Exclude, module) {
			continue
		}
		findings = append(findings, Finding{
			Severity: Critical, ID: notRunID,
			Message: "the checks of the Python module " + module + " cannot be run",
			Hint:    "Run them with the classic pkglint, or add " + module + " to pkglint.exclude.",
		})
	}
	return findings
}
