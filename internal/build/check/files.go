package check

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"pkgbuild/depend"
	"pkgbuild/diag"
	"pkgbuild/internal/base/wording"
	"pkgbuild/internal/ips/conflict"
	"pkgbuild/internal/ips/lint"
	"pkgbuild/manifest"
)

// IsConfiguration reports whether a file action is one that administrators edit: a driver's .conf,
// or one in etc that is neither a program nor a fragment for the system to merge.
func IsConfiguration(a *manifest.Action) bool {
	name := a.Key()
	if strings.HasSuffix(name, ".conf") && strings.HasSuffix("/"+parent(name), "/kernel/drv") {
		return true
	}
	if !strings.HasPrefix(name, "etc/") {
		return false
	}
	_, fragment := within(name, "etc/security/auth_attr.d", "etc/security/exec_attr.d", "etc/security/prof_attr.d", "etc/user_attr.d",
		"etc/logadm.d", "etc/inet/services.d", "etc/bash_completion.d", "etc/versions")
	return !fragment && !isExecutable(a)
}

// preserveValues are those that pkg has documented. "strawberry" is an early spelling of true.
var preserveValues = []string{"true", "renamenew", "renameold", "legacy", "install-only", "abandon", "strawberry"}

func (r *run) checkPreserve(e entry) {
	name := e.action.Key()
	switch value := e.action.Get("preserve"); {
	case !e.action.Has("preserve"):
		if IsConfiguration(e.action) && !e.action.Has("overlay") {
			r.add(e.about(missingPreserve, diag.Warning, "").saying(
				"An update or 'pkg fix' would undo an administrator's changes. "+setHint(e.action, "preserve", "renamenew"),
				"%s looks like configuration, but has no preserve", name))
		}
	case !slices.Contains(preserveValues, value):
		r.add(e.about(unknownPreserve, diag.Warning, "preserve").foldedBy(value).saying(
			wording.Hint(value, preserveValues, "Write true, renamenew, renameold, legacy, install-only or abandon, or leave it out."),
			"%s has preserve=%s, which pkg takes to mean true", name, manifest.Quote(value)))
	}
}

// checkPermissions checks the mode, the owner and the group of a file or a directory.
func (r *run) checkPermissions(e entry) {
	r.checkMode(e)
	r.checkStagedMode(e)
	r.checkOwner(e, manifest.User, "owner")
	r.checkOwner(e, manifest.Group, "group")
}

func (r *run) checkMode(e entry) {
	const setuid, setgid, sticky, othersWrite = 0o4000, 0o2000, 0o1000, 0o2
	a := e.action
	bits := conflict.Mode(a)
	if bits&othersWrite != 0 && (a.Type != manifest.Dir || bits&sticky == 0) {
		r.add(e.about(worldWritable, diag.Warning, "mode").saying(
			"Give it to the account that needs it instead. A directory for everyone has mode 1777.",
			"anyone can write to %s (mode %s)", a.Key(), a.Get("mode")))
	}
	if bits&(setuid|setgid) != 0 && a.Type == manifest.File {
		r.add(e.about(setID, diag.Warning, "mode").saying(
			"Whoever runs it gets its owner's or group's rights. An RBAC profile is often enough.",
			"%s is set-id (mode %s)", a.Key(), a.Get("mode")))
	}
}

func (r *run) checkContent(e entry) {
	facts := e.pkg.Facts(e.action)
	if facts == nil {
		return
	}
	r.checkProgram(e, facts)
	switch {
	case facts.ELF != nil && r.All:
		r.checkHardening(e, facts.ELF)
	case facts.Bytecode != nil:
		r.checkBytecode(e, facts.Bytecode)
	}
}

// checkBytecode compares a .pyc with its source as that will be once installed: pkg gives a file
// the time of installation, unless its action has a timestamp.
func (r *run) checkBytecode(e entry, code *depend.Bytecode) {
	const hashBased = 1
	name := e.action.Key()
	sourceName := lint.SourceOfBytecode(name)
	source := r.lookup(e, sourceName)
	if code.Flags&hashBased != 0 || source == nil || source.Type != manifest.File || r.paths.at[sourceName] == nil {
		return
	}
	stamp, err := time.Parse(manifest.TimestampLayout, source.Get("timestamp"))
	sameSize := code.SourceSize == 0 || !source.Has("pkg.size") || source.Get("pkg.size") == fmt.Sprint(code.SourceSize)
	if err == nil && stamp.Unix() == int64(code.SourceTime) && sameSize {
		return
	}
	r.add(e.about(stalePyc, diag.Warning, "").saying(
		"Python would compile it again at every start, or overwrite it. Compile with:\n"+
			"python3 -m compileall -f --invalidation-mode checked-hash DIR",
		"%s will be stale once installed: it records another time or size than %s will have", name, sourceName))
}
