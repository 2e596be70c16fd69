package assemble

import (
	"errors"
	"io/fs"
	"path/filepath"
	"slices"
	"strings"
	"syscall"

	"pkgbuild/diag"
	"pkgbuild/internal/base/confine"
	"pkgbuild/internal/store/payload"
	"pkgbuild/lang"
	"pkgbuild/manifest"
)

// content returns what a file or license action delivers, or reports why it cannot.
func (j *job) content(a *manifest.Action, n *note) *payload.File {
	f := j.findPayload(a, n)
	if f == nil {
		return nil
	}
	if err := j.disk.checkDevice(f); err != nil {
		j.problems.Add(confine.Refusal(a.Origin.Position, f.Name, err))
		return nil
	}
	if !n.macros {
		return f
	}
	expanded, err := expandMacros(f, j.recipe.Macros, a.Origin.Position)
	j.problems.Add(err)
	return expanded
}

// findPayload returns the file that an action names, or reports that there is none.
func (j *job) findPayload(a *manifest.Action, n *note) *payload.File {
	if n.file != nil && n.payload == a.Payload {
		return n.file
	}
	if f := j.payloadsByName()[a.Payload]; f != nil { // as after emit ... %(action.hash)
		return f
	}
	wanted := a.Payload
	if wanted == manifest.NoHash {
		wanted = a.Get("path")
	}
	if wanted == "" {
		j.problems.Add(diag.Errorf(a.Origin.Position, "%s %s has no content", a.Type, a.Key()).Hintf(`Add source = "FILE".`))
		return nil
	}
	e := j.area.find(rooted(wanted))
	if e != nil {
		j.disk.noteTaken(e)
		if e.Type == manifest.File {
			return &e.File
		}
	}
	// As pkgsend does, follow links and seek further.
	dirs := j.payloadDirs(a)
	for _, dir := range dirs {
		name := filepath.Join(dir, wanted)
		if f, err := j.disk.stat(name); err == nil {
			return f
		} else if !errors.Is(err, fs.ErrNotExist) && !errors.Is(err, syscall.ENOTDIR) {
			j.problems.Add(missingFile(lang.Path{Name: name, Position: a.Origin.Position}, err))
			return nil
		}
	}
	j.problems.Add(diag.Errorf(a.Origin.Position, "%s %s has no content: %s is not in %s", a.Type, a.Key(), wanted, strings.Join(dirs, " or ")).
		Hintf("%s", j.area.near(wanted, `Stage it in the proto area, or give it source = "FILE" or content = "TEXT". payload_dirs names further folders to look in.`)))
	return nil
}

func (j *job) payloadsByName() map[string]*payload.File {
	if j.payloads == nil {
		j.payloads = map[string]*payload.File{}
		for _, a := range j.actions {
			if n := j.notes[a]; n != nil && a.Type.HasPayload() && n.file != nil && !n.special {
				j.payloads[n.payload] = n.file
			}
		}
	}
	return j.payloads
}

// payloadDirs lists the proto areas and payload_dirs, then the folders of the action's file and of the recipe.
func (j *job) payloadDirs(a *manifest.Action) []string {
	var dirs []string
	for _, proto := range slices.Concat(j.protos, j.recipe.PayloadDirs) {
		dirs = append(dirs, proto.Name)
	}
	for _, file := range []string{a.Origin.File, j.recipe.Position.File} {
		if dir := filepath.Dir(file); !slices.Contains(dirs, dir) {
			dirs = append(dirs, dir)
		}
	}
	return dirs
}
