package assemble

import (
	"context"
	"fmt"
	"path"
	"slices"
	"strings"

	"github.com/bmatcuk/doublestar/v4"

	"pkgbuild/diag"
	"pkgbuild/internal/base/wording"
	"pkgbuild/internal/build"
	"pkgbuild/internal/store/bundle"
	"pkgbuild/lang"
	"pkgbuild/manifest"
	"pkgbuild/mogrify"
)

// takeFiles makes an action of each entry that a files block takes.
func (j *job) takeFiles(ctx context.Context) {
	blocks := j.recipe.Files
	what := build.FilesBlock
	if len(blocks) == 0 && len(j.recipe.Manifests) == 0 && len(j.protos) > 0 {
		blocks = []lang.Files{{Position: j.protos[0].Position}}
		what = build.ProtoArea
	}
	taken := map[string]*manifest.Action{}
	for i := range blocks {
		block, source := &blocks[i], j.area
		if block.From != nil {
			var err error
			source, err = j.disk.openStripped(ctx, *block.From, block.Strip)
			if err != nil {
				j.problems.Add(err)
				continue
			}
			j.warnOfLostFiles(block, source)
		} else if len(j.protos) == 0 {
			j.problems.Add(diag.Errorf(block.Position, "the files block has nothing to take from").
				Hintf(`Set proto = "DIR" in the package, or from = "DIR" in the block.`))
			continue
		}
		origin := manifest.Origin{Position: block.Position, What: what}
		if block.Inherited {
			origin.What = build.InheritedFilesBlock
		}
		chosen := j.choose(block, source)
		if len(j.notes) == 0 { // sized at once, for packages of many files
			j.notes = make(map[*manifest.Action]*note, len(chosen))
			taken = make(map[string]*manifest.Action, len(chosen))
		}
		for _, e := range chosen {
			j.take(block, e, taken, origin)
			if source.hasUnusualMode(e) {
				j.notes[taken[placed(block, e)]].unusualMode = &e.Mode
			}
		}
	}
}

// warnOfLostFiles names what lies beside an archive's top folder, unless the block takes only some files anyway.
func (j *job) warnOfLostFiles(block *lang.Files, source *tree) {
	if source.lost != nil && block.Include == nil {
		j.warnings.Add(diag.Warningf(block.Position, "strip leaves out %s of %s, such as %s", wording.Count(len(source.lost), "file"), block.From.Name, source.lost[0]).
			Hintf(`Take them with another files block. If they are not wanted, add include = "**".`))
	}
}

// choose returns the entries that the block's globs select, as they lie in the tree.
func (j *job) choose(block *lang.Files, source *tree) []*bundle.Entry {
	chosen := placeable(block, source)
	excludes := asMeant(block, block.Exclude, source)
	if len(block.Include) > 0 {
		chosen = nil
		for _, glob := range asMeant(block, block.Include, source) {
			matches := matching(block, glob, source)
			elsewhere := func(t *tree) bool { return block.From == nil && matching(block, glob, t) != nil }
			chosen = append(chosen, matches...)
			if matches == nil && !slices.ContainsFunc(j.variantTrees, elsewhere) {
				j.problems.Add(matchesNothing(block, glob, source))
			}
		}
		chosen = newTree(chosen).entries
	}
	j.disk.noteTaken(chosen...) // what is excluded by name has not been forgotten
	if len(block.Exclude) == 0 {
		return chosen
	}
	return slices.DeleteFunc(slices.Clone(chosen), func(e *bundle.Entry) bool {
		name := placed(block, e)
		i := indexOfMatch(excludes, name)
		if i >= 0 {
			by := manifest.Origin{Position: block.Exclude[i].Position, What: "exclude"}
			j.excluded = append(j.excluded, mogrify.Dropped{Action: manifest.NewAction(e.Type, "path", name), By: by})
		}
		return i >= 0
	})
}

var escapeBrackets = strings.NewReplacer("[", `\[`, "]", `\]`, "{", `\{`, "}", `\}`)

// asMeant takes the brackets of a glob literally if the tree has a name that is spelt so, as web
// frameworks have pages/[id].js.
func asMeant(block *lang.Files, globs []lang.Glob, source *tree) []lang.Glob {
	meant := slices.Clone(globs)
	for i, glob := range globs {
		if strings.ContainsAny(glob.Pattern, "[{") && !strings.Contains(glob.Pattern, `\`) {
			glob.Pattern = escapeBrackets.Replace(glob.Pattern)
			if matching(block, glob, source) != nil {
				meant[i] = glob
			}
		}
	}
	return meant
}

// placeable returns the entries of the tree, and its root if that becomes a directory.
func placeable(block *lang.Files, source *tree) []*bundle.Entry {
	if block.To == "" {
		return source.entries
	}
	return append([]*bundle.Entry{{Type: manifest.Dir}}, source.entries...)
}

func matching(block *lang.Files, glob lang.Glob, source *tree) (matches []*bundle.Entry) {
	candidates := placeable(block, source)
	if block.To == "" {
		candidates = source.candidates(glob.Pattern)
	}
	for _, e := range candidates {
		if doublestar.MatchUnvalidated(glob.Pattern, placed(block, e)) {
			matches = append(matches, e)
		}
	}
	return matches
}

func indexOfMatch(globs []lang.Glob, name string) int {
	return slices.IndexFunc(globs, func(g lang.Glob) bool { return doublestar.MatchUnvalidated(g.Pattern, name) })
}

// placed returns the entry's path in the package.
func placed(block *lang.Files, e *bundle.Entry) string {
	if block.To == "" {
		return e.Path
	}
	return path.Join(block.To, e.Path)
}

func matchesNothing(block *lang.Files, glob lang.Glob, source *tree) error {
	hint := "A glob is matched against the whole path in the package; ** crosses folders."
	if len(source.entries) == 0 {
		hint = "The tree is empty. Stage the files first."
	} else {
		hint += " One such path is " + placed(block, source.entries[len(source.entries)-1]) + "."
	}
	if block.To == "" {
		hint = source.near(glob.Pattern, hint)
	} else if under := (lang.Glob{Pattern: block.To + "/" + glob.Pattern}); matching(block, under, source) != nil {
		hint = fmt.Sprintf("A glob is matched against the whole path in the package. Write %q.", under.Pattern)
	}
	return diag.Errorf(glob.Position, "include %q matches nothing", glob.Pattern).Hintf("%s", hint)
}

func (j *job) take(block *lang.Files, e *bundle.Entry, taken map[string]*manifest.Action, origin manifest.Origin) {
	name := placed(block, e)
	a := taken[name]
	switch {
	case a == nil:
		a = j.fromEntry(name, e, origin)
		j.notes[a].scanned = true
		j.actions = append(j.actions, a)
		taken[name] = a
	case (a.Type != manifest.Dir || e.Type != manifest.Dir) && j.notes[a].file != &e.File:
		j.problems.Add(diag.Errorf(block.Position, "%s comes from both %s and %s", name, j.notes[a].file.Name, e.File.Name).
			Hintf("Exclude it from one of the files blocks."))
	}
	for _, attr := range block.Attributes {
		if a.Type != manifest.Link || attr.Name != "owner" && attr.Name != "group" {
			a.Put(attr)
		}
	}
	if a.Type == manifest.File && block.Mode != nil {
		a.Put(*block.Mode)
	} else if a.Type == manifest.Dir && block.DirMode != nil {
		a.Put(*block.DirMode)
	}
}

// fromEntry returns the action for an entry, with the owner, group and mode it will get unless
// something says otherwise.
func (j *job) fromEntry(name string, e *bundle.Entry, origin manifest.Origin) *manifest.Action {
	a := &manifest.Action{Type: e.Type, Origin: origin}
	n := &note{file: &e.File, payload: e.Path, shared: e.Shared, special: e.Type == manifest.Unknown}
	j.notes[a] = n
	if n.special { // a transform may still drop it
		a.Type = manifest.File
	}
	if a.Type == manifest.File {
		a.Payload = e.Path
		a.Grow(6) // with room for its hash and size
	}
	a.Set("path", name)
	if a.Type == manifest.Link {
		a.Set("target", e.Target)
	}
	for _, attr := range j.ownership(a, n.file) {
		attr.Tentative = true
		a.Put(attr)
	}
	return a
}
