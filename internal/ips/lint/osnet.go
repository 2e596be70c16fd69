package lint

import (
	"path"
	"slices"
	"strconv"
	"strings"

	"pkgbuild/manifest"
)

// osnetChecks are those of the second plug-in that the Solaris userland loads.
func osnetChecks() []Check {
	const (
		actions   = osnetModule + ".OSNetActionChecker."
		manifests = osnetModule + ".OSNetManifestChecker."
		licenses  = osnetModule + ".ExtractLicense."
	)
	return []Check{
		actionCheck("osnet.action001", actions+"varmigrate", checkMigrated, "Only directories and preserved files lie in var/.migrate."),
		actionCheck("osnet.action002", actions+"varshare", checkNotShared, "Nothing lies in var/share."),
		packageCheck("osnet.manifest001", manifests+"test_cfg", checkTestsConfigured, "Tests come with a .cfg file."),
		packageCheck(licensingID+"001", licenses+"licensing", checkLicensing, "The com.oracle.info attributes are complete."),
	}
}

func checkMigrated(s *subject, a *manifest.Action) {
	if !strings.HasPrefix(a.Get("path"), "var/.migrate") {
		return
	}
	isPreserved := a.Type == manifest.File && slices.Contains([]string{"true", "abandon"}, strings.ToLower(a.Get("preserve")))
	if a.Type != manifest.Dir && !isPreserved {
		s.report(Error, ".1", "it would be moved to var/share, and then be missing").
			hint("Only directories, and files with preserve=true or preserve=abandon, may lie here.")
	}
	if a.Has("salvage-from") && !a.Has("refresh_fmri") {
		s.report(Error, ".2", "it has salvage-from, but no refresh_fmri")
	}
}

func checkNotShared(s *subject, a *manifest.Action) {
	if strings.HasPrefix(strings.TrimRight(a.Get("path"), "/"), "var/share/") {
		s.report(Error, "", "var/share is shared between boot environments, and holds nothing packaged").hint("Deliver it in var/.migrate.")
	}
}

func checkTestsConfigured(s *subject) {
	const tests = "opt/onbld/test/"
	isTest := func(a *manifest.Action) bool { return strings.HasPrefix(a.Get("path"), tests) }
	isConfiguration := func(a *manifest.Action) bool {
		return strings.HasPrefix(a.Get("path"), tests+"test.d/") && path.Ext(a.Get("path")) == ".cfg"
	}
	actions := s.pkg.Manifest.Actions
	if slices.ContainsFunc(actions, isTest) && !slices.ContainsFunc(actions, isConfiguration) {
		s.report(Error, "", "it delivers tests, but no .cfg file in %stest.d", tests)
	}
}

const (
	// licensingID starts the ids of one check's findings, which run from 000 to 005.
	licensingID = "re.pkglint.license"
	oracleInfo  = "com.oracle.info."
)

// checkLicensing judges the form of the attributes that record an approval (a BAID). A package has
// them in set actions or on each license. Whether the approval exists is known only to Oracle.
func checkLicensing(whole *subject) {
	s := &subject{run: whole.run, entry: whole.entry, check: licensingID}
	m := s.pkg.Manifest
	licenses := slices.Collect(m.OfType(manifest.License))
	checkNoTPNO(s, m.Get)
	for i, a := range licenses {
		if slices.ContainsFunc(licenses[:i], func(b *manifest.Action) bool { return b.Key() == a.Key() }) {
			s.report(Error, "000", "it has %s more than once", describe(a)).about(a, "")
		}
	}
	isApproved := m.Get(oracleInfo+"baid") != ""
	if len(licenses) == 0 {
		if isApproved && s.pkg.has(manifest.File) {
			s.report(Error, "001", "it has a BAID, but no license")
		}
		return
	}
	if isApproved {
		if licenses[len(licenses)-1].Has(oracleInfo + "baid") {
			s.report(Error, "002", "it has a BAID both in a set action and on a license").hint("Keep one.")
		}
		checkApproval(s, m.Get, false)
	}
	hasVersion := !isApproved && m.Get(oracleInfo+"version") != ""
	for _, a := range licenses {
		checkNoTPNO(s, a.Get)
		if a.Get(oracleInfo+"baid") == "" {
			return // The plug-in stops here too, and manifests rely on it.
		}
		checkApproval(s, a.Get, hasVersion)
	}
}

func checkNoTPNO(s *subject, attribute func(name string) string) {
	if attribute(oracleInfo+"tpno") != "" {
		s.report(Error, "005", "%stpno is no longer used", oracleInfo).hint("Give " + oracleInfo + "baid.")
	}
}

func checkApproval(s *subject, attribute func(name string) string, packageHasVersion bool) {
	baid := attribute(oracleInfo + "baid")
	if _, err := strconv.Atoi(baid); err != nil {
		s.report(Error, "003.1", "the BAID %q is not a number", baid)
	}
	if attribute(oracleInfo+"name") == "" {
		s.report(Error, "004.2", "BAID %s comes without %sname", baid, oracleInfo)
	}
	if attribute(oracleInfo+"description") == "" {
		s.report(Error, "004.3", "BAID %s comes without %sdescription", baid, oracleInfo)
	}
	if attribute(oracleInfo+"version") == "" && !packageHasVersion {
		s.report(Warning, "004.4", "BAID %s comes without %sversion", baid, oracleInfo)
	}
}
