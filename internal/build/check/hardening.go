package check

import (
	"path"
	"strings"

	"pkgbuild/depend"
	"pkgbuild/diag"
	"pkgbuild/internal/ips/platform"
)

// checkHardening asks of a program or library what OmniOS asks of its own.
func (r *run) checkHardening(e entry, object *depend.ELF) {
	name := e.action.Key()
	h := object.Hardening
	if !h.Loadable || object.System != "" || platform.IsDebugFile(name) {
		return
	}
	warn := func(id, hint, what string) {
		r.add(e.about(id, diag.Warning, "").saying(hint, "%s %s", name, what))
	}
	// A plug-in is opened by its path, and needs no name.
	if base := path.Base(name); !object.Executable && object.Soname == "" && strings.HasPrefix(base, "lib") {
		warn(missingSoname, "Programs would record the path by which they were linked. Link it with -h "+base+", or -soname.", "is a library without a SONAME")
	}
	if h.TextRelocations {
		warn(textRelocations, "Compile all of it with -fPIC, and link it with -z text.", "has text relocations, so its code cannot be shared")
	}
	if h.ExecutableStack {
		warn(executableStack, "Link it with -M /usr/lib/ld/map.noexstk, or -z noexecstack.", "has an executable stack")
	}
	if !h.StackProtector && len(object.Needed) > 0 {
		warn(noStackProtector, "Compile it with -fstack-protector-strong.", "has no stack protector")
	}
	if h.DebugData {
		warn(debugData, "Strip it with strip -x, or deliver the data apart, with facet.debug.", "has debugging data")
	}
}
