package assemble

import (
	"cmp"
	"slices"
	"strings"

	"pkgbuild/diag"
	"pkgbuild/internal/store/payload"
	"pkgbuild/lang"
	"pkgbuild/manifest"
)

// identity is what an upper layer must share with a lower one to refine its action.
type identity struct {
	kind manifest.Type // Dir for all that have a path
	key  string
}

func identify(a *manifest.Action) identity {
	if a.Type.HasPath() {
		return identity{manifest.Dir, a.Key()}
	}
	return identity{a.Type, a.Key()}
}

// layer puts actions over those gathered so far. One that has the path or key of a single lower
// action refines it; several such, which variants tell apart, each refine a copy.
func (j *job) layer(upper []*manifest.Action, files map[*manifest.Action]*payload.File) {
	if len(upper) == 0 {
		return
	}
	lower := map[identity][]*manifest.Action{}
	for _, a := range upper {
		if a.Type != manifest.Depend {
			lower[identify(a)] = nil
		}
	}
	for _, a := range j.actions {
		if found, wanted := lower[identify(a)]; wanted {
			lower[identify(a)] = append(found, a)
		}
	}
	replaced := map[*manifest.Action]bool{}
	for _, a := range upper {
		n := &note{}
		if below := lower[identify(a)]; len(below) == 1 {
			replaced[below[0]] = true
			j.refine(a, n, below[0], files[a] != nil)
		}
		if f := files[a]; f != nil {
			a.Payload = f.Name
			*n = note{file: f, payload: f.Name}
		}
		j.notes[a] = n
		if a.Type.HasPath() {
			j.disk.noteTaken(j.area.find(a.Key()))
		}
	}
	j.actions = append(slices.DeleteFunc(j.actions, func(a *manifest.Action) bool { return replaced[a] }), upper...)
}

// refine gives a what it leaves unsaid from the action below it.
func (j *job) refine(a *manifest.Action, n *note, below *manifest.Action, ownContent bool) {
	under := j.notes[below]
	if !ownContent {
		n.unusualMode = under.unusualMode
	}
	if a.Type != below.Type {
		if (a.Type == manifest.Dir || below.Type == manifest.Dir) || a.Type == manifest.File && !ownContent && a.Payload == manifest.NoHash {
			j.problems.Add(diag.Errorf(a.Origin.Position, "%s is declared as a %s, but %s has a %s there", a.Key(), a.Type, below.Origin.Position, below.Type).
				Hintf("Declare a %s instead, or exclude the path.", below.Type))
		}
		return
	}
	for _, attr := range below.Attributes() {
		if !a.Has(attr.Name) && (!attr.Tentative || !ownContent) {
			attr.By = cmp.Or(attr.By, &below.Origin)
			a.Put(attr)
		}
	}
	if a.Payload == manifest.NoHash {
		a.Payload = below.Payload
		n.file = under.file
		n.payload = under.payload
		n.shared = under.shared
		n.special = under.special
	}
}

// layerServices adds the manifests and the directories of the service blocks.
func (j *job) layerServices() {
	for _, service := range j.recipe.Services {
		var blocks []lang.Block
		for _, block := range service.Blocks {
			if block.Action.Type.HasPath() {
				blocks = append(blocks, block)
			}
			if block.Content != nil && slices.ContainsFunc(j.actions, func(a *manifest.Action) bool { return identify(a) == identify(block.Action) }) {
				j.problems.Add(diag.Errorf(service.Position, "the service block writes %s, which the package has already", block.Action.Key()).
					Hintf("Remove exec to use that manifest, or leave the file out."))
			}
		}
		j.layerBlocks(blocks)
	}
}

// offerAccounts adds the users and groups of the service blocks, for a later stage to keep or drop. They stay
// out of the layers, since an account that the package creates in another way is to be left as it is.
func (j *job) offerAccounts() {
	for _, service := range j.recipe.Services {
		for _, block := range service.Blocks {
			if !block.Action.Type.HasPath() {
				a := block.Action.Clone()
				j.actions = append(j.actions, a)
				j.notes[a] = &note{}
			}
		}
	}
}

func (j *job) layerBlocks(blocks []lang.Block) {
	var actions, templates []*manifest.Action
	files := map[*manifest.Action]*payload.File{}
	for _, block := range blocks {
		if j.forOtherVariant(block) {
			continue
		}
		a := block.Action.Clone()
		actions = append(actions, a)
		files[a] = j.contentOf(block)
		if block.Macros {
			templates = append(templates, a)
		}
	}
	j.layer(actions, files)
	for _, a := range templates {
		j.notes[a].macros = true
		j.notes[a].shared = false // its other names keep the text as it is
	}
	for _, a := range actions { // a link block may also name a link that no files block took
		if e := j.area.find(a.Key()); a.Type == manifest.Link && !a.Has("target") && e != nil && e.Type == manifest.Link {
			a.Set("target", e.Target)
		}
	}
}

func (j *job) contentOf(block lang.Block) *payload.File {
	switch {
	case block.Content != nil:
		return &payload.File{
			Name: "content:" + block.Action.Key(), Data: strings.NewReader(*block.Content),
			Stamp: payload.Stamp{Size: int64(len(*block.Content))},
		}
	case block.Source != nil:
		f, err := j.disk.stat(block.Source.Name)
		if err != nil {
			j.problems.Add(missingFile(*block.Source, err))
		}
		return f
	}
	return nil
}

// nameThePackage puts pkg.fmri first and the other set actions next, so that every transform
// knows them as %{...}. The recipe's name and version win over those of its manifests. As with
// the classic tools, transforms see no publisher unless a manifest wrote one.
func (j *job) nameThePackage() {
	var sets, others []*manifest.Action
	var written manifest.FMRI
	text := ""
	for _, a := range j.actions {
		switch {
		case a.Type != manifest.Set:
			others = append(others, a)
		case !a.NamesPackage():
			sets = append(sets, a)
		default:
			var err error
			text = a.Get("value")
			written, err = manifest.ParseFMRI(text)
			if err != nil && j.recipe.FMRI.Version.IsZero() {
				j.problems.Add(diag.Errorf(a.Origin.Position, "%v", err).Hintf("Define its macros, or set version in the recipe."))
				return
			}
		}
	}
	f := manifest.FMRI{Publisher: written.Publisher, Name: j.recipe.FMRI.Name, Version: cmp.Or(j.recipe.FMRI.Version, written.Version)}
	if f.Version.IsZero() {
		j.problems.Add(diag.Errorf(j.recipe.Position, "%s has no version", f.Name).Hintf(`Add version = "1.0", or a pkg.fmri to its manifests.`))
	}
	if f != written {
		text = f.String()
	}
	name := manifest.NewSet("pkg.fmri", text)
	name.Origin = manifest.Origin{Position: j.recipe.Position, What: "package block"}
	if j.recipe.VersionBy != nil {
		name.Origin = *j.recipe.VersionBy
	}
	j.actions = slices.Concat([]*manifest.Action{name}, sets, others)
}
