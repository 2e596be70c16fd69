package depend

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"pkgbuild/manifest"
)

// Rejection is a file that has a needed name, and that the runtime linker would pass over.
type Rejection struct {
	Route
	Reason string // continues a sentence about the file
}

func (r Rejection) String() string {
	return fmt.Sprintf("/%s of %s %s", r.Path, cmp.Or(r.Provider.FMRI.Name, "the base system"), r.Reason)
}

// unfit says why the runtime linker would not load a file for an object, or returns "". It goes by
// the action, so it also knows packages whose content is not at hand.
func unfit(object *ELF, file *manifest.Action) string {
	if object == nil || file == nil {
		return ""
	}
	arch, bits := file.Get("elfarch"), file.Get("elfbits")
	switch {
	case arch == "" && file.Has("pkg.size"):
		return "is not an ELF object"
	case arch == "":
		return ""
	case object.Arch != "" && arch != object.Arch:
		return fmt.Sprintf("is for %s, not for %s", arch, object.Arch)
	case bits != "" && bits != strconv.Itoa(object.Bits):
		return fmt.Sprintf("is %s-bit, not %d-bit", bits, object.Bits)
	}
	return ""
}

// checkContent finds a library that the runtime linker would take for a need, and then refuse. It takes the
// first that it finds, so only the routes from the first path that has any count.
func checkContent(need *Need, routes []Route) *Rejection {
	if need.Object == nil {
		return nil
	}
	versions := need.Object.NeededVersions[need.Name]
	for _, route := range routes {
		if route.start() != routes[0].start() || route.Provider.Facts == nil || route.Action == nil {
			continue
		}
		// The content of another store's file is fetched only if there are versions to look for.
		if len(versions) == 0 && route.Provider.Rank > 0 {
			continue
		}
		if facts := route.Provider.Facts(route.Action); facts != nil && facts.ELF != nil {
			if reason := unloadable(need.Object, versions, facts.ELF); reason != "" {
				return &Rejection{route, reason}
			}
		}
	}
	return nil
}

// start returns the path that was sought.
func (r Route) start() string {
	if len(r.Links) > 0 {
		return r.Links[0].Walked
	}
	return r.Path
}

func unloadable(object *ELF, versions []string, library *ELF) string {
	if library.BigEndian != object.BigEndian {
		return "has the other byte order"
	}
	// A library that defines no versions at all is taken to be from before there were any.
	if len(library.DefinedVersions) == 0 {
		return ""
	}
	missing := slices.DeleteFunc(slices.Clone(versions), func(v string) bool { return slices.Contains(library.DefinedVersions, v) })
	if len(missing) == 0 {
		return ""
	}
	const shown = 6
	defined := library.DefinedVersions[min(1, len(library.DefinedVersions)-1):] // the first is the library's own name
	return fmt.Sprintf("does not define the version %s; it has %s",
		strings.Join(missing[:min(shown, len(missing))], ", "), strings.Join(defined[max(0, len(defined)-shown):], ", "))
}
