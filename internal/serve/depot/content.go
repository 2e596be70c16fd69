package depot

import (
	"io"
	"io/fs"
	"net/http"
	"os"
	"time"

	"pkgbuild/internal/format/catalog"
	"pkgbuild/internal/format/payloadfile"
	"pkgbuild/internal/store/protocol"
	"pkgbuild/manifest"
	"pkgbuild/repo"
)

// file sends the stored gzip bytes, never as a content coding: clients hash them as they are.
func (c *call) file() error {
	digest, err := repo.ParseDigest(c.argument)
	if err != nil {
		// No publisher has it, but a request for one that is unknown must still be told so.
		return c.firstOf(func(string) error { return fs.ErrNotExist })
	}
	c.fileRequests.Add(1)
	var content io.ReadSeekCloser
	err = c.firstOf(func(publisher string) (err error) {
		content, err = seekable(func() (io.ReadCloser, error) { return c.src.Payload(c.ctx, publisher, digest) })
		return err
	})
	if err != nil {
		return err
	}
	defer content.Close()
	modified, err := c.payloadTime(content)
	if err != nil {
		return err
	}
	if c.r.Method == http.MethodHead && c.version == 2 {
		if err := c.describeStored(content); err != nil {
			return err
		}
	}
	c.setHeaders("application/data", forever)
	c.serveContent(modified, content)
	return nil
}

// payloadTime returns when the payload's own file, or else its archive, was written.
func (c *call) payloadTime(content io.Reader) (time.Time, error) {
	if archive, ok := c.src.(*openArchive); ok {
		return archive.file.ModTime(), nil
	}
	file, ok := content.(*os.File)
	if !ok {
		return time.Time{}, nil
	}
	info, err := file.Stat()
	if err != nil {
		return time.Time{}, err
	}
	return info.ModTime(), nil
}

// describeStored gives a publisher the hashes to write into its manifest.
func (c *call) describeStored(content io.Reader) error {
	sums, err := payloadfile.Sum(content)
	if err != nil {
		return err
	}
	c.w.Header().Set(protocol.HeaderAttr+"0", "chash="+sums.SHA1)
	c.w.Header().Set(protocol.HeaderAttr+"1", "pkg.content-hash="+payloadfile.GzipHashPrefix+sums.SHA512)
	return nil
}

func (c *call) manifest() error {
	if c.argument == "" {
		return fail(http.StatusForbidden, "Name a package in full.")
	}
	f, text, err := c.findManifest()
	if err != nil {
		return err
	}
	c.manifestRequests.Add(1)
	return c.send(&document{data: text, modified: c.manifestTime(f), tag: catalog.HashManifest(text)}, textType, forever)
}

// manifestTime is not the package's own, since signing changes a manifest later.
func (c *call) manifestTime(f manifest.FMRI) time.Time {
	if archive, ok := c.src.(*openArchive); ok {
		return archive.file.ModTime()
	}
	return c.store.folder.ManifestTime(f)
}

// findManifest returns the package that the argument names in full.
func (c *call) findManifest() (f manifest.FMRI, text []byte, err error) {
	wanted, err := manifest.ParseFMRI(c.argument)
	if err != nil {
		return f, nil, fail(http.StatusBadRequest, "%v", err)
	}
	if wanted.Version.IsZero() {
		return f, nil, fail(http.StatusBadRequest, "%.200s has no version.", wanted)
	}
	err = c.firstOf(func(publisher string) (err error) {
		if wanted.Version.Timestamp() == "" || wanted.Publisher != "" && wanted.Publisher != publisher {
			return fs.ErrNotExist
		}
		f = manifest.FMRI{Publisher: publisher, Name: wanted.Name, Version: wanted.Version}
		text, err = c.src.Manifest(c.ctx, f)
		return err
	})
	return f, text, err
}
