package eval

import (
	"sort"
	"strings"
	"unicode/utf8"

	"github.com/apparentlymart/go-textseg/v15/textseg"
	"github.com/hashicorp/hcl/v2"

	"pkgbuild/diag"
)

// Position converts a range of parsed source. Its columns are those of the file as it is written.
func (m *Machine) Position(r hcl.Range) diag.Position {
	shifts := m.shifts[r.Filename]
	p := diag.Position{File: r.Filename, Line: r.Start.Line, Column: shifts.column(r.Start)}
	if r.End.Line == r.Start.Line {
		p.EndColumn = shifts.column(r.End)
	}
	return p
}

// shift says how far HCL's count of columns is off after a character that [protect] has replaced. HCL counts
// a column for each byte of such a character, whereas a reader sees one, or none for a combining mark.
type shift struct {
	line, offset int // of the parsed source, just past the character
	surplus      int // the columns that HCL has counted too many on this line so far
}

// shifts are those of one file, in order.
type shifts []shift

func (all shifts) column(pos hcl.Pos) int {
	after := sort.Search(len(all), func(i int) bool { return all[i].offset > pos.Byte })
	if after == 0 || all[after-1].line != pos.Line {
		return pos.Column
	}
	return pos.Column - all[after-1].surplus
}

// findShifts compares a text as it is written with the protected form in which it is parsed.
func findShifts(written, parsed string) shifts {
	if !strings.Contains(parsed, bytePrefix) {
		return nil
	}
	var all shifts
	current := shift{line: 1}
	for at := 0; at < len(written); {
		rest := parsed[current.offset:]
		if r, size := utf8.DecodeRuneInString(rest); !isByte(r) {
			if r == '\n' {
				current.line++
				current.surplus = 0
			}
			at += size
			current.offset += size
			continue
		}
		_, standIns := utf8.DecodeRuneInString(Restore(rest[:min(len(rest), utf8.UTFMax*standInSize)]))
		size, columns := writtenCharacter(written, at)
		at += size
		current.offset += standIns * standInSize
		current.surplus += standIns - columns
		all = append(all, current)
	}
	return all
}

// writtenCharacter returns the bytes and the columns that a character, or an escape for one, takes in a text.
func writtenCharacter(text string, at int) (size, columns int) {
	if text[at] == '\\' {
		size = len(`\u`) + escapeDigits(text[at+1])
		return size, size
	}
	_, size = utf8.DecodeRuneInString(text[at:])
	_, previous := utf8.DecodeLastRuneInString(text[:at])
	return size, countColumns(text[at-previous:at+size]) - countColumns(text[at-previous:at])
}

// countColumns counts the characters that a reader sees, as HCL does.
func countColumns(text string) int {
	n, _ := textseg.TokenCount([]byte(text), textseg.ScanGraphemeClusters) // It cannot fail on a whole text.
	return n
}
