package inventory

import (
	"cmp"
	"encoding/json"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"pkgbuild/internal/format/repoconfig"
	"pkgbuild/internal/ips/search"
)

// indexWidth is the least width that pkg search gives its first column.
const indexWidth = 10

// Table is rows of text under named columns.
type Table struct {
	Columns []string
	Rows    [][]string
}

// MarshalJSON gives an object for each row.
func (t Table) MarshalJSON() ([]byte, error) {
	objects := make([]map[string]string, len(t.Rows))
	for i, row := range t.Rows {
		objects[i] = map[string]string{}
		for n, column := range t.Columns {
			objects[i][column] = row[n]
		}
	}
	return json.Marshal(objects)
}

// Write aligns the columns under a header or, without one, separates them with tabs.
func (t Table) Write(w io.Writer, header bool) error {
	if len(t.Rows) == 0 {
		return nil
	}
	rows := t.Rows
	widths := make([]int, len(t.Columns))
	separator := "\t"
	if header {
		titles := map[string]string{"search.match_type": "index", "search.match": "value"}
		if slices.Contains(t.Columns, "search.match_type") || t.Columns[0] == "pkg.shortfmri" {
			titles["action.name"] = "action"
			titles["pkg.shortfmri"] = "package"
			titles["pkg.publisher"] = "publisher"
		}
		var names []string
		for _, column := range t.Columns {
			names = append(names, strings.ToUpper(cmp.Or(titles[column], column)))
		}
		rows = slices.Concat([][]string{names}, rows)
		separator = " "
		if i := slices.Index(t.Columns, "search.match_type"); i >= 0 {
			widths[i] = indexWidth
		}
		for _, row := range rows {
			for i, cell := range row {
				widths[i] = max(widths[i], utf8.RuneCountInString(cell))
			}
		}
	}
	var out strings.Builder
	for _, row := range rows {
		cells := make([]string, len(row))
		for i, cell := range row {
			cells[i] = fmt.Sprintf("%-*s", widths[i], cell)
			if isSize(t.Columns[i]) {
				cells[i] = fmt.Sprintf("%*s", widths[i], cell)
			}
		}
		out.WriteString(strings.TrimRight(strings.Join(cells, separator), " \t") + "\n")
	}
	_, err := io.WriteString(w, out.String())
	return err
}

func isSize(column string) bool { return column == "pkg.size" || column == "pkg.csize" }

func compareCells(column, a, b string) int {
	if isSize(column) {
		x, _ := strconv.ParseInt(a, 10, 64)
		y, _ := strconv.ParseInt(b, 10, 64)
		return cmp.Compare(x, y)
	}
	return cmp.Compare(a, b)
}

var computedColumns = []string{
	"action.hash", "action.key", "action.name", "action.raw", "pkg.fmri", "pkg.name", "pkg.publisher", "pkg.shortfmri",
	"search.match", "search.match_type",
}

// CheckColumns refuses a name that looks like a computed column and is none.
func CheckColumns(columns []string) error {
	for _, column := range columns {
		if (strings.HasPrefix(column, "action.") || strings.HasPrefix(column, "search.") || column == "") && !slices.Contains(computedColumns, column) {
			return fmt.Errorf("there is no column %q: give an attribute, or one of %s", column, strings.Join(computedColumns, ", "))
		}
	}
	return nil
}

// cell returns an attribute of the hit's action, or a computed column.
func cell(h search.Hit, column string) string {
	f := h.FMRI
	if h.Line != "" || h.Action == nil { // a search leaves the publisher out of FMRIs
		f.Publisher = ""
	}
	switch column {
	case "pkg.name":
		return f.Name
	case "pkg.publisher":
		return h.FMRI.Publisher
	case "pkg.fmri":
		return f.Display()
	case "pkg.shortfmri":
		return f.Short()
	}
	a := h.Action
	switch {
	case a == nil:
		return ""
	case column == "action.name":
		return string(a.Type)
	case column == "action.key":
		column = a.Type.KeyName()
	case column == "action.raw":
		return a.String()
	case column == "action.hash":
		return a.Payload
	case column == "search.match":
		return h.Value()
	case column == "search.match_type":
		return h.Index()
	}
	if values := a.Values(column); len(values) > 1 {
		return repoconfig.FormatList(values)
	}
	return a.Get(column)
}

// tabulate leaves out the rows that would be empty.
func tabulate(hits []search.Hit, columns []string) Table {
	t := Table{Columns: columns}
	for _, h := range hits {
		row := make([]string, len(columns))
		for i, column := range columns {
			row[i] = cell(h, column)
		}
		if slices.ContainsFunc(row, func(text string) bool { return text != "" }) {
			t.Rows = append(t.Rows, row)
		}
	}
	return t
}
