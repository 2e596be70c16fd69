package pages

import (
	"bytes"
	"io/fs"
	"path"
	"strings"

	"pkgbuild/internal/store/protocol"
	"pkgbuild/manifest"
)

// Files at the top of a site.
const (
	FeedName     = "feed.atom" // each publisher has one too
	NotFoundName = "404.html"
)

const (
	// No publisher can have the name of one of these folders.
	assetDir  = "_assets/"
	searchDir = "_search/"

	// liveName is what the pages of a live site ask for, to learn of a change.
	liveName = "_live"
)

// No name has an @, so these cannot clash with the folder of a longer name.
func latestPath(f manifest.FMRI) string {
	return protocol.PageDir(f.Publisher) + f.Name + "@latest.html"
}

func versionPath(f manifest.FMRI) string {
	return protocol.PageDir(f.Publisher) + f.Name + "@" + strings.ReplaceAll(f.Version.Display(), ":", "_") + ".html"
}

// Places returns where any site with these publishers may have files: the names of single files, and
// of folders with a final slash. Everything in those folders that [IsPage] accepts is the site's.
func Places(publishers []string) []string {
	places := []string{protocol.Index, NotFoundName, FeedName, assetDir, searchDir}
	for _, p := range publishers {
		places = append(places, p+"/"+protocol.Index, p+"/"+FeedName, protocol.PageDir(p))
	}
	return places
}

// IsPage reports whether a file in one of the folders of [Places] is of a kind that a site has there.
func IsPage(name string) bool {
	switch {
	case strings.HasPrefix(name, assetDir):
		_, err := fs.Stat(files, name)
		return err == nil
	case strings.HasPrefix(name, searchDir):
		return path.Ext(name) == ".json"
	}
	return path.Ext(name) == ".html"
}

// IsGenerated tells one of the single files of [Places] from one of that name that the owner of a web
// server has written, such as a 404.html of their own.
func IsGenerated(content []byte) bool {
	for _, mark := range []string{`<meta name="generator" content="pkgbuild">`, "<generator>pkgbuild</generator>", `<a id="top-link" `} {
		if bytes.Contains(content, []byte(mark)) {
			return true
		}
	}
	return false
}
