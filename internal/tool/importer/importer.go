// Package importer turns manifests and transform files into a recipe.
//
// After its transforms, each package of the recipe has the actions that pkgmogrify gives for its
// manifest together with the files that are not manifests, but for the owners, groups and modes that
// a build gives anyway. What no block can say is emitted by a
// transform, or else its file stays referenced. Nothing is written here.
package importer

import (
	"cmp"
	"path/filepath"
	"slices"
	"strings"

	"pkgbuild/diag"
	"pkgbuild/internal/format/hcltext"
	"pkgbuild/internal/tool/nfpm"
	"pkgbuild/manifest"
	"pkgbuild/mogrify"
)

// Options are the settings of an import.
type Options struct {
	Macros      []mogrify.Macro
	IncludeDirs []string
	Dir         string // where the recipe will be
	Proto       string // the staged tree
	Publisher   string // for the packages that name none
}

// Result is a recipe, and what its user should know.
type Result struct {
	Recipe     []byte
	Packages   []string // their names
	Referenced []string // the files that the recipe still needs
	Unset      []string // variables, for the macros that were not defined
	Warnings   diag.List
}

// Import converts the files, which are in the order that pkgmogrify would be given them. Each that
// sets pkg.fmri is a package, and the others apply to every package. A YAML file goes to package nfpm.
func Import(files []string, opts Options) (*Result, error) {
	if slices.ContainsFunc(files, nfpm.IsConfig) {
		return importConfig(files, opts)
	}
	macros := newMacros(opts.Macros)
	inputs, err := readInputs(files, opts, macros)
	if err != nil {
		return nil, err
	}
	trimmer, err := newTrimmer(opts.Proto, macros, inputs)
	if err != nil {
		return nil, err
	}
	// The first run only counts how often each macro is used, which decides if it is a variable.
	trial := &writer{Options: opts, macros: macros, inputs: inputs, trimmer: trimmer}
	trial.write()
	macros.nameVariables()
	w := &writer{Options: opts, macros: macros, inputs: inputs, trimmer: trimmer}
	w.write()
	w.Warnings = w.Warnings.Sorted()
	return &w.Result, nil
}

func importConfig(files []string, opts Options) (*Result, error) {
	if len(files) > 1 {
		return nil, diag.Errorf(diag.Position{}, "a configuration of nfpm or GoReleaser cannot be imported with other files").
			Hintf("Import each by itself.")
	}
	defaults := map[string]string{}
	for _, macro := range opts.Macros {
		defaults[macro.Name] = macro.Value
	}
	result, err := nfpm.Import(files[0], nfpm.Options{Dir: opts.Dir, Publisher: opts.Publisher, Defaults: defaults})
	if err != nil {
		return nil, err
	}
	return &Result{Recipe: result.Recipe, Packages: result.Packages, Unset: result.Unset, Warnings: result.Warnings}, nil
}

type writer struct {
	Options
	Result
	macros  *macros
	inputs  []*input
	trimmer *trimmer
}

func (w *writer) write() {
	manifests := slices.DeleteFunc(slices.Clone(w.inputs), func(in *input) bool { return in.fmri == nil })
	if i := slices.IndexFunc(w.inputs, func(in *input) bool { return in.actions != nil }); len(manifests) == 0 && i >= 0 {
		manifests = w.inputs[i : i+1]
	}
	shared := w.sharedTransforms(manifests)
	publisher := w.Publisher
	if len(manifests) > 0 {
		publisher = cmp.Or(publisher, w.identify(manifests[0]).publisher)
	}
	var packages []*hcltext.Body
	for _, m := range manifests {
		own := slices.DeleteFunc(slices.Clone(w.inputs[:shared]), func(in *input) bool { return in != m && in.fmri != nil })
		packages = append(packages, w.pkg(m, own, w.inputs[shared:], publisher))
	}
	var transforms []func(*hcltext.Body)
	for _, in := range w.inputs[shared:] {
		transforms = append(transforms, w.transforms(in))
	}

	var file, project hcltext.Body
	if len(manifests) > 0 {
		file.Comment(manifests[0].header()...)
		file.Gap()
		project.Set("publisher", w.macros.quote(cmp.Or(publisher, "local")))
		file.Block("project", &project)
	}
	w.writeVariables(&file)
	for i, body := range packages {
		file.Gap()
		file.Block("package "+hcltext.Quote(w.Packages[i]), body)
	}
	for _, add := range transforms {
		add(&file)
	}
	w.Recipe = file.Bytes()
}

// sharedTransforms returns the index from which the rules of the inputs can be the project's.
// Those run last, so they must follow every manifest and every file that stays referenced.
func (w *writer) sharedTransforms(manifests []*input) int {
	for i, in := range slices.Backward(w.inputs) {
		if in.obstacle == nil && !slices.Contains(manifests, in) {
			continue
		}
		if len(manifests) > 0 {
			return i + 1
		}
		w.Warnings.Add(diag.Warningf(in.obstacle.Position, "%s, so %s and the files before it are left out", in.obstacle.Summary, in.name).
			Hintf("Name them in the mogrify attribute of each package."))
		return i + 1
	}
	return 0
}

// identity is the parts of a package's FMRI, which may hold macros.
type identity struct{ publisher, name, version string }

func (w *writer) identify(in *input) (id identity) {
	if in.fmri == nil {
		stem, _, _ := strings.Cut(filepath.Base(in.name), ".")
		if manifest.CheckName(stem) != nil {
			stem = "imported"
		}
		return identity{name: stem}
	}
	text := in.fmri.Get("value")
	if f, err := manifest.ParseFMRI(w.macros.expand(text)); err == nil {
		id = identity{f.Publisher, f.Name, strings.TrimSuffix(f.Version.String(), ":"+f.Version.Timestamp())}
		if _, version, _ := strings.Cut(text, "@"); f.Version.Timestamp() == "" && version != "" {
			id.version = version
		}
		return id
	}
	id.name, id.version, _ = strings.Cut(strings.TrimPrefix(text, "pkg:"), "@")
	if rest, ok := strings.CutPrefix(id.name, "//"); ok {
		id.publisher, id.name, _ = strings.Cut(rest, "/")
	}
	id.name = w.macros.expand(strings.TrimPrefix(id.name, "/"))
	return id
}

// pkg returns the body of m's package. The inputs in own give it their actions and rules, and
// those in shared their actions.
func (w *writer) pkg(m *input, own, shared []*input, publisher string) *hcltext.Body {
	body := &hcltext.Body{}
	id := w.identify(m)
	w.Packages = append(w.Packages, id.name)
	if hasMacro(id.name) {
		body.Set("name", w.macros.quote(id.name))
	}
	if id.version == "" {
		id.version = "0.1.0"
		w.Warnings.Add(diag.Warningf(diag.Position{File: m.name}, "no pkg.fmri gives a version, so the package is %s@%s", id.name, id.version).
			Hintf("Correct it in the recipe."))
	}
	// Quoting counts a use. With this second one, a macro in the version always becomes a variable.
	w.macros.quote(id.version)
	body.Set("version", w.macros.quote(id.version))
	if id.publisher != "" && id.publisher != publisher {
		body.Set("publisher", w.macros.quote(id.publisher))
	}

	kept, converted := splitReferenced(own)
	var actions []*manifest.Action
	for _, in := range slices.Concat(converted, shared) {
		actions = append(actions, slices.DeleteFunc(slices.Clone(in.actions), func(a *manifest.Action) bool { return a == m.fmri })...)
	}
	hasPayloads := slices.ContainsFunc(slices.Concat(own, shared), (*input).hasPayloads)
	actions = w.metadata(body, actions)
	if hasPayloads {
		body.Gap()
		body.Set("proto", hcltext.Path(w.Dir, w.Proto))
	}
	hasManifests := w.references(body, kept, m)
	if hasPayloads && !hasManifests {
		var files hcltext.Body
		files.Set("exclude", hcltext.List(`"**"`))
		body.Comment("Only what is listed is delivered. Remove this to take the whole proto area.")
		body.Block("files", &files)
		body.Gap()
	}
	w.actions(body, actions)
	for _, in := range converted {
		w.transforms(in)(body)
	}
	return body
}

// splitReferenced keeps the files that cannot be converted. Referenced rules run before those of
// a recipe, so it also keeps the files with rules that come before one.
func splitReferenced(inputs []*input) (kept, converted []*input) {
	last := -1
	for i, in := range inputs {
		if in.obstacle != nil && in.rules != nil {
			last = i
		}
	}
	for i, in := range inputs {
		if in.obstacle != nil || i < last && in.rules != nil {
			kept = append(kept, in)
		} else {
			converted = append(converted, in)
		}
	}
	return kept, converted
}

// references names the files that are kept, and reports whether any is under manifests.
func (w *writer) references(body *hcltext.Body, kept []*input, m *input) bool {
	if kept == nil {
		return false
	}
	var manifests, transforms, macros, dirs []string
	upTo := slices.Index(kept, m) // manifests are read first, so what came before it is one too
	for i, in := range kept {
		if in.obstacle != nil {
			body.Comment(filepath.Base(in.obstacle.Position.String()) + ": " + in.obstacle.Summary + ".")
			w.Warnings.Add(diag.Warningf(in.obstacle.Position, "%s", in.obstacle.Summary).
				Hintf("The recipe refers to %s, and to the files with rules before it. Keep them.", in.name))
		}
		if !slices.Contains(w.Referenced, in.name) {
			w.Referenced = append(w.Referenced, in.name)
		}
		path := hcltext.Path(w.Dir, in.name)
		if i <= upTo {
			manifests = append(manifests, path)
		} else {
			transforms = append(transforms, path)
		}
	}
	for _, dir := range append([]string{"."}, w.IncludeDirs...) {
		if path := hcltext.Path(w.Dir, dir); path != `"."` {
			dirs = append(dirs, path)
		}
	}
	for _, name := range w.macros.names() {
		macros = append(macros, hcltext.Key(hcltext.Quote(name))+" = "+w.macros.definition(name))
	}
	if manifests != nil {
		body.Set("manifests", hcltext.List(manifests...))
	}
	if transforms != nil {
		body.Set("mogrify", hcltext.List(transforms...))
	}
	if dirs != nil {
		body.Set("include_dirs", hcltext.List(dirs...))
	}
	if macros != nil {
		body.Set("macros", hcltext.Map(macros...))
	}
	return manifests != nil
}
