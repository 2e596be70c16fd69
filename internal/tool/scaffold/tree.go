package scaffold

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"strings"

	"pkgbuild/depend"
	"pkgbuild/diag"
	"pkgbuild/internal/build"
	"pkgbuild/internal/build/check"
	"pkgbuild/internal/format/hcltext"
	"pkgbuild/internal/format/smf"
	"pkgbuild/manifest"
)

// tree is what a staged tree holds that bears on its recipe.
type tree struct {
	manifest manifest.Manifest // its files and links, for resolving needs
	facts    map[*manifest.Action]*depend.Facts
	programs []string
	services []string
	warnings diag.List
	download *download // nil for a folder

	excluded, configuration []string // globs, quoted
}

// readTree looks at a folder, an archive or a single program.
func readTree(ctx context.Context, opts Options) (*tree, error) {
	t := &tree{facts: map[*manifest.Action]*depend.Facts{}}
	info, err := os.Stat(opts.Proto)
	if err != nil {
		return nil, err
	}
	if info.IsDir() {
		return t, t.readFolder(ctx, opts)
	}
	return t, t.readDownload(ctx, opts)
}

func (t *tree) readFolder(ctx context.Context, opts Options) error {
	own := t.excludeOwnFiles(opts)
	root := filepath.Clean(opts.Proto) + "/" // which follows a link to the tree
	err := filepath.WalkDir(root, func(onDisk string, entry fs.DirEntry, err error) error {
		if err != nil || ctx.Err() != nil || onDisk == root {
			return errors.Join(err, ctx.Err())
		}
		name := strings.TrimPrefix(onDisk, root)
		switch {
		case !entry.IsDir():
			return t.addFromDisk(onDisk, name, entry.Type())
		case name == ".git" || name == own || !t.canCarry(manifest.NewAction(manifest.Dir, "path", name)):
			t.excluded = append(t.excluded, hcltext.Quote(hcltext.EscapeGlob(name)+"/**"))
			return fs.SkipDir
		}
		return nil
	})
	if err != nil {
		return fmt.Errorf("cannot read the tree %s: %w", opts.Proto, err)
	}
	return nil
}

// excludeOwnFiles keeps the recipe and its outputs out of a tree that holds them. It returns the
// path of the default output.
func (t *tree) excludeOwnFiles(opts Options) string {
	dir, dirErr := filepath.Abs(opts.Dir)
	proto, protoErr := filepath.Abs(opts.Proto)
	inside, err := filepath.Rel(proto, dir)
	if errors.Join(dirErr, protoErr, err) != nil || !filepath.IsLocal(inside) {
		return ""
	}
	for _, glob := range []string{"*.hcl", "*.p5p", "out/**"} {
		t.excluded = append(t.excluded, hcltext.Quote(path.Join(hcltext.EscapeGlob(inside), glob)))
	}
	return path.Join(inside, "out")
}

// canCarry reports whether a manifest can hold the action, and warns if not.
func (t *tree) canCarry(a *manifest.Action) bool {
	problems := diag.From(a.CheckPrintable())
	for _, d := range problems {
		t.warnings.Add(diag.Warningf(diag.Position{}, "%s", d.Summary).Hintf("The recipe leaves it out. Rename it, and remove it from exclude."))
	}
	return len(problems) == 0
}

func (t *tree) addFromDisk(onDisk, name string, kind fs.FileMode) error {
	switch {
	case kind&fs.ModeSymlink != 0:
		target, err := os.Readlink(onDisk)
		if err == nil {
			t.add(manifest.NewAction(manifest.Link, "path", name, "target", target))
		}
		return err
	case !kind.IsRegular():
		t.leaveOutSpecial(name)
		return nil
	}
	f, err := os.Open(onDisk)
	if err != nil {
		return err
	}
	defer f.Close()
	info, err := f.Stat()
	if err != nil {
		return err
	}
	return t.addFile(name, info.Mode(), io.NewSectionReader(f, 0, info.Size()))
}

func (t *tree) leaveOutSpecial(name string) {
	t.warnings.Add(diag.Warningf(diag.Position{}, "%s is left out: it is a socket, a pipe or a device", name).Hintf("A package cannot hold one."))
	t.excluded = append(t.excluded, hcltext.QuoteGlob(name))
}

// add keeps an action if a manifest can hold it, and reports whether it did.
func (t *tree) add(a *manifest.Action) bool {
	if !t.canCarry(a) {
		t.excluded = append(t.excluded, hcltext.QuoteGlob(a.Key()))
		return false
	}
	t.manifest.Actions = append(t.manifest.Actions, a)
	return true
}

func (t *tree) addFile(name string, mode fs.FileMode, content *io.SectionReader) error {
	// The timestamp only puts something after the path, as in a real manifest. That decides which paths can be written.
	a := manifest.NewAction(manifest.File, "path", name, "mode", "0644", "timestamp", "-")
	if !t.add(a) {
		return nil
	}
	facts, err := build.Scan(name, content)
	if err != nil {
		return err
	}
	t.facts[a] = facts
	if mode&0o111 != 0 {
		a.Set("mode", "0755")
		if strings.HasSuffix(path.Dir(name), "bin") {
			t.programs = append(t.programs, name)
		}
	}
	if mode&(fs.ModeSetuid|fs.ModeSetgid) != 0 {
		t.warnings.Add(diag.Warningf(diag.Position{}, "%s is set-id in the tree, but will not be in the package", name).
			Hintf(`If it must be, add: file %s { mode = "4555" }`, hcltext.Quote(name)))
	}
	if check.IsConfiguration(a) {
		t.configuration = append(t.configuration, hcltext.QuoteGlob(name))
	}
	if facts != nil {
		t.addFacts(name, facts)
	}
	return nil
}

func (t *tree) addFacts(name string, facts *depend.Facts) {
	system := facts.Foreign
	if facts.ELF != nil {
		system = facts.ELF.System
	}
	if system != "" {
		t.warnings.Add(diag.Warningf(diag.Position{}, "%s is built for %s", name, system).
			Hintf("Build it for illumos, as with GOOS=illumos, before you build the package."))
	}
	if facts.SMF == nil || !depend.IsServicePath(name) {
		return
	}
	for _, service := range facts.SMF.Services {
		for _, instance := range service.Instances {
			t.services = append(t.services, smf.FMRI{Service: service.Name, Instance: instance.Name}.String())
		}
	}
}
