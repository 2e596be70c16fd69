package query

import (
	"bufio"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"strings"
	"unicode/utf8"

	"pkgbuild/internal/format/repoconfig"
)

// Format is a way to print a table. It is a pflag.Value.
type Format string

// The formats.
const (
	Columns       Format = "default"
	TSV           Format = "tsv"
	JSON          Format = "json"
	JSONFormatted Format = "json-formatted"
)

func (f *Format) String() string { return string(*f) }

// Type names the value in help.
func (*Format) Type() string { return "FORMAT" }

// Set checks the name of a format.
func (f *Format) Set(name string) error {
	switch Format(name) {
	case Columns, TSV, JSON, JSONFormatted:
		*f = Format(name)
		return nil
	}
	return errors.New("use default, tsv, json or json-formatted")
}

// Style says how to print.
type Style struct {
	Format   Format
	NoHeader bool
}

func (s Style) isJSON() bool { return s.Format == JSON || s.Format == JSONFormatted }

// Cell is a value in a table. Only its Value, List and Unset count.
type Cell = repoconfig.Property

// Column heads a table. Its name, in lower case, is the key in JSON.
type Column struct {
	Name  string
	Width int // at least
}

// Texts returns a row of plain values.
func Texts(values ...string) []Cell {
	row := make([]Cell, len(values))
	for i, value := range values {
		row[i].Value = value
	}
	return row
}

// WriteTable prints rows of values, which except in JSON are escaped as for a shell.
func (s Style) WriteTable(w io.Writer, columns []Column, rows [][]Cell) error {
	if s.isJSON() {
		objects := make([]object, len(rows))
		for i, row := range rows {
			objects[i] = object{}
			for j, cell := range row {
				objects[i][strings.ToLower(columns[j].Name)] = jsonOf(cell)
			}
		}
		return s.writeJSON(w, objects)
	}
	lines := make([][]string, len(rows))
	for i, row := range rows {
		for j, cell := range row {
			lines[i] = append(lines[i], textOf(cell))
			columns[j].Width = max(columns[j].Width, utf8.RuneCountInString(lines[i][j]))
		}
	}
	return s.writeLines(w, columns, lines)
}

func (s Style) writeLines(w io.Writer, columns []Column, lines [][]string) error {
	out := bufio.NewWriter(w)
	writeLine := func(cells []string) {
		for i, cell := range cells {
			switch {
			case i == len(cells)-1:
				fmt.Fprintln(out, cell)
			case s.Format == TSV:
				fmt.Fprint(out, cell, "\t")
			default:
				fmt.Fprintf(out, "%-*s ", max(columns[i].Width, len(columns[i].Name)), cell)
			}
		}
	}
	if !s.NoHeader {
		var names []string
		for _, column := range columns {
			names = append(names, column.Name)
		}
		writeLine(names)
	}
	for _, cells := range lines {
		writeLine(cells)
	}
	return out.Flush()
}

// object is a JSON object whose values are of several types.
type object map[string]any

func (s Style) writeJSON(w io.Writer, objects []object) error {
	encoder := json.NewEncoder(w)
	encoder.SetEscapeHTML(false)
	if s.Format == JSONFormatted {
		encoder.SetIndent("", "  ")
	}
	return encoder.Encode(objects)
}

// unset is what pkgrepo prints in JSON for no value.
const unset = "None"

func jsonOf(c Cell) any {
	switch {
	case c.Unset:
		return unset
	case c.List != nil:
		return c.List
	}
	return c.Value
}

func textOf(c Cell) string {
	switch {
	case c.Unset:
		return ""
	case c.List != nil:
		words := make([]string, len(c.List))
		for i, item := range c.List {
			words[i] = escape(item)
		}
		return "(" + strings.Join(words, " ") + ")"
	}
	return escape(c.Value)
}

func escape(s string) string {
	if s == "" {
		return `""`
	}
	var out strings.Builder
	for _, r := range strings.ReplaceAll(s, "\t", "        ") { // a tab would start a column
		if strings.ContainsRune("\\'`;&()|^<> \n", r) {
			out.WriteByte('\\')
		}
		out.WriteRune(r)
	}
	return out.String()
}
