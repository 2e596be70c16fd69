package protocol

import (
	"strings"

	"pkgbuild/internal/format/p5i"
	"pkgbuild/manifest"
	"pkgbuild/repo"
)

// This file names the files from which pkg installs through a plain web server, and makes the small
// documents among them. An exported folder and a bucket both follow it. The names are relative, use
// slashes and are not escaped, since a server decodes a request once.

// Index is the file with which a web server answers for its folder.
const Index = "index.html"

// The folders that pkg asks for, with the final slash.
const (
	VersionsDir   = "versions/0/"
	PublishersDir = "publisher/0/"
	StatusDir     = "status/0/"
)

// CatalogDir returns the folder of a publisher's catalog files, with a final slash.
func CatalogDir(publisher string) string { return publisher + "/catalog/1/" }

// ManifestDir returns the folder of a publisher's manifests, with a final slash.
func ManifestDir(publisher string) string { return publisher + "/manifest/0/" }

// PayloadDir returns the folder of a publisher's payloads, with a final slash.
func PayloadDir(publisher string) string { return publisher + "/file/0/" }

// PageDir returns the folder of the pages about a publisher's packages, with a final slash.
func PageDir(publisher string) string { return publisher + "/package/" }

// Manifest returns the name of a manifest.
func Manifest(f manifest.FMRI) string {
	return ManifestDir(f.Publisher) + f.Name + "@" + f.Version.String()
}

// ParseManifest is the inverse of Manifest.
func ParseManifest(name string) (manifest.FMRI, bool) {
	publisher, _, _ := strings.Cut(name, "/")
	rest, inside := strings.CutPrefix(name, ManifestDir(publisher))
	if !inside {
		return manifest.FMRI{}, false
	}
	f, err := manifest.ParseFMRI("pkg://" + publisher + "/" + rest)
	return f, err == nil && f.Version.Timestamp() != "" && Manifest(f) == name
}

// Payload returns the name of a payload.
func Payload(publisher string, d repo.Digest) string { return PayloadDir(publisher) + string(d) }

// IsPayload reports whether Payload could have returned name.
func IsPayload(name string) bool {
	publisher, _, _ := strings.Cut(name, "/")
	rest, inside := strings.CutPrefix(name, PayloadDir(publisher))
	_, err := repo.ParseDigest(rest)
	return inside && err == nil
}

// Document is the answer for one of the folders.
type Document struct {
	Dir         string
	ContentType string
	Data        []byte
}

// StaticVersions returns the answer for [VersionsDir], which never changes. Offering file 1 would make
// pkg ask for file/1/.
func StaticVersions() Document {
	operations := Versions{
		OpCatalog: {1}, OpFile: {0}, OpManifest: {0},
		OpPublisher: {0, 1}, OpStatus: {0}, OpVersions: {0},
	}
	return Document{VersionsDir, "text/plain; charset=utf-8", operations.Format("static")}
}

// Documents returns the answers for all three folders.
func Documents(publishers []p5i.Publisher, status Status) []Document {
	return []Document{
		StaticVersions(),
		{PublishersDir, p5i.MediaType, p5i.Format(publishers...)},
		{StatusDir, "application/json", status.Format()},
	}
}
