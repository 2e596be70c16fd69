package nfpm

import (
	"regexp"

	"pkgbuild/internal/format/hcltext"
	"pkgbuild/internal/format/ipsversion"
	"pkgbuild/manifest"
)

// versionVariable makes a version that is written out the default of a variable.
func (c *converter) versionVariable(s setting, written string) text {
	_, isOrdinary := ipsversion.Convert(written)
	if !isOrdinary && !isIPSVersion(written) && written != "" {
		c.note(s, "Set the variable version.", "the version %q is left out, as its order among others cannot be told", written)
		written = ""
	}
	return c.variable("version", "", written)
}

var dottedNumbers = regexp.MustCompile(`^(0|[1-9]\d*)(\.(0|[1-9]\d*))*$`)

func (c *converter) writeVersion(body *hcltext.Body) {
	version := c.version
	if c.Version != "" {
		version = c.variable("version", "", "")
	} else if s := c.config.get("prerelease"); s.String() != "" {
		version = c.withPrerelease(s, version)
	}
	c.config.ignore("version_schema")
	converted := c.embed(expression{hcl: "ips_version(" + c.quote(version) + ")"})
	sample := c.sample(version)
	if _, ok := ipsversion.Convert(sample); !ok && isIPSVersion(sample) {
		converted = version // such as 1.2.3-4
	}
	body.Set("version", c.quote(c.withRelease(converted)))
	body.Set("human_version", c.quote(version))
	if s := c.config.get("epoch"); s.isSet() {
		c.note(s, "IPS has none. If versions have gone backwards, put a number in front of the version.", "the epoch is left out")
	}
}

// withRelease appends the number of the package's release to a version.
func (c *converter) withRelease(version text) text {
	s := c.config.get("release")
	if s.String() == "" {
		return version
	}
	release := c.expand(s)
	if release.isLiteral() && !dottedNumbers.MatchString(string(release)) {
		c.note(s, "IPS takes only numbers and dots there.", "the release %q is left out", s.String())
		return version
	}
	return version + "." + release
}

func isIPSVersion(version string) bool {
	_, err := manifest.ParseVersion(version)
	return err == nil
}

func (c *converter) withPrerelease(s setting, version text) text {
	prerelease := c.expand(s)
	if !prerelease.isLiteral() { // it is empty for a release
		return c.embed(expression{hcl: `join("-", compact([` + c.quote(version) + ", " + c.quote(prerelease) + "]))"})
	}
	if _, ok := ipsversion.Convert("1-" + string(prerelease)); !ok {
		c.note(s, "Write one such as rc1, beta.2 or nightly in the version.", "the prerelease %q is left out, as its order cannot be told", prerelease)
		return version
	}
	return version + "-" + prerelease
}
