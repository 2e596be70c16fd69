package accounts

import (
	"fmt"
	"strconv"
	"strings"

	"pkgbuild/internal/ips/conflict"
	"pkgbuild/manifest"
)

// maxColumns is more than any of the files has. The rest of a longer line stays in one piece.
const maxColumns = 10

// table is a file of colon-separated rows, each named by its first column.
type table struct {
	path, original  string
	exists, touched bool
	rows            [][]string     // nil where one was removed
	index           map[string]int // the first row of each name
}

func parseTable(path, text string, exists bool) *table {
	t := &table{path: path, original: text, exists: exists, index: map[string]int{}}
	for line := range strings.Lines(text) {
		row := strings.SplitN(strings.TrimSuffix(line, "\n"), ":", maxColumns)
		if _, seen := t.index[row[0]]; !seen {
			t.index[row[0]] = len(t.rows)
		}
		t.rows = append(t.rows, row)
	}
	return t
}

func (t *table) String() string {
	var text strings.Builder
	for _, row := range t.rows {
		if row != nil {
			text.WriteString(strings.Join(row, ":") + "\n")
		}
	}
	return text.String()
}

func column(row []string, i int) string {
	if i < len(row) {
		return row[i]
	}
	return ""
}

func (t *table) get(name string) []string {
	if i, ok := t.index[name]; ok {
		return t.rows[i]
	}
	return nil
}

// put checks a row and then sets it. Values from a manifest might break out of their columns.
func (t *table) put(row []string) error {
	if !conflict.IsAccountName(row[0]) {
		return fmt.Errorf("%q cannot be the name of an account", row[0])
	}
	for _, value := range row {
		if !conflict.FitsAccountField(value) {
			return fmt.Errorf("%q cannot be written to %s, where a colon ends a field", value, t.path)
		}
	}
	t.set(row)
	return nil
}

func (t *table) set(row []string) {
	t.touched = true
	if i, ok := t.index[row[0]]; ok {
		t.rows[i] = row
		return
	}
	t.index[row[0]] = len(t.rows)
	t.rows = append(t.rows, row)
}

// replace changes a value of one column, in every row that is not a comment.
func (t *table) replace(i int, from, to string) {
	for _, row := range t.rows {
		if i < len(row) && row[i] == from && !isComment(row[0]) {
			row[i] = to
			t.touched = true
		}
	}
}

func isComment(name string) bool { return strings.HasPrefix(name, "#") }

func (t *table) remove(name string) {
	if i, ok := t.index[name]; ok {
		t.rows[i] = nil
		t.touched = true
		delete(t.index, name)
	}
}

func (t *table) id(name string) (int, bool) {
	id, err := strconv.ParseUint(column(t.get(name), idColumn), 10, 32)
	return int(id), err == nil
}

// idFor returns the id that the action gives, else the one the account has, else a free one.
func (t *table) idFor(a *manifest.Action, attribute string) (string, error) {
	if a.Has(attribute) {
		if _, err := strconv.ParseUint(a.Get(attribute), 10, 32); err != nil {
			return "", fmt.Errorf("%s %q is not a number from 0 to 4294967295", attribute, a.Get(attribute))
		}
		return a.Get(attribute), nil
	}
	if id, ok := t.id(a.Key()); ok {
		return strconv.Itoa(id), nil
	}
	taken := map[string]bool{}
	for _, row := range t.rows {
		taken[column(row, idColumn)] = true
	}
	for id := firstFreeID; id <= lastFreeID; id++ {
		if !taken[strconv.Itoa(id)] {
			return strconv.Itoa(id), nil
		}
	}
	return "", fmt.Errorf("%s has no free id from %d to %d; give the action a %s", t.path, firstFreeID, lastFreeID, attribute)
}
