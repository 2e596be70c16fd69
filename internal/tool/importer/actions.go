package importer

import (
	"path"
	"path/filepath"
	"slices"
	"strings"

	"pkgbuild/diag"
	"pkgbuild/internal/format/actionblock"
	"pkgbuild/internal/format/hcltext"
	"pkgbuild/manifest"
)

func isPlainSet(a *manifest.Action) bool {
	return a.Type == manifest.Set && len(a.Attributes()) == 2 && a.Has("name") && a.Has("value")
}

// hasBlock reports whether a block would give exactly this action. A value with an undefined macro
// cannot be checked, and is taken to be valid.
func hasBlock(a *manifest.Action) bool {
	if actionblock.Attributes(a.Type) == nil {
		return false
	}
	label := a.Values(actionblock.Label(a.Type))
	modes := a.Values("mode")
	switch {
	case len(label) != 1 || label[0] == "" || a.Has("path") != a.Type.HasPath():
		return false
	case a.Type.HasPath() && (path.Clean(label[0]) != label[0] || label[0] == "." || !filepath.IsLocal(label[0])):
		return false
	case len(modes) > 1 || len(modes) == 1 && !actionblock.ValidMode(modes[0]) && !hasMacro(modes[0]):
		return false
	case a.Type == manifest.License:
		return a.Payload != manifest.NoHash
	case a.Type == manifest.Depend:
		return a.Validate() == nil || len(a.Values("fmri")) == 1 && hasMacro(a.Get("fmri")+a.Get("predicate"))
	}
	return true
}

// canEmit reports whether an emit operation would give exactly this action.
func canEmit(a *manifest.Action) bool {
	text := a.String()
	return a.CheckPrintable() == nil && !strings.Contains(text, "%(") && !strings.Contains(text, "%{") && !strings.Contains(text, "%<")
}

// metadata writes the set actions that attributes of a package can say, and returns all others.
func (w *writer) metadata(body *hcltext.Body, actions []*manifest.Action) []*manifest.Action {
	sets := map[string][]string{}
	var order []string
	actions = slices.DeleteFunc(actions, func(a *manifest.Action) bool {
		name := a.Get("name")
		if !isPlainSet(a) || sets[name] != nil || name == "pkg.fmri" {
			return false
		}
		sets[name] = a.Values("value")
		order = append(order, name)
		return true
	})
	for _, m := range actionblock.PackageMetadata() {
		values := sets[m.Name]
		if m.Attribute == "classification" {
			values = w.classes(values)
		} else if len(values) > 1 {
			continue
		}
		if values != nil {
			body.Set(m.Attribute, w.macros.strings(values))
			delete(sets, m.Name)
		}
	}
	if slices.Equal(sets["pkg.obsolete"], []string{"true"}) {
		body.Set("obsolete", "true")
		delete(sets, "pkg.obsolete")
	}
	var items []string
	for _, name := range order {
		if sets[name] != nil {
			items = append(items, w.macros.item(name, sets[name]...))
		}
	}
	if items != nil {
		body.Gap()
		body.Set("attributes", hcltext.Map(items...))
	}
	return actions
}

// classes returns classifications as a recipe writes them, or nil if it would change one.
func (w *writer) classes(values []string) (classes []string) {
	for _, value := range values {
		value = w.macros.expand(value)
		short, ok := strings.CutPrefix(value, actionblock.ClassificationScheme)
		switch {
		case !strings.Contains(value, ":"):
			return nil
		case !ok || strings.Contains(short, ":"):
			short = value
		}
		classes = append(classes, short)
	}
	return classes
}

func (w *writer) actions(body *hcltext.Body, actions []*manifest.Action) {
	var emitted []string
	for _, a := range actions {
		switch {
		case a.Type == manifest.Signature:
			w.Warnings.Add(diag.Warningf(a.Origin.Position, "the signature is left out").Hintf("Add a signing block to sign what the recipe builds."))
		case hasBlock(w.macros.expandAction(a)):
			body.Comment(w.inputs[0].comments.above(a.Origin.Position)...)
			w.action(body, w.trimmer.trim(a))
		default:
			emitted = append(emitted, w.macros.quote(w.macros.expandAction(a).String()))
		}
	}
	if emitted != nil {
		var transform hcltext.Body
		transform.Set("actions", hcltext.List(`"set"`))
		transform.Set("match", hcltext.Map(`name = "pkg\\.fmri$"`))
		transform.Set("emit", hcltext.List(emitted...))
		body.Comment("Actions that have no block.")
		body.Block("transform", &transform)
	}
}

func (w *writer) action(body *hcltext.Body, a *manifest.Action) {
	var block hcltext.Body
	labelName := actionblock.Label(a.Type)
	label := a.Get(labelName)
	if quoted := w.macros.quote(label); quoted != hcltext.Quote(w.macros.expand(label)) {
		block.Set(labelName, quoted)
	}
	if a.Payload != "" && a.Payload != manifest.NoHash {
		w.payload(&block, a)
	}
	own := actionblock.Attributes(a.Type)
	for _, name := range own[1:] {
		if a.Has(name) {
			block.Set(actionblock.Spelling(name), w.macros.strings(a.Values(name)))
		}
	}
	var others []string
	for _, attr := range a.Attributes() {
		if !slices.Contains(own, attr.Name) {
			others = append(others, w.macros.item(attr.Name, attr.Values...))
		}
	}
	if others != nil {
		block.Set("attributes", hcltext.Map(others...))
	}
	body.Block(string(a.Type)+" "+hcltext.Quote(w.macros.expand(label)), &block)
}

// payload writes the action's payload as it is. If it names a file beside the manifest, where a
// build would not look, it becomes a source instead.
func (w *writer) payload(block *hcltext.Body, a *manifest.Action) {
	name := w.macros.expand(a.Payload)
	beside := filepath.Join(filepath.Dir(a.Origin.File), name)
	if isFile(beside) && !isFile(filepath.Join(w.Proto, name)) && hcltext.Path(w.Dir, beside) != hcltext.Quote(name) {
		block.Set("source", hcltext.Path(w.Dir, beside))
	} else {
		block.Set("payload", w.macros.quote(a.Payload))
	}
}
