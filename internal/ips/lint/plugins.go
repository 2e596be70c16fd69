package lint

import (
	"maps"
	"slices"
	"strings"
)

// notRunID is the finding that a configured plug-in cannot be run.
const notRunID = "lint.plugin001"

func (c *Config) addPlugIn(key, module string) {
	if c.plugIns == nil {
		c.plugIns = map[string]string{}
	}
	c.plugIns[key] = module
}

// PlugInsNotRun returns a finding for each Python module that the configuration names and does not
// exclude, and whose checks are not built in. Without one, a broken package would pass.
func (c Config) PlugInsNotRun() []Finding {
	var findings []Finding
	for _, module := range slices.Compact(slices.Sorted(maps.Values(c.plugIns))) {
		isOfModule := func(check Check) bool { return strings.HasPrefix(check.Method, module+".") }
		if module == "" || slices.Contains(c.Exclude, module) || slices.ContainsFunc(Checks(), isOfModule) {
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
