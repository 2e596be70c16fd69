package assemble

import (
	"errors"
	"fmt"
	"io"
	"maps"
	"os"
	"regexp"
	"slices"
	"strings"
	"sync"

	"pkgbuild/diag"
	"pkgbuild/internal/base/wording"
	"pkgbuild/internal/store/payload"
	"pkgbuild/mogrify"
)

const (
	// maxTemplate bounds a file with macros, before and after they are expanded.
	maxTemplate = 32 << 20
	// maxUndefined bounds the errors about one file.
	maxUndefined = 20
)

var errTemplateSize = fmt.Errorf("it is larger than %d MiB, with or without them", maxTemplate>>20)

// macroReference leaves alone a shell's $(command with arguments).
var macroReference = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`\$\([A-Za-z_][\w.-]*\)`) })

// expandMacros returns a text file with the value of each $(MACRO) in its place. The block is at the given position.
func expandMacros(f *payload.File, macros []mogrify.Macro, block diag.Position) (*payload.File, error) {
	refuse := func(err error) error {
		return diag.Errorf(block, "cannot expand the macros in %s: %v", f.Name, err).Hintf("macros = true is for text files.")
	}
	text, err := readTemplate(f)
	if err != nil {
		return nil, refuse(err)
	}
	x := expansion{values: map[string]string{}, done: map[string]string{}}
	for _, m := range macros {
		x.values[m.Name] = m.Value
	}
	var out strings.Builder
	var problems diag.List
	at := diag.Position{File: f.Name}
	if f.Data != nil { // it has no lines on disk to show
		at = block
	}
	for line := range strings.Lines(text) {
		if f.Data == nil {
			at.Line++
		}
		x.undefined = nil
		out.WriteString(x.expand(line))
		if x.size > maxTemplate {
			return nil, refuse(errTemplateSize)
		}
		for _, name := range x.undefined[:min(len(x.undefined), max(0, maxUndefined-len(problems)))] {
			problems.Add(x.undefinedError(name, at))
		}
	}
	stamp := payload.Stamp{Size: int64(out.Len()), Modified: f.Stamp.Modified}
	return &payload.File{Name: f.Name, Data: strings.NewReader(out.String()), Stamp: stamp, Executable: f.Executable}, problems.Err()
}

func readTemplate(f *payload.File) (string, error) {
	if f.Stamp.Size > maxTemplate {
		return "", errTemplateSize
	}
	content := f.Data
	if content == nil {
		opened, err := os.Open(f.Name)
		if err != nil {
			return "", err
		}
		defer opened.Close()
		content = opened
	}
	data, err := io.ReadAll(io.NewSectionReader(content, 0, f.Stamp.Size))
	if slices.Contains(data, 0) {
		return "", errors.New("it is binary, or in UTF-16")
	}
	return string(data), err
}

// expansion replaces macros, whose values may hold others.
type expansion struct {
	values    map[string]string
	done      map[string]string // the values with their own macros expanded
	size      int               // of all that has been put in
	undefined []string
}

func (x *expansion) expand(text string) string {
	return macroReference().ReplaceAllStringFunc(text, func(reference string) string {
		name := reference[len("$(") : len(reference)-len(")")]
		value, defined := x.values[name]
		if !defined {
			x.undefined = append(x.undefined, name)
			return reference
		}
		if _, seen := x.done[name]; !seen {
			x.done[name] = reference // within its own value, a macro stands for itself
			x.done[name] = x.expand(value)
		}
		x.size += len(x.done[name])
		if x.size > maxTemplate {
			return ""
		}
		return x.done[name]
	})
}

func (x *expansion) undefinedError(name string, at diag.Position) error {
	hint := fmt.Sprintf("Define it in the package's macros. To keep the text as it is, define it as itself:\n  macros = { %s = \"$(%[1]s)\" }", name)
	return diag.Errorf(at, "the macro $(%s) is not defined", name).Hintf("%s", wording.Hint(name, slices.Sorted(maps.Keys(x.values)), hint))
}
