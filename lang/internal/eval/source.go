package eval

import (
	"bytes"
	"fmt"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/hashicorp/hcl/v2"
	"github.com/hashicorp/hcl/v2/hclsyntax"

	"pkgbuild/diag"
)

const (
	curlyQuotes = "“”‘’„‚«»"

	firstPart  = 64 << 10 // of a large file, in bytes
	partGrowth = 8
)

type lexer func(src []byte, filename string, start hcl.Pos) (hclsyntax.Tokens, hcl.Diagnostics)

// checkSource returns source that is safe to parse, given a text as it is written and in its protected form.
// The parser recurses without limit, and says little about the characters that word processors put in.
func (m *Machine) checkSource(name, written, text string, lex lexer) ([]byte, diag.List) {
	if estimateTokens(text) > maxTokens {
		return nil, diag.List{diag.Errorf(diag.Position{File: name}, "the file has more than %d million words and symbols", maxTokens/1_000_000).
			Hintf("Split it, or take the files from a proto area or a manifest.")}
	}
	m.shifts[name] = findShifts(written, text)
	src := []byte(text)
	// Tokens take far more room than their text, so a large file is first tried in part.
	for part := firstPart; part*partGrowth <= len(src); part *= partGrowth {
		tokens, _ := lex([]byte(beforeOpenComment(text[:part])), name, hcl.InitialPos)
		if d := m.checkNesting(tokens); d != nil {
			return nil, diag.List{d}
		}
	}
	tokens, _ := lex(src, name, hcl.InitialPos) // the parser reports these
	if d := m.checkNesting(tokens); d != nil {
		return nil, diag.List{d}
	}
	var problems diag.List
	var escaped []hclsyntax.Token
	for i, token := range tokens {
		switch token.Type {
		case hclsyntax.TokenNumberLit:
			if len(token.Bytes) > maxNumberLength {
				return nil, diag.List{diag.Errorf(m.Position(token.Range), "the number is too long").Hintf("Write it as a string.")}
			}
		case hclsyntax.TokenInvalid, hclsyntax.TokenQuotedNewline:
			if d := m.strayCharacter(tokens, i); d != nil {
				problems = appendOnePerLine(problems, d)
			}
		case hclsyntax.TokenQuotedLit:
			if bytes.Contains(token.Bytes, []byte(`\u`)) || bytes.Contains(token.Bytes, []byte(`\U`)) {
				escaped = append(escaped, token)
			}
		default:
		}
	}
	if escaped != nil {
		src = protectEscapes(src, escaped)
		m.shifts[name] = findShifts(written, string(src))
	}
	return src, problems
}

// beforeOpenComment leaves out a /* comment that has been cut short, which would be lexed as code.
func beforeOpenComment(text string) string {
	closed := max(0, strings.LastIndex(text, "*/")-1) // in "/*/" the star belongs to the opening
	if at := strings.Index(text[closed:], "/*"); at >= 0 {
		return text[:closed+at]
	}
	return text
}

// estimateTokens counts words, symbols and line ends, since the lexer cannot be stopped at a limit.
// A string without interpolation counts as the three tokens that it is.
func estimateTokens(text string) (count int) {
	inWord := false
	for i := 0; i < len(text); i++ {
		c := text[i]
		isWord := c == '_' || c >= utf8.RuneSelf || unicode.IsLetter(rune(c)) || unicode.IsDigit(rune(c))
		if c != ' ' && c != '\t' && (!isWord || !inWord) {
			count++
		}
		inWord = isWord
		if c != '"' {
			continue
		}
		if n := strings.IndexAny(text[i+1:], "\"\n\\$%"); n >= 0 && text[i+1+n] == '"' {
			i += 1 + n
			count += 2
		}
	}
	return count
}

func (m *Machine) strayCharacter(tokens hclsyntax.Tokens, i int) *diag.Diagnostic {
	token := tokens[i]
	if token.Type == hclsyntax.TokenQuotedNewline { // perhaps "closed with a curly quote”
		if i == 0 || tokens[i-1].Type != hclsyntax.TokenQuotedLit {
			return nil
		}
		token = tokens[i-1]
	}
	if at := bytes.IndexAny(token.Bytes, curlyQuotes); at >= 0 {
		r, _ := utf8.DecodeRune(token.Bytes[at:])
		quote := token.Range
		quote.Start.Byte += at
		quote.Start.Column += countColumns(string(token.Bytes[:at]))
		pos := m.Position(quote)
		pos.EndColumn = pos.Column + 1
		return diag.Errorf(pos, "%c is a curly quote", r).
			Hintf(`Write straight quotes ("). Word processors and web pages put in curly ones.`)
	}
	r, _ := utf8.DecodeRune(token.Bytes)
	if token.Type == hclsyntax.TokenInvalid && r >= utf8.RuneSelf && unicode.In(r, unicode.Zs, unicode.Cf) {
		return diag.Errorf(m.Position(token.Range), "%U is a non-breaking space or another invisible character", r).
			Hintf("Replace it with an ordinary space.")
	}
	return nil
}

// protectEscapes does for \uNNNN what [protect] does for the character itself.
func protectEscapes(src []byte, literals []hclsyntax.Token) []byte {
	var out []byte
	copied := 0
	for _, token := range literals {
		for at, end := token.Range.Start.Byte, token.Range.End.Byte; at < end-1; at++ {
			if src[at] != '\\' {
				continue
			}
			at++
			digits := escapeDigits(src[at])
			code, err := strconv.ParseUint(string(src[at+1:min(end, at+1+digits)]), 16, 31)
			if r := rune(code); err == nil && at+digits < end && utf8.ValidRune(r) && !stable(r) {
				out = fmt.Appendf(out, "%s%s", src[copied:at-1], asBytes(string(r)))
				copied = at + 1 + digits
			}
		}
	}
	if out == nil {
		return src
	}
	return append(out, src[copied:]...)
}

// escapeDigits returns how many hexadecimal digits follow the letter of an escape.
func escapeDigits(letter byte) int {
	switch letter {
	case 'u':
		return 4
	case 'U':
		return 8
	}
	return 0
}
