package sbom

import (
	"bytes"
	"compress/zlib"
	"debug/buildinfo"
	"debug/elf"
	"encoding/json"
	"io"
	"path"
	"strings"

	"github.com/package-url/packageurl-go"
)

// goModules returns the standard library and the modules of a Go program.
func goModules(file io.ReaderAt) []library {
	info, err := buildinfo.Read(file)
	if err != nil {
		return nil
	}
	// The toolchain's version may be followed by its experiments, as in "go1.26.0 X:jsonv2" or "go1.26.0-X:jsonv2".
	toolchain, _, _ := strings.Cut(info.GoVersion, " ")
	toolchain, _, _ = strings.Cut(toolchain, "-")
	libraries := []library{newLibrary(packageurl.TypeGolang, "stdlib", strings.TrimPrefix(toolchain, "go"))}
	for _, module := range append(info.Deps, &info.Main) {
		name := module.Path
		version := module.Version
		if replacement := module.Replace; replacement != nil {
			version = replacement.Version
			if isPublished(version) { // otherwise its path is that of a folder
				name = replacement.Path
			}
		}
		if !isPublished(version) {
			version = ""
		}
		if name != "" && name != "command-line-arguments" {
			libraries = append(libraries, newLibrary(packageurl.TypeGolang, name, version))
		}
	}
	return libraries
}

func isPublished(moduleVersion string) bool { return moduleVersion != "" && moduleVersion != "(devel)" }

// crates reads what cargo-auditable puts in a program: a section of JSON, compressed with zlib.
func crates(file io.ReaderAt) []library {
	program, err := elf.NewFile(file)
	if err != nil {
		return nil
	}
	section := program.Section(".dep-v0")
	if section == nil {
		return nil
	}
	text, err := zlib.NewReader(section.Open())
	if err != nil {
		return nil
	}
	var audit struct {
		Packages []struct{ Name, Version, Kind string }
	}
	if json.NewDecoder(io.LimitReader(text, maxDocument)).Decode(&audit) != nil {
		return nil
	}
	var libraries []library
	for _, p := range audit.Packages {
		if p.Name != "" {
			l := newLibrary(packageurl.TypeCargo, p.Name, p.Version)
			l.onlyForBuilding = p.Kind == "build"
			libraries = append(libraries, l)
		}
	}
	return libraries
}

// isNPMManifest reports whether a file describes an installed package. A package.json that lies deeper in
// one, as among its tests, does not.
func isNPMManifest(name string) bool {
	if path.Base(name) != "package.json" {
		return false
	}
	var below []string // the folders after the last node_modules
	isInstalled := false
	for dir := range strings.SplitSeq(path.Dir(name), "/") {
		below = append(below, dir)
		if dir == "node_modules" {
			isInstalled = true
			below = nil
		}
	}
	return !isInstalled || len(below) == 1 || len(below) == 2 && strings.HasPrefix(below[0], "@")
}

func readNPM(content io.Reader) ([]library, error) {
	text, err := io.ReadAll(io.LimitReader(content, maxDocument))
	if err != nil {
		return nil, err
	}
	var described struct{ Name, Version, License string }
	// A field of another type, such as a license of the old form, is passed over. What is not JSON fills none.
	_ = json.Unmarshal(bytes.TrimPrefix(text, []byte("\uFEFF")), &described)
	if described.Name == "" || described.Version == "" {
		return nil, nil
	}
	l := newLibrary(packageurl.TypeNPM, described.Name, described.Version)
	l.license = described.License
	return []library{l}, nil
}
