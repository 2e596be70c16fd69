// Package sbom describes the packages of an archive as a CycloneDX 1.5 bill of materials. The
// document depends only on the archive, so it is as reproducible as that is.
package sbom

import (
	"context"
	"encoding/json"
	"fmt"
	"slices"

	"pkgbuild/manifest"
	"pkgbuild/repo"
)

type document struct {
	Format       string       `json:"bomFormat"`
	SpecVersion  string       `json:"specVersion"`
	SerialNumber string       `json:"serialNumber"`
	Version      int          `json:"version"`
	Metadata     metadata     `json:"metadata"`
	Components   []component  `json:"components"`
	Dependencies []dependency `json:"dependencies"`
}

type metadata struct {
	Component component `json:"component"`
}

type component struct {
	Ref         string          `json:"bom-ref,omitempty"`
	Type        string          `json:"type"`
	Publisher   string          `json:"publisher,omitempty"`
	Name        string          `json:"name"`
	Version     string          `json:"version,omitempty"`
	Description string          `json:"description,omitempty"`
	Hashes      []hash          `json:"hashes,omitempty"`
	Licenses    []licenseChoice `json:"licenses,omitempty"`
	Components  []component     `json:"components,omitempty"`
}

type hash struct {
	Algorithm string `json:"alg"`
	Content   string `json:"content"`
}

type licenseChoice struct {
	License license `json:"license"`
}

// license has a name and no id, since IPS does not hold licenses to the SPDX list.
type license struct {
	Name string `json:"name"`
}

type dependency struct {
	Ref       string   `json:"ref"`
	DependsOn []string `json:"dependsOn,omitempty"`
}

// CycloneDX returns the JSON document for an archive with the given file name and SHA-256.
func CycloneDX(ctx context.Context, src repo.Source, name, sha256 string) ([]byte, error) {
	catalog, err := src.Catalog(ctx)
	if err != nil {
		return nil, err
	}
	doc := document{
		Format: "CycloneDX", SpecVersion: "1.5", Version: 1,
		SerialNumber: fmt.Sprintf("urn:uuid:%s-%s-4%s-8%s-%s", sha256[:8], sha256[8:12], sha256[13:16], sha256[17:20], sha256[20:32]),
		Metadata:     metadata{component{Type: "file", Name: name, Hashes: []hash{{"SHA-256", sha256}}}},
	}
	var outside []string
	for _, e := range catalog.Entries {
		m, err := repo.ReadManifest(ctx, src, e)
		if err != nil {
			return nil, err
		}
		d := dependency{Ref: e.FMRI.String()}
		for _, needed := range slices.Compact(slices.Sorted(slices.Values(m.Required()))) {
			if versions := catalog.Versions("", needed); len(versions) > 0 {
				d.DependsOn = append(d.DependsOn, versions[len(versions)-1].FMRI.String())
			} else {
				d.DependsOn = append(d.DependsOn, "pkg:/"+needed)
				outside = append(outside, needed)
			}
		}
		doc.Components = append(doc.Components, describe(e.FMRI, m))
		doc.Dependencies = append(doc.Dependencies, d)
	}
	for _, name := range slices.Compact(slices.Sorted(slices.Values(outside))) {
		doc.Components = append(doc.Components, component{
			Ref: "pkg:/" + name, Type: "library", Name: name, Description: "Required of the target system; not in the archive",
		})
	}
	text, err := json.MarshalIndent(doc, "", "  ")
	return append(text, '\n'), err
}

func describe(f manifest.FMRI, m *manifest.Manifest) component {
	c := component{
		Ref: f.String(), Type: "application", Publisher: f.Publisher, Name: f.Name,
		Version: f.Version.Short(), Description: m.Get("pkg.summary"),
	}
	for a := range m.OfType(manifest.License) {
		c.Licenses = append(c.Licenses, licenseChoice{license{a.Key()}})
	}
	seen := map[[2]string]bool{} // variants may repeat a file, and the schema forbids that
	for a := range m.OfType(manifest.File) {
		if id := [2]string{a.Key(), a.Payload}; !seen[id] {
			seen[id] = true
			c.Components = append(c.Components, component{Type: "file", Name: "/" + a.Key(), Hashes: []hash{{"SHA-1", a.Payload}}})
		}
	}
	return c
}
