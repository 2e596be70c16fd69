package depend

import (
	"fmt"
	"strings"
)

const (
	maxImports     = 10_000  // different modules in one script
	maxImportWords = 100_000 // names and punctuation in one statement
)

// Import is a module that a Python script imports.
type Import struct {
	Module  string // dotted; that of a relative import starts with a dot
	Line    int    // where it is first imported
	Guarded bool   // only ever imported inside a block, where the script may do without it
}

// pythonLexer splits source into statements. It knows strings, comments, brackets and line
// continuation, which is all that finding imports takes, and it checks no other syntax.
type pythonLexer struct {
	text    string
	at      int
	line    int
	open    []byte // brackets
	words   []string
	nested  bool // the statement is indented, or follows a colon
	begins  int  // its line
	imports []Import
	index   map[string]int
}

func scanImports(text string) ([]Import, error) {
	l := &pythonLexer{text: text, line: 1, index: map[string]int{}}
	tooMany := malformedf("it imports more than %d modules", maxImports)
	for l.at < len(text) {
		if err := l.step(); err != nil {
			return l.imports, fmt.Errorf("line %d: %w", l.line, err)
		}
		if len(l.words) > maxImportWords {
			return l.imports, fmt.Errorf("line %d: the import statement has more than %d words", l.begins, maxImportWords)
		}
		if len(l.imports) > maxImports {
			return nil, tooMany
		}
	}
	if len(l.open) > 0 {
		return l.imports, fmt.Errorf("line %d: %q is never closed", l.begins, l.open[0])
	}
	if err := l.endStatement(); err != nil {
		return l.imports, fmt.Errorf("line %d: %w", l.line, err)
	}
	if len(l.imports) > maxImports {
		return nil, tooMany
	}
	return l.imports, nil
}

func isNameByte(c byte) bool {
	return c == '_' || c >= 0x80 || '0' <= c && c <= '9' || 'a' <= c|0x20 && c|0x20 <= 'z'
}

func (l *pythonLexer) step() error {
	start, c := l.at, l.text[l.at]
	l.at++
	switch {
	case c == '\n':
		if len(l.open) == 0 {
			if err := l.endStatement(); err != nil {
				return err
			}
			l.nested = l.peek(" ") || l.peek("\t")
		}
		l.line++
	case c == ' ' || c == '\t' || c == '\r' || c == '\f':
	case c == '#':
		for l.at < len(l.text) && l.text[l.at] != '\n' {
			l.at++
		}
	case c == '\\':
		l.skipEscaped()
	case c == '"' || c == '\'':
		l.word(`"`)
		return l.skipString(c, false, 0)
	case isNameByte(c):
		for l.at < len(l.text) && isNameByte(l.text[l.at]) {
			l.at++
		}
		word := l.text[start:l.at]
		l.word(word)
		if (l.peek(`"`) || l.peek("'")) && isFormatPrefix(word) {
			l.at++
			return l.skipString(l.text[l.at-1], true, 0)
		}
	case (c == ';' || c == ':') && len(l.open) == 0:
		err := l.endStatement()
		l.nested = l.nested || c == ':'
		return err
	default:
		l.word(l.text[start:l.at])
		return l.bracket(c)
	}
	return nil
}

func isFormatPrefix(word string) bool {
	return len(word) <= 2 && strings.ContainsAny(word, "fFtT") && len(strings.Trim(word, "rR")) == 1
}

func (l *pythonLexer) peek(s string) bool { return strings.HasPrefix(l.text[l.at:], s) }

// word records a token. Of a statement that is no import, the first is enough.
func (l *pythonLexer) word(w string) {
	if len(l.words) == 0 {
		l.begins = l.line
	} else if l.words[0] != "import" && l.words[0] != "from" {
		return
	}
	l.words = append(l.words, w)
}

func (l *pythonLexer) bracket(c byte) error {
	if strings.IndexByte("([{", c) >= 0 {
		l.open = append(l.open, c)
	} else if i := strings.IndexByte(")]}", c); i >= 0 {
		if len(l.open) == 0 || l.open[len(l.open)-1] != "([{"[i] {
			return fmt.Errorf("%q closes nothing", c)
		}
		l.open = l.open[:len(l.open)-1]
	}
	return nil
}

// skipEscaped passes over what follows a backslash.
func (l *pythonLexer) skipEscaped() {
	if l.peek("\r\n") {
		l.at++
	}
	if l.peek("\n") {
		l.line++
	}
	l.at = min(l.at+1, len(l.text))
}

// skipString passes over a string whose first quote was just read. Since Python 3.12 the fields
// of a format string may hold strings with the same quotes.
func (l *pythonLexer) skipString(quote byte, format bool, depth int) error {
	end := string(quote)
	if l.peek(end + end) {
		end, l.at = end+end+end, l.at+2
	}
	first, fields := l.line, 0
	for l.at < len(l.text) && (len(end) > 1 || fields > 0 || !l.peek("\n")) {
		if fields == 0 && l.peek(end) {
			l.at += len(end)
			return nil
		}
		c := l.text[l.at]
		l.at++
		switch {
		case c == '\n':
			l.line++
		case c == '\\' && !l.peek("{") && !l.peek("}"):
			l.skipEscaped()
		case !format:
		case c == '{' && fields == 0 && l.peek("{"):
			l.at++
		case c == '{':
			fields++
		case c == '}':
			fields = max(fields-1, 0)
		case fields > 0 && depth == 0 && (c == '"' || c == '\''):
			if err := l.skipString(c, false, depth+1); err != nil {
				return err
			}
		}
	}
	l.line = first
	return formatError("a string is never closed")
}

func (l *pythonLexer) endStatement() error {
	words := l.words
	l.words = l.words[:0]
	if len(words) == 0 || words[0] != "import" && words[0] != "from" {
		return nil
	}
	const malformed = formatError("the import statement is malformed")
	module, rest := dottedName(words[1:])
	if words[0] == "from" {
		if module == "" || len(rest) < 2 || rest[0] != "import" {
			return malformed
		}
		l.add(module)
		return nil
	}
	for ; module != "" && module[0] != '.'; module, rest = dottedName(rest[1:]) {
		l.add(module)
		if len(rest) >= 2 && rest[0] == "as" {
			rest = rest[2:]
		}
		if len(rest) == 0 {
			return nil
		}
		if rest[0] != "," {
			break
		}
	}
	return malformed
}

// dottedName takes a module's name from the front of words. It is "" if there is none.
func dottedName(words []string) (string, []string) {
	n, named := 0, false
	for ; n < len(words); n++ {
		if words[n] == "." {
			continue
		}
		if words[n] == "import" || !isNameByte(words[n][0]) || n > 0 && words[n-1] != "." {
			break
		}
		named = true
	}
	if named && words[n-1] == "." {
		return "", nil
	}
	return strings.Join(words[:n], ""), words[n:]
}

func (l *pythonLexer) add(module string) {
	if i, seen := l.index[module]; seen {
		l.imports[i].Guarded = l.imports[i].Guarded && l.nested
		return
	}
	l.index[module] = len(l.imports)
	l.imports = append(l.imports, Import{Module: module, Line: l.begins, Guarded: l.nested})
}
