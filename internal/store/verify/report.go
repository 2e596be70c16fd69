// Package verify verifies a store of packages: its manifests, payloads, signatures, catalogs and
// dependencies. It reads any [repo.Source], takes no lock and changes nothing.
//
// What would make pkg fail on the store's own files is an error. What the classic pkgrepo does not
// look at (chash, sizes, the catalog) is a warning.
package verify

import (
	"cmp"
	"fmt"
	"io"
	"path/filepath"
	"slices"
	"strings"
	"sync"

	"pkgbuild/diag"
	"pkgbuild/internal/format/layout"
	"pkgbuild/manifest"
	"pkgbuild/repo"
)

// Kind says what is wrong.
type Kind string

// The kinds of finding.
const (
	BadManifest     Kind = "bad-manifest"
	StrayFile       Kind = "stray-file"
	MissingPayload  Kind = "missing-payload"
	BadPayload      Kind = "bad-payload"
	BadSignature    Kind = "bad-signature"
	Untrusted       Kind = "untrusted-signature"
	Unreadable      Kind = "unreadable"
	UnmetDependency Kind = "unmet-dependency"
	Mispacked       Kind = "mispacked-archive"

	OtherGzip   Kind = "other-gzip"
	WrongClaim  Kind = "wrong-attribute"
	ManyMembers Kind = "several-gzip-members"
	BadCatalog  Kind = "catalog"
	Outdated    Kind = "outdated-copy"
	Private     Kind = "permissions"

	UnusedPayload Kind = "unused-payload"
)

// advice returns the severity of a kind, and its cure.
func (k Kind) advice() (diag.Severity, string) {
	switch k {
	case Untrusted:
		return diag.Error, "Put the signer's CA certificate in the folder that repository/trust-anchor-directory names."
	case Unreadable, Mispacked:
		return diag.Error, ""
	case UnmetDependency:
		return diag.Error, "Publish the package here, or exempt it with a line pkg=NAME depend=NAME in a file given with -i."
	case OtherGzip:
		return diag.Warning, "Installing it over HTTP fails. Remove the package and publish it again."
	case WrongClaim, ManyMembers:
		return diag.Warning, "Remove the package and publish it again."
	case BadCatalog:
		return diag.Warning, "pkgbuild repo rebuild makes the catalog again from the manifests."
	case Outdated:
		return diag.Warning, "Unless a publisher is at work right now, one was killed: pkgbuild repo refresh finishes its work."
	case UnusedPayload:
		return diag.Warning, "A writer that was killed can leave such payloads. pkgbuild repo prune --payloads-only deletes them."
	case Private:
		return diag.Warning, "A depot or client that runs as another user cannot read it; chmod -R a+rX cures that."
	default:
		return diag.Error, "pkgbuild repo fix moves what is damaged to quarantine; then publish the package again."
	}
}

// Finding is one fault.
type Finding struct {
	Severity  diag.Severity `json:"severity"`
	Kind      Kind          `json:"kind"`
	Publisher string        `json:"publisher"`
	Package   manifest.FMRI `json:"package,omitzero"`
	Payload   repo.Digest   `json:"payload,omitempty"`
	Path      string        `json:"path,omitempty"`
	Message   string        `json:"message"`

	sound bool // the payload is what its name says, and the manifest is at fault
}

func (f Finding) String() string {
	if f.Package.Name == "" {
		return f.Message
	}
	return f.Package.String() + ": " + f.Message
}

// Report is the outcome of a check.
type Report struct {
	Packages int       `json:"packages"`
	Payloads int       `json:"payloads"`
	Findings []Finding `json:"findings"`

	Quarantined []Quarantined `json:"quarantined,omitempty"` // by Fix

	mu sync.Mutex
}

func (r *Report) addf(f Finding, format string, args ...any) {
	f.Severity, _ = f.Kind.advice()
	f.Publisher = cmp.Or(f.Publisher, f.Package.Publisher)
	f.Message = fmt.Sprintf(format, args...)
	r.mu.Lock()
	defer r.mu.Unlock()
	r.Findings = append(r.Findings, f)
}

// locate gives each finding about a stored manifest or payload the path where that file belongs.
func (r *Report) locate(folder *repo.Repository) {
	for i, f := range r.Findings {
		if f.Package.Name == "" || f.Kind == UnmetDependency || f.Kind == BadCatalog {
			continue
		}
		name := layout.Manifest(f.Package)
		if f.Payload != "" {
			name = layout.Payload(f.Payload)
		}
		if folder.Version() == 4 {
			name = layout.Publisher(f.Publisher) + "/" + name
		}
		r.Findings[i].Path = filepath.Join(folder.Dir(), name)
	}
}

func (r *Report) finish(strict bool) {
	slices.SortFunc(r.Findings, func(a, b Finding) int {
		return cmp.Or(cmp.Compare(a.Publisher, b.Publisher), a.Package.Compare(b.Package), cmp.Compare(a.Message, b.Message))
	})
	r.Findings = slices.Compact(r.Findings)
	if strict {
		for i := range r.Findings {
			r.Findings[i].Severity = diag.Error
		}
	}
}

// Count returns how many findings have a severity.
func (r *Report) Count(severity diag.Severity) (n int) {
	for _, f := range r.Findings {
		if f.Severity == severity {
			n++
		}
	}
	return n
}

// Print writes every finding as pkgrepo does for scripts to search: a line that starts with ERROR
// or WARNING, and under it the file at fault.
func (r *Report) Print(w io.Writer) {
	for _, f := range r.Findings {
		fmt.Fprintf(w, "%s: %s\n", strings.ToUpper(string(f.Severity)), f)
		if f.Package.Name != "" && f.Path != "" {
			fmt.Fprintf(w, "  Repository path: %s\n", f.Path)
		}
	}
}

// Diagnostics returns the findings, with the cure on the last of each kind.
func (r *Report) Diagnostics() diag.List {
	var list diag.List
	last := map[Kind]*diag.Diagnostic{}
	for _, f := range r.Findings {
		d := &diag.Diagnostic{Severity: f.Severity, Summary: f.String()}
		list = append(list, d)
		if last[f.Kind] == nil || last[f.Kind].Summary < d.Summary {
			last[f.Kind] = d
		}
	}
	for kind, d := range last {
		_, d.Hint = kind.advice()
	}
	return list
}

// damage returns what must go to quarantine for a publisher, and whether it needs mending at all. A
// package is not taken for damaged because it could not be read, or its signer is not known here.
func (r *Report) damage(publisher string) (damage repo.Damage, found bool) {
	for _, f := range r.Findings {
		if f.Publisher != publisher {
			continue
		}
		switch f.Kind {
		case StrayFile:
			damage.Strays = append(damage.Strays, f.Path)
		case BadManifest, MissingPayload, BadPayload, BadSignature:
			damage.Packages = append(damage.Packages, f.Package)
			if f.Kind == BadPayload && !f.sound {
				damage.Payloads = append(damage.Payloads, f.Payload)
			}
		case BadCatalog: // nothing moves, but the catalog is made again
		default:
			continue
		}
		found = true
	}
	slices.Sort(damage.Payloads)
	damage.Packages = slices.Compact(damage.Packages)
	damage.Payloads = slices.Compact(damage.Payloads)
	return damage, found
}
