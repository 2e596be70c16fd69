package nfpm

import (
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"go.yaml.in/yaml/v3"

	"pkgbuild/diag"
	"pkgbuild/internal/base/wording"
)

// document is a YAML file. It remembers which settings have been read, so that the others can be named.
type document struct {
	file     string
	read     map[string]bool // by path; true if all below it counts as read too
	problems diag.List
}

// setting is a value in a document. It has no node if it is absent or null.
type setting struct {
	doc  *document
	node *yaml.Node
	key  string
	path string // such as nfpms[0].contents[2].src
	at   diag.Position
}

var yamlError = regexp.MustCompile(`line (\d+): (.*)`)

// parse returns the top of a document.
func parse(file, text string) (setting, error) {
	var root yaml.Node
	err := yaml.Unmarshal([]byte(text), &root)
	if err == nil {
		// Decoding refuses keys that are given twice, and aliases that loop or multiply without bound.
		err = root.Decode(new(any))
	}
	at := diag.Position{File: file}
	if err != nil {
		return setting{}, explainSyntax(file, text, err)
	}
	if len(root.Content) == 0 || root.Content[0].Kind != yaml.MappingNode {
		return setting{}, diag.Errorf(at, "this is not a configuration of nfpm or GoReleaser").Hintf("One is a YAML map, with name or nfpms in it.")
	}
	return setting{doc: &document{file: file, read: map[string]bool{}}, node: root.Content[0], at: at}, nil
}

// explainSyntax turns an error of the YAML library into one with a line and a hint.
func explainSyntax(file, text string, err error) error {
	at := diag.Position{File: file}
	cause := strings.TrimPrefix(err.Error(), "yaml: ")
	before, _, hasTemplate := strings.Cut(text, ": {{")
	switch match := yamlError.FindStringSubmatch(cause); {
	case match != nil:
		at.Line, _ = strconv.Atoi(match[1])
		cause = match[2]
	case hasTemplate && strings.HasPrefix(cause, "invalid map key"):
		at.Line = 1 + strings.Count(before, "\n")
		cause = "a value starts with {{"
	case failsInFirstLine(text):
		at.Line = 1
	}
	hint := "Indent with spaces, and put a value that starts with {{ or has a colon in quotes."
	lines := strings.Split(text, "\n")
	fence := slices.IndexFunc(lines, func(line string) bool { return strings.HasPrefix(line, "```") })
	if fence >= 0 {
		at.Line = fence + 1
		hint = "Remove the lines of backticks, which belong to Markdown."
	}
	// After a colon and a non-breaking space the library reads on, and stumbles only in the next line.
	for n := min(at.Line, len(lines)); n >= max(at.Line-1, 1); n-- {
		if pasted := wording.PastedHint(lines[n-1]); pasted != "" {
			at.Line = n
			hint = pasted
			break
		}
	}
	return diag.Errorf(at, "this is not valid YAML: %s", cause).Hintf("%s", hint)
}

// failsInFirstLine is for an error without a line. The library gives none for the first, but does once that has moved down.
func failsInFirstLine(text string) bool {
	err := yaml.Unmarshal([]byte("\n"+text), new(yaml.Node))
	return err != nil && yamlError.MatchString(err.Error())
}

func (s setting) isSet() bool { return s.node != nil }

func (s setting) errorf(hint, format string, args ...any) {
	s.doc.problems.Add(diag.Errorf(s.at, format, args...).Hintf("%s", hint))
}

func withoutAlias(node *yaml.Node) *yaml.Node {
	for node.Kind == yaml.AliasNode {
		node = node.Alias
	}
	return node
}

func (s setting) child(key, path string, place, node *yaml.Node) setting {
	node = withoutAlias(node)
	if node.Tag == "!!null" {
		node = nil
	}
	return setting{doc: s.doc, node: node, key: key, path: path, at: diag.Position{File: s.doc.file, Line: place.Line, Column: place.Column}}
}

// fields returns the settings in a map, with those that it merges in. None counts as read.
func (s setting) fields() []setting {
	if !s.isSet() {
		return nil
	}
	if s.node.Kind != yaml.MappingNode {
		s.errorf("Write its settings as indented lines of name: value.", "%s is not a map", s.key)
		return nil
	}
	var fields []setting
	seen := map[string]bool{}
	for pair := range slices.Chunk(mergedPairs(s.node), 2) {
		key := withoutAlias(pair[0]).Value
		if !seen[key] {
			fields = append(fields, s.child(key, strings.TrimPrefix(s.path+"."+key, "."), pair[0], pair[1]))
		}
		seen[key] = true
	}
	return fields
}

// mergedPairs returns the keys and values of a map, followed by those of the maps that << names.
func mergedPairs(node *yaml.Node) []*yaml.Node {
	var own, merged []*yaml.Node
	for pair := range slices.Chunk(node.Content, 2) {
		if pair[0].Tag != "!!merge" {
			own = append(own, pair...)
			continue
		}
		sources := []*yaml.Node{withoutAlias(pair[1])}
		if sources[0].Kind == yaml.SequenceNode {
			sources = sources[0].Content
		}
		for _, source := range sources {
			source = withoutAlias(source)
			if source.Kind == yaml.MappingNode {
				merged = append(merged, mergedPairs(source)...)
			}
		}
	}
	return append(own, merged...)
}

// get returns the first of the named settings that is there, and counts it as read.
func (s setting) get(keys ...string) setting {
	fields := s.fields()
	for _, key := range keys {
		i := slices.IndexFunc(fields, func(f setting) bool { return f.key == key && f.isSet() })
		if i < 0 {
			continue
		}
		if _, seen := s.doc.read[fields[i].path]; !seen {
			s.doc.read[fields[i].path] = false
		}
		return fields[i]
	}
	return setting{doc: s.doc, key: keys[0], at: s.at}
}

// dismiss counts all of a setting as read, for when a note has dealt with it.
func (s setting) dismiss() {
	if s.isSet() {
		s.doc.read[s.path] = true
	}
}

// ignore counts some settings as read, since they mean nothing to a recipe and are not worth a note.
func (s setting) ignore(keys ...string) {
	for _, key := range keys {
		s.get(key).dismiss()
	}
}

// items returns the elements of a list. Any other value is a list of one.
func (s setting) items() []setting {
	if !s.isSet() {
		return nil
	}
	if s.node.Kind != yaml.SequenceNode {
		return []setting{s}
	}
	var items []setting
	for i, node := range s.node.Content {
		if item := s.child(s.key, fmt.Sprintf("%s[%d]", s.path, i), node, node); item.isSet() {
			items = append(items, item)
		}
	}
	return items
}

// String returns a value as it is written, so that 1.10 stays 1.10. An absent one is empty.
func (s setting) String() string {
	switch {
	case !s.isSet():
		return ""
	case s.node.Kind != yaml.ScalarNode:
		s.errorf("Write it on one line, or in quotes.", "%s is not a single value", s.key)
		return ""
	case strings.Contains(s.node.Value, marker):
		s.errorf("Remove it.", "%s has a NUL character", s.key)
		return ""
	}
	return s.node.Value
}

func (s setting) strings() (list []string) {
	for _, item := range s.items() {
		list = append(list, item.String())
	}
	return list
}

func (s setting) isTrue() bool {
	return slices.Contains([]string{"true", "yes", "on"}, strings.ToLower(s.String()))
}

// unread returns the settings below s that nothing has asked for.
func (s setting) unread() (found []setting) {
	for _, item := range s.items() {
		if item.node.Kind != yaml.MappingNode || s.doc.read[item.path] {
			continue
		}
		for _, f := range item.fields() {
			whole, seen := s.doc.read[f.path]
			switch {
			case !f.isSet() || whole:
			case seen:
				found = append(found, f.unread()...)
			default:
				found = append(found, f)
			}
		}
	}
	return found
}
