package depot

import (
	"bytes"
	"cmp"
	"fmt"
	"io"
	"io/fs"
	"net/http"
	"slices"
	"strings"
	"time"

	"pkgbuild/internal/base/wording"
	"pkgbuild/internal/format/p5i"
	"pkgbuild/internal/serve/pages"
	"pkgbuild/internal/store/protocol"
	"pkgbuild/manifest"
	"pkgbuild/repo"
)

// maxInfo bounds the answer to info/0, which holds every license.
const maxInfo = 16 << 20

func (c *call) versionList() error {
	return c.send(&document{data: c.versions.Format(strings.TrimSuffix("pkgbuild-"+c.opts.Version, "-"))}, textType, briefly)
}

func (c *call) describeScope() ([]p5i.Publisher, error) {
	names, err := c.scope()
	publishers := make([]p5i.Publisher, len(names))
	for i, name := range names {
		publishers[i] = c.about(name)
	}
	return publishers, err
}

func (c *call) publisherList() error {
	publishers, err := c.describeScope()
	if err != nil {
		return err
	}
	var main p5i.Publisher
	if name, err := c.onePublisher(); err == nil {
		main = c.about(name)
	}
	return c.send(&document{data: p5i.Format(publishers...)}, p5i.MediaType, refreshTime(main, forever))
}

func (c *call) packageList() error {
	text := strings.TrimSuffix(c.argument, ".p5i")
	pattern, err := manifest.ParsePattern(text)
	if err != nil {
		return fail(http.StatusBadRequest, "%v", err)
	}
	publishers, err := c.describeScope()
	if err != nil {
		return err
	}
	listed, err := c.src.Catalog(c.ctx)
	if err != nil {
		return err
	}
	matched, _ := listed.Match(pattern)
	names := map[string][]string{}
	for _, e := range matched {
		name := e.FMRI.Name
		if strings.Contains(text, "@") && !strings.Contains(text, "*") {
			name += "@" + e.FMRI.Version.String()
		}
		names[e.FMRI.Publisher] = append(names[e.FMRI.Publisher], name)
	}
	for i, p := range publishers {
		publishers[i].Packages = slices.Compact(slices.Sorted(slices.Values(names[p.Name])))
	}
	publishers = slices.DeleteFunc(publishers, func(p p5i.Publisher) bool { return len(p.Packages) == 0 })
	if len(publishers) == 0 {
		return fail(http.StatusNotFound, "No package matches %.200q.", text)
	}
	return c.send(&document{data: p5i.Format(publishers...)}, p5i.MediaType, forever)
}

func (c *call) status() error {
	listed, err := c.src.Catalog(c.ctx)
	if err != nil {
		return err
	}
	status := protocol.NewStatus(listed, c.config())
	status.Requests = protocol.Requests{Catalog: c.catalogRequests.Load(), File: c.fileRequests.Load(), Manifests: c.manifestRequests.Load()}
	for name, p := range status.Publishers {
		if c.jobs.changing(name) {
			p.State = "processing"
			status.Publishers[name] = p
		}
	}
	return c.send(&document{data: status.Format()}, "application/json; charset=utf-8", briefly)
}

func (c *call) info() error {
	f, text, err := c.findManifest()
	if err != nil {
		return err
	}
	// Without a publisher in the request, only the default one's packages are described.
	if c.publisher == "" && !strings.HasPrefix(c.argument, "pkg://") {
		if name := c.config().Default(); name != "" && name != f.Publisher {
			return fs.ErrNotExist
		}
	}
	m, err := manifest.Parse(f.String(), string(text))
	if err != nil {
		return err
	}
	version := f.Version.Release()
	if human := m.Get("pkg.human-version"); human != "" && human != version {
		version += " (" + human + ")"
	}
	size, compressed := pages.Sizes(m)
	var out bytes.Buffer
	for _, row := range [][2]string{
		{"Name", f.Name}, {"Summary", cmp.Or(m.Get("pkg.summary"), m.Get("description"))}, {"Publisher", f.Publisher},
		{"Version", version}, {"Build Release", f.Version.Build()}, {"Branch", cmp.Or(f.Version.Branch(), "None")},
		{"Packaging Date", f.Version.Time().Format(time.ANSIC)}, {"Size", wording.ClassicSize(size)},
		{"Compressed Size", wording.ClassicSize(compressed)}, {"FMRI", f.String()},
	} {
		fmt.Fprintf(&out, "%15s: %s\n", row[0], row[1])
	}
	out.WriteString("\nLicense:\n")
	for a := range m.OfType(manifest.License) {
		content, err := repo.OpenContent(c.ctx, c.src, f.Publisher, a)
		if err != nil {
			return err
		}
		_, err = out.ReadFrom(io.LimitReader(content, int64(maxInfo-out.Len())))
		content.Close()
		if err != nil {
			return err
		}
	}
	out.WriteString("\n")
	return c.send(&document{data: out.Bytes()}, textType, forever)
}
