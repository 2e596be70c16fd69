// Package layout names the files of a version-4 repository, which folders, archives and buckets
// all follow. Names are relative and use slashes. It does no I/O.
package layout

import (
	"fmt"
	"net/url"
	"strings"

	"pkgbuild/manifest"
)

// The names at the top.
const (
	Config     = "pkg5.repository"
	Publishers = "publisher"
)

// The names in the folder of a publisher.
const (
	Catalog   = "catalog"
	Manifests = "pkg"
	Payloads  = "file"
	Info      = "pub.p5i"
)

// MaxUnsized bounds a payload, stored or inflated, whose action does not give that size.
const MaxUnsized = 16 << 30

// Publisher returns the folder of a publisher.
func Publisher(prefix string) string { return Publishers + "/" + prefix }

// Manifest returns the name of a manifest within the folder of its publisher.
func Manifest(f manifest.FMRI) string {
	return Manifests + "/" + manifest.Escape(f.Name) + "/" + manifest.Escape(f.Version.String())
}

// Payload returns the name of a payload within the folder of its publisher.
func Payload[D ~string](digest D) string {
	return Payloads + "/" + string(digest[:2]) + "/" + string(digest)
}

// ParseManifest is the inverse of [Manifest]. It refuses a name that Manifest would not give.
func ParseManifest(publisher, name string) (manifest.FMRI, error) {
	text, err := url.PathUnescape(strings.Replace(strings.TrimPrefix(name, Manifests+"/"), "/", "@", 1))
	if err == nil {
		f, err := manifest.ParseFMRI("pkg://" + publisher + "/" + text)
		if err == nil && CheckFMRI(f) == nil && Manifest(f) == name {
			return f, nil
		}
	}
	return manifest.FMRI{}, fmt.Errorf("%.200q is not the name of a manifest", name)
}

// CheckFMRI says why f cannot name a stored package, or returns nil.
func CheckFMRI(f manifest.FMRI) error {
	if f.Publisher == "" || f.Version.Timestamp() == "" {
		return fmt.Errorf("%s does not name a package in full, with publisher, version and timestamp", f)
	}
	if err := manifest.CheckPublisher(f.Publisher); err != nil {
		return err
	}
	return manifest.CheckName(f.Name)
}
