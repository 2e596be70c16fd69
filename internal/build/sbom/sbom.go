// Package sbom describes the packages of an archive, and the libraries inside their files, as a CycloneDX 1.5
// bill of materials. The document depends only on the archive, so it is as reproducible as that is.
package sbom

import (
	"bytes"
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"

	cdx "github.com/CycloneDX/cyclonedx-go"

	"pkgbuild/manifest"
	"pkgbuild/repo"
)

// bill is a document while it is put together.
type bill struct {
	catalog      *repo.Catalog
	packages     []cdx.Component
	dependencies []cdx.Dependency
	others       map[string]*cdx.Component // the libraries, and the packages outside the archive, by reference
}

// CycloneDX returns the JSON document for an archive with the given file name and SHA-256.
func CycloneDX(ctx context.Context, src repo.Source, name, sha256 string) ([]byte, error) {
	catalog, err := src.Catalog(ctx)
	if err != nil {
		return nil, err
	}
	b := &bill{catalog: catalog, others: map[string]*cdx.Component{}}
	for _, e := range catalog.Entries {
		m, err := repo.ReadManifest(ctx, src, e)
		if err != nil {
			return nil, err
		}
		libraries, err := findLibraries(ctx, src, e.FMRI.Publisher, m)
		if err != nil {
			return nil, fmt.Errorf("%s: %w", e.FMRI, err)
		}
		b.add(e.FMRI, m, libraries)
	}
	components := b.packages
	for _, ref := range slices.Sorted(maps.Keys(b.others)) {
		components = append(components, *b.others[ref])
	}
	archive := cdx.Component{Type: cdx.ComponentTypeFile, Name: name, Hashes: &[]cdx.Hash{{Algorithm: cdx.HashAlgoSHA256, Value: sha256}}}
	document := &cdx.BOM{
		BOMFormat: cdx.BOMFormat, SpecVersion: cdx.SpecVersion1_5, Version: 1,
		SerialNumber: serialNumber(sha256),
		Metadata:     &cdx.Metadata{Component: &archive},
		Components:   optional(components),
		Dependencies: optional(b.dependencies),
	}
	var text bytes.Buffer
	err = cdx.NewBOMEncoder(&text, cdx.BOMFileFormatJSON).SetPretty(true).Encode(document)
	return text.Bytes(), err
}

// serialNumber makes a UUID of a digest, so that it is the same for the same archive. The 4 and the 8 are the
// version and the variant that a UUID must have.
func serialNumber(hex string) string {
	return fmt.Sprintf("urn:uuid:%s-%s-4%s-8%s-%s", hex[:8], hex[8:12], hex[13:16], hex[17:20], hex[20:32])
}

// optional returns the pointer by which the library takes a list. It is nil for an empty list, which is then left out.
func optional[List ~[]T, T any](list List) *List {
	if len(list) == 0 {
		return nil
	}
	return &list
}

func (b *bill) add(f manifest.FMRI, m *manifest.Manifest, libraries []library) {
	c := describe(f, m)
	var needs []string
	var choices []cdx.Property
	for a := range m.OfType(manifest.Depend) {
		d, _ := a.Dependency() // one that does not parse has no type
		if !d.Type.Installs() {
			continue
		}
		if ref := b.addDependency(d); ref != "" {
			needs = append(needs, ref)
		}
		choice := cdx.Property{Name: "ips:depend", Value: string(d.Type) + " " + strings.Join(a.Values("fmri"), " ")}
		if !isCertain(d) && !slices.Contains(choices, choice) {
			choices = append(choices, choice)
		}
	}
	c.Properties = optional(choices)
	for _, l := range libraries {
		needs = append(needs, b.addLibrary(l))
	}
	slices.Sort(needs)
	b.packages = append(b.packages, c)
	b.dependencies = append(b.dependencies, cdx.Dependency{Ref: c.BOMRef, Dependencies: optional(slices.Compact(needs))})
}

// isCertain reports whether a dependency always brings in one and the same package.
func isCertain(d manifest.Dependency) bool {
	return len(d.FMRIs) == 1 && d.Type != manifest.Conditional
}

// addDependency returns the reference of the package that meets a dependency, or "" if that is left to the target system.
func (b *bill) addDependency(d manifest.Dependency) (ref string) {
	for _, f := range d.FMRIs {
		if versions := b.catalog.Versions("", f.Name); len(versions) > 0 {
			ref = cmp.Or(ref, versions[len(versions)-1].FMRI.String())
			continue
		}
		outside := &cdx.Component{BOMRef: "pkg:/" + f.Name, Type: cdx.ComponentTypeLibrary, Name: f.Name}
		if isCertain(d) {
			outside.Scope = cdx.ScopeRequired
			outside.Description = "Required of the target system; not in the archive"
			b.others[outside.BOMRef] = outside
			return outside.BOMRef
		}
		if b.others[outside.BOMRef] == nil {
			outside.Scope = cdx.ScopeOptional
			outside.Description = "May be needed on the target system; not in the archive"
			b.others[outside.BOMRef] = outside
		}
	}
	return ref
}

// addLibrary lists a library once, however many files hold it, and returns its reference.
func (b *bill) addLibrary(l library) string {
	c := b.others[l.purl]
	if c == nil {
		c = &cdx.Component{
			BOMRef: l.purl, Type: cdx.ComponentTypeLibrary, Name: l.name, Version: l.version, PackageURL: l.purl,
			Scope: cdx.ScopeExcluded, Evidence: &cdx.Evidence{Occurrences: &[]cdx.EvidenceOccurrence{}},
		}
		if l.license != "" {
			c.Licenses = &cdx.Licenses{namedLicense(l.license)}
		}
		b.others[l.purl] = c
	}
	if !l.onlyForBuilding {
		c.Scope = cdx.ScopeRequired
	}
	if occurrence := (cdx.EvidenceOccurrence{Location: "/" + l.path}); !slices.Contains(*c.Evidence.Occurrences, occurrence) {
		*c.Evidence.Occurrences = append(*c.Evidence.Occurrences, occurrence)
	}
	return l.purl
}

// namedLicense has a name and no id, since neither IPS nor npm holds licenses to the SPDX list.
func namedLicense(name string) cdx.LicenseChoice {
	return cdx.LicenseChoice{License: &cdx.License{Name: name}}
}

func describe(f manifest.FMRI, m *manifest.Manifest) cdx.Component {
	var licenses cdx.Licenses
	for a := range m.OfType(manifest.License) {
		licenses = append(licenses, namedLicense(a.Key()))
	}
	var files []cdx.Component
	type identity struct{ path, hash string }
	seen := map[identity]bool{} // Variants may repeat a file, which the schema forbids.
	for a := range m.OfType(manifest.File) {
		if id := (identity{a.Key(), a.Payload}); !seen[id] {
			seen[id] = true
			hashes := []cdx.Hash{{Algorithm: cdx.HashAlgoSHA1, Value: a.Payload}}
			files = append(files, cdx.Component{Type: cdx.ComponentTypeFile, Name: "/" + a.Key(), Hashes: &hashes})
		}
	}
	return cdx.Component{
		BOMRef: f.String(), Type: cdx.ComponentTypeApplication, Publisher: f.Publisher, Name: f.Name,
		Version: f.Version.Short(), Description: m.Get("pkg.summary"), Licenses: optional(licenses), Components: optional(files),
	}
}
