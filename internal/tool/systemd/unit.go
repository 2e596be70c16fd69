package systemd

import (
	"slices"
	"strings"

	"github.com/coreos/go-systemd/v22/unit"

	"pkgbuild/diag"
)

// setting is one assignment in a unit.
type setting struct {
	name, value string
	at          diag.Position
	read        bool // it has been carried over, or needs no note
}

// settings are those of all sections, in the order written. No two sections share a name that matters here.
type settings []*setting

// parse reads the text of a unit.
func parse(file, text string) (settings, error) {
	lines, starts, err := logicalLines(file, text)
	if err != nil {
		return nil, err
	}
	var all settings
	section := ""
	// The parser gives no positions, so it gets one line at a time.
	for i, line := range lines {
		at := diag.Position{File: file, Line: starts[i]}
		isHeader := strings.HasPrefix(line, "[")
		if isHeader {
			section = line
			line = ""
		}
		options, err := unit.DeserializeOptions(strings.NewReader(section + "\n" + line + "\n"))
		if err != nil || section == "" {
			return nil, diag.Errorf(at, "this line of the unit is neither [Section] nor a Name=value within one").
				Hintf("Correct it. If the file is a template, import the configuration that names its result.")
		}
		for _, option := range options {
			all = append(all, &setting{name: option.Name, value: option.Value, at: at})
		}
	}
	return all, nil
}

// logicalLines drops comments and joins continued lines, as systemd does. It also returns the number of
// the line at which each starts.
func logicalLines(file, text string) (lines []string, starts []int, err error) {
	continued := false
	for i, line := range strings.Split(text, "\n") {
		line = strings.TrimSpace(line)
		if strings.HasPrefix(line, "#") || strings.HasPrefix(line, ";") || line == "" && !continued {
			continue
		}
		if !continued {
			lines = append(lines, "")
			starts = append(starts, i+1)
		}
		backslashes := len(line) - len(strings.TrimRight(line, `\`))
		continued = backslashes%2 == 1
		if continued {
			line = line[:len(line)-1] + " "
		}
		last := len(lines) - 1
		lines[last] += line
		if len(lines[last]) >= unit.SYSTEMD_LINE_MAX {
			return nil, nil, diag.Errorf(diag.Position{File: file, Line: starts[last]}, "the line is longer than %d bytes", unit.SYSTEMD_LINE_MAX-1).
				Hintf("Shorten it for the import, and put the rest into the service block.")
		}
	}
	return lines, starts, nil
}

// list returns the settings with any of the names. An empty value resets the list, as it does for systemd.
func (all settings) list(names ...string) settings {
	var found settings
	for _, s := range all {
		if !slices.Contains(names, s.name) {
			continue
		}
		s.read = true
		if s.value != "" {
			found = append(found, s)
		} else {
			found = slices.DeleteFunc(found, func(earlier *setting) bool { return earlier.name == s.name })
		}
	}
	return found
}

// last returns the setting that counts, or an empty one.
func (all settings) last(names ...string) *setting {
	found := all.list(names...)
	if len(found) == 0 {
		return &setting{}
	}
	return found[len(found)-1]
}

// ignore counts some settings as read, so that no note names them.
func (all settings) ignore(names ...string) { all.list(names...) }

func (s *setting) isTrue() bool {
	return slices.Contains([]string{"1", "yes", "true", "on"}, strings.ToLower(s.value))
}
