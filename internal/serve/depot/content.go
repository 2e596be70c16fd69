package depot

import (
	"io"
	"io/fs"
	"net/http"
	"os"
	"strconv"
	"time"

	"pkgbuild/internal/format/catalog"
	"pkgbuild/internal/store/protocol"
	"pkgbuild/manifest"
	"pkgbuild/repo"
)

// file sends the stored gzip bytes, never as a content coding: clients hash them as they are.
func (c *call) file() error {
	digest, err := repo.ParseDigest(c.argument)
	if err != nil {
		return c.firstOf(func(string) error { return fs.ErrNotExist })
	}
	c.fileRequests.Add(1)
	key, whole := payloadKey{c.publisher, c.argument}, c.r.Method != http.MethodHead && !hasConditions(c.r)
	if p, ok := c.recent.get(key); ok && whole {
		c.sendSmall(p)
		return nil
	}
	var content io.ReadSeekCloser
	err = c.firstOf(func(publisher string) (err error) {
		content, err = seekable(func() (io.ReadCloser, error) { return c.src.Payload(c.ctx, publisher, digest) })
		return err
	})
	if err != nil {
		return err
	}
	defer content.Close()
	size, modified, err := c.measure(content)
	if err != nil {
		return err
	}
	if c.r.Method == http.MethodHead && c.version == 2 {
		if err := c.describeStored(content); err != nil {
			return err
		}
	}
	switch {
	case !whole:
		c.describe("application/data", forever)
		c.serveContent(modified, content)
	case size <= maxGathered:
		p := smallPayload{make([]byte, size), modified}
		if _, err := io.ReadFull(content, p.data); err != nil {
			return err
		}
		c.recent.put(key, p)
		c.sendSmall(p)
	default:
		c.startPayload(size, modified)
		_, _ = c.w.ReadFrom(io.LimitReader(content, size)) // if less is sent than promised, net/http closes the connection
	}
	return nil
}

func (c *call) startPayload(size int64, modified time.Time) {
	c.describe("application/data", forever)
	header := c.w.Header()
	header["Accept-Ranges"] = []string{"bytes"}
	header["Last-Modified"] = []string{modified.UTC().Format(http.TimeFormat)}
	header["Content-Length"] = []string{strconv.FormatInt(size, 10)}
	c.w.WriteHeader(http.StatusOK)
}

func (c *call) sendSmall(p smallPayload) {
	c.startPayload(int64(len(p.data)), p.modified)
	write := func() {
		_, _ = c.w.Write(p.data)
		_ = c.w.control.Flush()
	}
	if conn := connectionOf(c.ctx); conn != nil {
		conn.gather(write)
	} else {
		write()
	}
}

func hasConditions(r *http.Request) bool {
	return r.Header["Range"] != nil || r.Header["If-Modified-Since"] != nil || r.Header["If-Unmodified-Since"] != nil
}

func (c *call) measure(content io.Seeker) (size int64, modified time.Time, err error) {
	if file, ok := content.(*os.File); ok {
		info, err := file.Stat()
		if err != nil {
			return 0, modified, err
		}
		return info.Size(), info.ModTime(), nil
	}
	if archive, ok := c.src.(*openArchive); ok {
		modified = archive.file.ModTime()
	}
	size, err = content.Seek(0, io.SeekEnd)
	if err == nil {
		_, err = content.Seek(0, io.SeekStart)
	}
	return size, modified, err
}

// describeStored gives a publisher the hashes to write into its manifest.
func (c *call) describeStored(content io.Reader) error {
	hasher := repo.NewStoredHasher()
	if _, err := io.Copy(hasher, content); err != nil {
		return err
	}
	a := manifest.NewAction(manifest.File)
	hasher.Stored().Apply(a)
	for i, name := range []string{"chash", "pkg.content-hash"} {
		c.w.Header().Set(protocol.HeaderAttr+strconv.Itoa(i), name+"="+a.Get(name))
	}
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
