package depend

import (
	"cmp"
	"fmt"
	"strconv"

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
