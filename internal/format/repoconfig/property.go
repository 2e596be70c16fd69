package repoconfig

import (
	"fmt"
	"slices"
	"strings"

	"pkgbuild/internal/base/shellwords"
)

// Property is one setting of a repository or a publisher.
type Property struct {
	Section, Name string
	Value         string
	List          []string // not nil if the property is a list
	Unset         bool     // it has no value, not even an empty one
}

// Key returns "section/name".
func (p Property) Key() string { return p.Section + "/" + p.Name }

// ParseAssignment reads section/name=value, where a value in parentheses is a list.
func ParseAssignment(s string) (Property, error) {
	key, value, hasValue := strings.Cut(s, "=")
	slash := strings.LastIndexByte(key, '/')
	if !hasValue || slash < 0 {
		return Property{}, fmt.Errorf("%q is not SECTION/PROPERTY=VALUE", s)
	}
	p := Property{Section: key[:slash], Name: key[slash+1:], Value: value}
	if len(value) >= 2 && value[0] == '(' && value[len(value)-1] == ')' {
		var err error
		p.List, err = shellwords.Split(value[1 : len(value)-1])
		if err != nil {
			return Property{}, fmt.Errorf("%s: %w", key, err)
		}
		p.Value = ""
	}
	return p, nil
}

// resolve turns name+=VALUE and name-=VALUE into an assignment of the whole list, given the current
// properties. Anything else it returns as it is.
func (p Property) resolve(properties func() []Property) Property {
	name := strings.TrimRight(p.Name, "+-")
	if len(name) != len(p.Name)-1 {
		return p
	}
	current := properties()
	i := slices.IndexFunc(current, func(q Property) bool { return q.Section == p.Section && q.Name == name && q.List != nil })
	if i < 0 {
		return p
	}
	items := p.List
	if p.Value != "" {
		items = []string{p.Value}
	}
	list := slices.DeleteFunc(current[i].List, func(have string) bool {
		return slices.Contains(items, have) || slices.Contains(items, strings.TrimSuffix(have, "/"))
	})
	if strings.HasSuffix(p.Name, "+") {
		list = append(list, items...)
	}
	return Property{Section: p.Section, Name: name, List: list}
}

// FormatList writes a list as Python does.
func FormatList(list []string) string {
	quoted := make([]string, len(list))
	for i, item := range list {
		quoted[i] = "'" + strings.NewReplacer(`\`, `\\`, `'`, `\'`, "\n", `\n`, "\r", `\r`).Replace(item) + "'"
	}
	return "[" + strings.Join(quoted, ", ") + "]"
}

// ParseList reads a Python list of strings, or the comma-separated words of old repositories.
func ParseList(text string) []string {
	list := []string{}
	if !strings.HasPrefix(text, "[") {
		return append(list, strings.FieldsFunc(text, func(r rune) bool { return r == ',' || r == ' ' })...)
	}
	var item []byte
	var quote byte
	for i := 0; i < len(text); i++ {
		switch c := text[i]; {
		case quote == 0:
			if c == '"' || c == '\'' {
				quote = c
				item = nil
			}
		case c == quote:
			quote = 0
			list = append(list, string(item))
		case c == '\\' && i+1 < len(text):
			i++
			c = text[i]
			if strings.IndexByte("nrt", c) >= 0 {
				c = "\n\r\t"[strings.IndexByte("nrt", c)]
			}
			item = append(item, c)
		default:
			item = append(item, c)
		}
	}
	return list
}
