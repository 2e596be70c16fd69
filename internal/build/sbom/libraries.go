package sbom

import (
	"bufio"
	"context"
	"debug/elf"
	"errors"
	"io"
	"path"
	"runtime"
	"slices"
	"strings"

	"github.com/package-url/packageurl-go"

	"pkgbuild/internal/base/parallel"
	"pkgbuild/internal/base/scratch"
	"pkgbuild/internal/ips/conflict"
	"pkgbuild/manifest"
	"pkgbuild/repo"
)

// maxDocument bounds a package.json, and the list of crates in a program.
const maxDocument = 8 << 20

// library is a package of another ecosystem that a file holds.
type library struct {
	name, version, purl string
	license             string // "" if it is not known
	onlyForBuilding     bool
	path                string // of the file
}

// newLibrary takes what comes before the last slash of a name for its namespace, as Go and npm have it.
func newLibrary(ecosystem, name, version string) library {
	namespace, base := path.Split(name)
	purl := packageurl.NewPackageURL(ecosystem, strings.TrimSuffix(namespace, "/"), base, version, nil, "")
	return library{name: name, version: version, purl: purl.ToString()}
}

// findLibraries looks into the files of a package that may name some.
func findLibraries(ctx context.Context, src repo.Source, publisher string, m *manifest.Manifest) ([]library, error) {
	files := slices.Collect(m.OfType(manifest.File))
	found := make([][]library, len(files))
	err := parallel.Each(ctx, len(files), runtime.GOMAXPROCS(0), func(ctx context.Context, i int) error {
		a := files[i]
		var read func(io.Reader) ([]library, error)
		switch {
		case isNPMManifest(a.Key()):
			read = readNPM
		case mayBeELF(a):
			read = readELF
		default:
			return nil
		}
		content, err := repo.OpenContent(ctx, src, publisher, a)
		if err != nil {
			return err
		}
		defer content.Close()
		found[i], err = read(content)
		for j := range found[i] {
			found[i][j].path = a.Key()
		}
		return err
	})
	return slices.Concat(found...), err
}

// mayBeELF goes by the mode too, since a transform may have deleted the attributes of an ELF file.
func mayBeELF(a *manifest.Action) bool { return a.Has("elfarch") || conflict.Mode(a)&0o111 != 0 }

func readELF(content io.Reader) ([]library, error) {
	buffered := bufio.NewReader(content)
	magic, err := buffered.Peek(len(elf.ELFMAG))
	if err != nil && !errors.Is(err, io.EOF) {
		return nil, err
	}
	if string(magic) != elf.ELFMAG {
		return nil, nil
	}
	// The parsers seek, and a program may be too large for memory.
	file, err := scratch.Unnamed("")
	if err != nil {
		return nil, err
	}
	defer file.Close()
	if _, err := scratch.Copy(file, buffered); err != nil {
		return nil, err
	}
	return librariesOfELF(file), nil
}

func librariesOfELF(file io.ReaderAt) (libraries []library) {
	// The standard library says that its ELF parser may panic on a malformed file. Such a file names no library.
	defer func() { _ = recover() }()
	libraries = goModules(file)
	return append(libraries, crates(file)...)
}
