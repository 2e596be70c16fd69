package lang

import (
	"pkgbuild/manifest"
	"pkgbuild/mogrify"
)

// appendTransform reads a transform block, and appends it unless it has errors.
func (b *block) appendTransform(list []Transform) []Transform {
	selector := b.selector()
	operations := b.operations()
	afterDepend := b.flag("after_depend", false)
	if operations == nil && !b.hasOperations() {
		b.reportMissing("Add default, set, add, delete, edit, emit, abort or drop.", "the transform does nothing")
	}
	rule, err := mogrify.NewRule(b.position(), selector, operations...)
	b.l.Report(err)
	if err != nil || b.failed || operations == nil {
		return list
	}
	return append(list, Transform{Position: b.position(), Rule: rule, AfterDepend: afterDepend, Inherited: b.inherited})
}

// hasOperations reports whether any is written. It may be switched off, as in drop = var.minimal.
func (b *block) hasOperations() bool {
	for _, name := range []string{"default", "set", "add", "delete", "emit", "abort", "drop"} {
		if b.attributes[name] != nil {
			return true
		}
	}
	return b.children != nil
}

func (b *block) selector() (s mogrify.Selector) {
	for _, str := range b.selection("actions") {
		if str.text == string(mogrify.Package) || oneOf(b, "action type", str, manifest.Types()) {
			s.Types = append(s.Types, manifest.Type(str.text))
		}
	}
	for _, glob := range b.globs(b.selection("paths")) {
		s.Paths = append(s.Paths, glob.Pattern)
	}
	for _, e := range b.pairs("match") {
		s.Match = append(s.Match, mogrify.Match{Attribute: e.key, Pattern: e.values[0]})
	}
	return s
}

func (b *block) operations() (ops []mogrify.Operation) {
	for _, m := range []struct {
		name string
		kind mogrify.OperationKind
	}{{"default", mogrify.OpDefault}, {"set", mogrify.OpSet}, {"add", mogrify.OpAdd}} {
		for _, e := range b.entries(m.name) {
			if b.validAttributeName(e) {
				ops = append(ops, mogrify.Operation{Kind: m.kind, Attribute: e.key, Values: e.values, Position: b.l.Position(e.at)})
			}
		}
	}
	for _, e := range b.entries("delete") {
		for _, pattern := range e.values {
			ops = append(ops, mogrify.Operation{Kind: mogrify.OpDelete, Attribute: e.key, Pattern: pattern, Position: b.l.Position(e.at)})
		}
	}
	for edit := range b.nested() {
		ops = append(ops, mogrify.Operation{
			Kind: mogrify.OpEdit, Attribute: edit.text("attribute"), Pattern: edit.text("pattern"), Replace: edit.text("replace"),
			Position: edit.position(),
		})
	}
	for _, str := range b.stringList("emit") {
		ops = append(ops, mogrify.Operation{Kind: mogrify.OpEmit, Text: str.text, Position: b.l.Position(str.at)})
	}
	if str, ok := b.stringAttr("abort"); ok {
		ops = append(ops, mogrify.Operation{Kind: mogrify.OpExit, Status: 1, Text: str.text, Position: b.l.Position(str.at)})
	}
	if b.flag("drop", false) {
		ops = append(ops, mogrify.Operation{Kind: mogrify.OpDrop, Position: b.l.Position(b.where("drop"))})
	}
	return ops
}
