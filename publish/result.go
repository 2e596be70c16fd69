package publish

import (
	"slices"

	"pkgbuild/diag"
	"pkgbuild/install"
	"pkgbuild/manifest"
)

// Result is what a build did or, in a dry run, would do.
type Result struct {
	Packages []Package `json:"packages"` // sorted by name
	Outputs  []Output  `json:"outputs"`
	DryRun   bool      `json:"dry_run,omitempty"`
	Warnings diag.List `json:"warnings,omitempty"`
	Printed  []string  `json:"printed,omitempty"` // by print operations in transform files
}

// Status says whether a build added a package to any output.
type Status string

// The statuses.
const (
	Published Status = "published"
	Unchanged Status = "unchanged"
)

// Package is one package of a build.
type Package struct {
	Name   string        `json:"name"`
	FMRI   manifest.FMRI `json:"fmri"`
	Status Status        `json:"status"`
	// Supersedes is the package of the same version that had other content.
	Supersedes manifest.FMRI `json:"supersedes,omitzero"`
	// Only a dry run or a review sets these: the newest published version, and a line for each difference from it.
	Against manifest.FMRI `json:"against,omitzero"`
	Changes []string      `json:"changes,omitempty"`
}

// Kind is the sort of an output.
type Kind string

// The kinds of output.
const (
	Repository Kind = "repository"
	Archive    Kind = "archive"
	SBOM       Kind = "sbom"
	Checksum   Kind = "checksum"
)

// Output is a repository or a file that a build keeps up to date.
type Output struct {
	Kind     Kind            `json:"kind"`
	Path     string          `json:"path"`             // without the password and query of an address
	SHA256   string          `json:"sha256,omitempty"` // of a file
	Written  bool            `json:"written"`          // false if it was up to date, or failed verification
	Pruned   []manifest.FMRI `json:"pruned,omitempty"`
	Verified *install.Report `json:"verified,omitempty"`
}

// Changed reports whether the build wrote to any output.
func (r *Result) Changed() bool {
	return slices.ContainsFunc(r.Outputs, func(o Output) bool { return o.Written })
}
