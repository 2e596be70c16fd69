package scaffold

import (
	"cmp"
	"context"
	"io"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"pkgbuild/diag"
	"pkgbuild/internal/build"
	"pkgbuild/internal/format/hcltext"
	"pkgbuild/internal/ips/platform"
	"pkgbuild/internal/store/bundle"
	"pkgbuild/internal/tool/license"
	"pkgbuild/manifest"
)

// download is a single program or an archive, as a project releases it.
type download struct {
	name, version string // as the file's name has them
	program       string // where a single program goes

	// These are for an archive.
	strip                    int
	to                       string
	licenseFile, licenseName string
}

// releaseName splits a name such as hello_1.4.2_illumos_amd64.tar.gz into hello and 1.4.2.
var releaseName = regexp.MustCompile(`(?i)^(.+?)(?:[-_]v?(\d+(?:\.\d+)+)|[-_.](?:illumos|solaris|sunos|amd64|x86_64)|\.(?:tar|t[gx]z|tbz2?|zip)\b|$)`)

// splitReleaseName returns the name and the version in the name of a file. The version is "" unless IPS takes it.
func splitReleaseName(file string) (name, version string) {
	match := releaseName.FindStringSubmatch(strings.ReplaceAll(file, "\n", ""))
	if match == nil {
		return "app", ""
	}
	if _, err := manifest.ParseVersion(match[2]); err != nil {
		return match[1], ""
	}
	return match[1], match[2]
}

func (t *tree) readDownload(ctx context.Context, opts Options) error {
	program, version := splitReleaseName(filepath.Base(opts.Proto))
	d := &download{name: packageName(program), version: version}
	t.download = d
	home := "opt/" + path.Base(cmp.Or(opts.Name, d.name))

	f, err := os.Open(opts.Proto)
	if err != nil {
		return err
	}
	defer f.Close()
	info, err := f.Stat()
	if err != nil {
		return err
	}
	content := io.NewSectionReader(f, 0, info.Size())
	facts, err := build.Scan("", content)
	if err != nil {
		return err
	}
	if facts == nil {
		return t.readArchive(ctx, opts.Proto, home)
	}
	d.program = home + "/bin/" + program
	return t.addFile(d.program, 0o755, content) // a download has often lost its execute bit
}

func (t *tree) readArchive(ctx context.Context, file, home string) error {
	b, err := bundle.Open(ctx, file)
	if err != nil {
		return err
	}
	defer b.Close()
	if b.Format == bundle.SVR4 {
		return diag.Errorf(diag.Position{File: file}, "this is an SVR4 package").Hintf("Convert it with `pkgbuild send generate`.")
	}
	d := t.download
	for i, e := range b.Entries {
		b.Entries[i].Path = path.Clean("/" + e.Path)[1:]
	}
	if top := topNames(b.Entries); len(top) == 1 && strings.HasSuffix(top[0], "/") && !slices.Contains(systemFolders, top[0]) {
		d.strip = 1
		for i, e := range b.Entries {
			_, b.Entries[i].Path, _ = strings.Cut(e.Path, "/")
		}
	}
	if !isSystemTree(topNames(b.Entries)) {
		d.to = home
	}
	for _, e := range b.Entries {
		if err := t.addMember(e); err != nil {
			return err
		}
	}
	return nil
}

// topNames returns the names at the top of an archive. That of a folder ends in a slash.
func topNames(entries []bundle.Entry) []string {
	var names []string
	for _, e := range entries {
		name, _, isBelow := strings.Cut(e.Path, "/")
		if isBelow || e.Type == manifest.Dir {
			name += "/"
		}
		if e.Path != "" {
			names = append(names, name)
		}
	}
	slices.Sort(names)
	return slices.Compact(names)
}

var systemFolders = []string{"usr/", "opt/", "etc/", "var/", "lib/", "sbin/", "bin/", "kernel/"}

// isSystemTree reports whether an archive is laid out from the system's root, and not from a prefix.
func isSystemTree(top []string) bool {
	if slices.Contains(top, "usr/") || slices.Contains(top, "opt/") {
		return true
	}
	// A prefix has etc and lib too, but it also has bin, or something that a system's root does not.
	isOfPrefix := func(name string) bool { return name == "bin/" || !slices.Contains(systemFolders, name) }
	return !slices.ContainsFunc(top, isOfPrefix)
}

func (t *tree) addMember(e bundle.Entry) error {
	d := t.download
	name := path.Join(d.to, e.Path)
	switch e.Type {
	case manifest.Dir, manifest.Hardlink:
	case manifest.Link:
		t.add(manifest.NewAction(manifest.Link, "path", name, "target", e.Target))
	case manifest.File:
		content := io.NewSectionReader(e.File.Data, 0, e.File.Stamp.Size)
		if d.licenseFile == "" && license.IsFile(e.Path) {
			d.licenseFile = e.Path
			d.licenseName = license.Name(content)
		}
		if d.to != "" && e.File.Executable && !strings.Contains(e.Path, "/") {
			t.programs = append(t.programs, name)
		}
		return t.addFile(name, fs.FileMode(e.Mode).Perm(), content)
	default:
		t.leaveOutSpecial(name)
	}
	return nil
}

// writeDownload writes the blocks that take the program or the archive.
func (t *tree) writeDownload(pkg *hcltext.Body, opts Options, target *platform.Facts) {
	d := t.download
	var block hcltext.Body
	if d.program != "" {
		block.Set("source", hcltext.Path(opts.Dir, opts.Proto))
		block.Set("mode", `"0755"`)
		pkg.Block("file "+hcltext.Quote(d.program), &block)
	} else {
		block.Set("from", hcltext.Path(opts.Dir, opts.Proto))
		if d.strip > 0 {
			block.Set("strip", strconv.Itoa(d.strip))
		}
		if d.to != "" {
			block.Set("to", hcltext.Quote(d.to))
		}
		if t.excluded != nil {
			block.Set("exclude", hcltext.List(t.excluded...))
		}
		pkg.Block("files", &block)
	}
	if d.program != "" || d.to != "" {
		t.writeLinks(pkg, target)
	}
}

// writeLinks puts the programs on the usual PATH, under those names that the system does not have.
func (t *tree) writeLinks(pkg *hcltext.Body, target *platform.Facts) {
	linked := map[string]bool{}
	for _, program := range t.programs {
		name := "usr/bin/" + path.Base(program)
		hasIt := func(system *platform.Facts) bool { return system.At(name) != nil }
		isCommand := strings.Count(program, "/") <= 3 // not one of a vendored folder
		if !isCommand || linked[name] || hasIt(target) || slices.ContainsFunc(target.Systems(), hasIt) {
			continue
		}
		linked[name] = true
		var link hcltext.Body
		link.Set("target", hcltext.Quote("../../"+program))
		pkg.Block("link "+hcltext.Quote(name), &link)
	}
}
