// Package scaffold writes a first recipe for a staged tree, an archive or a single program.
//
// The recipe is meant to build as it stands. Where the tree asks for a decision, it makes a safe
// one, and says so in a comment and a warning. Nothing is written here.
package scaffold

import (
	"cmp"
	"context"
	"fmt"
	"os"
	"path"
	"path/filepath"
	"strings"

	"pkgbuild/diag"
	"pkgbuild/internal/format/hcltext"
	"pkgbuild/internal/format/smf"
	"pkgbuild/internal/tool/license"
	"pkgbuild/lang"
	"pkgbuild/manifest"
)

// Options are what the user has said. All that is empty is guessed.
type Options struct {
	Proto                    string // a folder, an archive or a program
	Dir                      string // where the recipe will be
	Name, Publisher, Version string
	Platform                 lang.Platform
}

// Result is a recipe, and what its user should know.
type Result struct {
	Name     string // of the package
	Recipe   []byte
	Files    int // in the tree
	Warnings diag.List
}

// FindProto returns the folder below dir that looks like a staged tree, or "".
func FindProto(dir string) string {
	for _, name := range []string{"proto", "destdir", "stage", "staging", "pkgroot", "build/proto"} {
		if info, err := os.Stat(filepath.Join(dir, name)); err == nil && info.IsDir() {
			return filepath.Join(dir, name)
		}
	}
	return ""
}

// Recipe looks at the tree and returns a recipe for it.
func Recipe(ctx context.Context, opts Options) (*Result, error) {
	t, err := readTree(ctx, opts)
	if err != nil {
		return nil, err
	}
	target, unmet, err := t.choosePlatform(opts.Platform)
	if err != nil {
		return nil, err
	}
	name := cmp.Or(opts.Name, t.guessName(opts.Dir))
	if t.download != nil {
		opts.Version = cmp.Or(opts.Version, t.download.version)
	}
	var file, project, version, pkg hcltext.Body
	project.Set("publisher", hcltext.Quote(cmp.Or(opts.Publisher, "local")))
	t.writePlatform(&project, opts, lang.Platform(target.Name))
	file.Comment("Build with: pkgbuild build --archive " + path.Base(name) + ".p5p")
	file.Gap()
	file.Block("project", &project)

	version.Set("type", "string")
	version.Set("default", hcltext.Quote(cmp.Or(opts.Version, "0.1.0")))
	file.Block(`variable "version"`, &version)

	pkg.Set("version", "var.version")
	pkg.Set("summary", hcltext.Quote(path.Base(name)))
	if t.download != nil {
		t.writeDownload(&pkg, opts, target)
	} else {
		pkg.Set("proto", hcltext.Path(opts.Dir, opts.Proto))
		t.writeExclusions(&pkg)
	}
	t.writeLicense(&pkg, opts.Dir)
	t.writeServices(&pkg, path.Base(name))
	t.writePreserve(&pkg)
	t.writeBypass(&pkg, unmet)
	file.Gap()
	file.Block("package "+hcltext.Quote(name), &pkg)
	return &Result{Name: name, Recipe: file.Bytes(), Files: len(t.facts), Warnings: t.warnings}, nil
}

// guessName prefers the name of the only program to that of the project's folder.
func (t *tree) guessName(dir string) string {
	if t.download != nil {
		return t.download.name
	}
	name, _ := filepath.Abs(dir) // without it, the name is made up
	if len(t.programs) == 1 {
		name = t.programs[0]
	}
	return packageName(filepath.Base(name))
}

// packageName returns a valid name that is like the given one.
func packageName(name string) string {
	name = strings.Trim(strings.Map(func(r rune) rune {
		if manifest.CheckName("a"+string(r)) != nil {
			return '-'
		}
		return r
	}, strings.ToLower(name)), "-_.+")
	return cmp.Or(name, "app")
}

func (t *tree) writeExclusions(pkg *hcltext.Body) {
	if t.excluded != nil {
		var files hcltext.Body
		files.Set("exclude", hcltext.List(t.excluded...))
		pkg.Block("files", &files)
	}
}

// writeLicense prefers the licence in an archive to that of the project's folder.
func (t *tree) writeLicense(pkg *hcltext.Body, dir string) {
	attribute := "source"
	file, name := license.Find(dir)
	if d := t.download; d != nil && d.licenseFile != "" {
		attribute = "payload"
		file = d.licenseFile
		name = d.licenseName
	}
	if file == "" {
		return
	}
	var block hcltext.Body
	block.Set(attribute, hcltext.Quote(file))
	pkg.Gap()
	pkg.Block("license "+hcltext.Quote(cmp.Or(name, file)), &block)
}

func (t *tree) writeServices(pkg *hcltext.Body, name string) {
	if t.services == nil && t.programs != nil {
		offerService(pkg, name, t.programs)
	}
	for i, fmri := range t.services {
		if i == 0 {
			pkg.Comment("Restart the service when an update changes one of its files.")
		}
		pkg.Block("service "+hcltext.Quote(fmri), &hcltext.Body{})
	}
}

// offerService writes a block as a comment, since most programs are not daemons.
func offerService(pkg *hcltext.Body, name string, programs []string) {
	program := programs[0]
	for _, other := range programs {
		if base := path.Base(other); base == name || base == name+"d" {
			program = other
		}
	}
	if !smf.IsName(name) {
		name = "app"
	}
	pkg.Comment(
		"If the program is a daemon, this runs it as an SMF service, under an account of its own.",
		fmt.Sprintf("service %q {", "svc:/application/"+name),
		fmt.Sprintf("  exec        = [%s]", hcltext.Quote("/"+program)),
		fmt.Sprintf("  user        = %q", name),
		fmt.Sprintf("  directories = %q", "var/opt/"+name),
		"}")
}

func (t *tree) writePreserve(pkg *hcltext.Body) {
	if t.configuration == nil {
		return
	}
	var transform hcltext.Body
	transform.Set("actions", hcltext.List(`"file"`))
	transform.Set("paths", hcltext.List(t.configuration...))
	transform.Set("default", hcltext.Map(`preserve = "renamenew"`))
	pkg.Comment("Keep an administrator's changes when the package is updated.")
	pkg.Block("transform", &transform)
}

func (t *tree) writePlatform(project *hcltext.Body, opts Options, chosen lang.Platform) {
	switch {
	case chosen.IsSnapshot():
		project.Set("platform", hcltext.Path(opts.Dir, string(chosen)))
	case opts.Platform != "":
		project.Set("platform", hcltext.Quote(string(chosen)))
	case chosen != lang.Illumos:
		project.Set("platform", hcltext.Quote(string(chosen)))
		t.warnings.Add(diag.Warningf(diag.Position{}, "the files need packages whose names differ from system to system, so the recipe is for %s", chosen).
			Hintf("For another, change its platform line. `pkgbuild platform list` shows them."))
	}
}

func (t *tree) writeBypass(pkg *hcltext.Body, missing []string) {
	if missing == nil {
		return
	}
	var autoDepend hcltext.Body
	var globs []string
	for _, name := range missing {
		globs = append(globs, hcltext.QuoteGlob(name))
	}
	autoDepend.Set("bypass", hcltext.List(globs...))
	pkg.Comment("The files need these, and neither the tree nor the base system has them.",
		"Add a source block that does, or name their packages in provided_by.")
	pkg.Block("auto_depend", &autoDepend)
	t.warnings.Add(diag.Warningf(diag.Position{}, "nothing is known to deliver %s", strings.Join(missing, ", ")).
		Hintf("The recipe waives these needs, so the package will not pull them in. See its auto_depend block."))
}
