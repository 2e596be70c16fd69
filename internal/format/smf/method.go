package smf

import (
	"cmp"
	"errors"
	"fmt"
	"path"
	"strings"

	"pkgbuild/internal/base/shellwords"
)

// Command returns the method line that runs a program with exactly these words. svc.startd first expands the
// tokens in a line, which start with "%", and then gives it to the shell.
func Command(words []string) string {
	var quoted []string
	for _, word := range words {
		quoted = append(quoted, strings.ReplaceAll(shellwords.Quote(word), "%", "%%"))
	}
	return strings.Join(quoted, " ")
}

// unknown stands for what only the running system knows. No XML can hold it.
const unknown = "\x00"

// Expand returns the line of a method as the shell gets it, or says why svc.startd would not run it.
func (i Instance) Expand(m Method) (string, error) {
	const maxLine = 1 << 20
	var line strings.Builder
	rest := m.Exec.Value
	for line.Len() < maxLine {
		text, token, _ := strings.Cut(rest, "%")
		line.WriteString(text)
		if token == "" {
			break
		}
		length := 1
		if token[0] == '{' {
			length = strings.IndexByte(token, '}') + 1
			if length == 0 {
				return "", errors.New("%{ has no }")
			}
		}
		value, err := i.token(token[:length], m)
		if err != nil {
			return "", err
		}
		line.WriteString(value)
		rest = token[length:]
	}
	return line.String(), nil
}

func (i Instance) token(token string, m Method) (string, error) {
	switch token {
	case "%":
		return "%", nil
	case "m":
		return m.Name, nil
	case "s":
		return i.FMRI.Service, nil
	case "i":
		return cmp.Or(i.FMRI.Instance, unknown), nil
	case "f", "r":
		return unknown, nil
	}
	if token[0] != '{' {
		return "", fmt.Errorf("%%%s is not a token", strings.ToValidUTF8(token, "?"))
	}
	spec := strings.TrimRight(token[1:len(token)-1], ",:")
	group, name, hasGroup := strings.Cut(spec, "/")
	if !hasGroup {
		group = "application"
		name = spec
	}
	values, found := i.Property(group, name)
	// The restarter and the framework add groups of their own, and an administrator completes a service without instances.
	setElsewhere := strings.Contains(spec, ":properties") || group == "restarter" || group == "general" || i.FMRI.Instance == ""
	switch {
	case found:
		for n, value := range values {
			values[n] = shellwords.Quote(value)
		}
		return strings.Join(values, " "), nil
	case setElsewhere:
		return unknown, nil
	}
	return "", fmt.Errorf("there is no property %.80s", group+"/"+name)
}

// Program returns the first word of an expanded line, or "" if that cannot be told or is no
// program, as with :kill.
func Program(line string) string {
	line = strings.TrimSpace(line)
	if !strings.ContainsAny(line, `'"\`) {
		line = strings.NewReplacer(";", " ", "&", " ", "|", " ", "<", " ", ">", " ").Replace(line)
	}
	words, _ := shellwords.Split(line)
	if len(words) == 0 || strings.HasPrefix(line, ":") || strings.ContainsAny(words[0], "$`*?[=({"+unknown) {
		return ""
	}
	return strings.TrimRight(words[0], ";&")
}

// Candidates returns the absolute paths at which the shell seeks a program, if they can be told.
func (m Method) Candidates(program string) []string {
	dirs := m.Path
	switch {
	case program == "":
		return nil
	case path.IsAbs(program):
		return []string{program}
	case strings.Contains(program, "/"):
		dirs = []string{m.Directory.Value}
	}
	var candidates []string
	for _, dir := range dirs {
		if path.IsAbs(dir) {
			candidates = append(candidates, path.Join(dir, program))
		}
	}
	return candidates
}
