package mogrify

import (
	"strconv"
	"strings"
	"unicode"

	"pkgbuild/diag"
	"pkgbuild/internal/base/shellwords"
	"pkgbuild/internal/base/wording"
	"pkgbuild/manifest"
)

const transformTag = "<transform"

// parseTransform parses a line that starts with transformTag and ends with >.
func parseTransform(l *line) (*Rule, error) {
	body := l.text[:len(l.text)-1]
	arrow := strings.Index(body, "->")
	if arrow < 0 {
		return nil, diag.Errorf(l.start(), "the transform has no ->").Hintf("Write <transform SELECTOR -> OPERATION>.")
	}
	selector, err := parseSelector(l, arrow)
	if err != nil {
		return nil, err
	}
	text := strings.TrimLeftFunc(body[arrow+2:], unicode.IsSpace)
	op, failure := parseOperation(text)
	if failure != nil {
		failure.Position = l.locate(len(body) - len(text))
		return nil, failure
	}
	rule, problems := newRule(l.start(), selector, []Operation{op}, func(pattern string) diag.Position {
		if at := strings.Index(l.text[len(transformTag):], pattern); at >= 0 {
			return l.locate(len(transformTag) + at)
		}
		return l.locate(len(body) - len(text))
	})
	rule.text = l.text
	return rule, problems.Err()
}

func parseSelector(l *line, end int) (Selector, error) {
	var s Selector
	at := len(transformTag)
	for word := range strings.FieldsSeq(l.text[at:end]) {
		at += strings.Index(l.text[at:], word) + len(word)
		if !strings.Contains(word, "=") {
			s.Types = append(s.Types, manifest.Type(word))
			continue
		}
		// The unknown type takes any attributes, and rewrites none.
		a, err := manifest.ParseAction(string(manifest.Unknown)+" "+word, diag.Position{})
		if err != nil {
			d := diag.Errorf(l.locate(at-len(word)), "in the selector, %s", diag.From(err)[0].Summary)
			if strings.HasPrefix(word, "hash=") {
				d.Summary = "a selector cannot test the payload"
			}
			return s, d.Hintf(`Write ATTRIBUTE=PATTERN, with \s for a space, even within quotes.`)
		}
		for _, attr := range a.Attributes() {
			for _, pattern := range attr.Values {
				s.Match = append(s.Match, Match{attr.Name, pattern})
			}
		}
	}
	return s, nil
}

// parseOperation parses what follows the arrow. The error has no position yet.
func parseOperation(text string) (Operation, *diag.Diagnostic) {
	name, rest := cutWord(text)
	op := Operation{Kind: OperationKind(name)}
	words, err := shellwords.Split(rest)
	var form string
	var valid bool
	switch op.Kind {
	case OpSet, OpDefault, OpAdd:
		form = "ATTRIBUTE VALUE"
		valid = len(words) == 2
		if valid {
			op.Attribute = words[0]
			op.Values = words[1:]
		}
	case OpDelete:
		form = "ATTRIBUTE PATTERN"
		valid = len(words) == 2
		if valid {
			op.Attribute = words[0]
			op.Pattern = words[1]
		}
	case OpEdit:
		form = "ATTRIBUTE PATTERN [REPLACEMENT]"
		valid = len(words) == 2 || len(words) == 3
		if valid {
			op.Attribute = words[0]
			op.Pattern = words[1]
			op.Replace = strings.Join(words[2:], "")
		}
	case OpDrop, OpAbort:
		form = "no operands"
		valid = rest == ""
		err = nil // There is nothing to quote.
	case OpEmit, OpPrint:
		op.Text = rest
		return op, nil
	case OpExit:
		form = "[STATUS [MESSAGE]], where STATUS is an integer"
		var status string
		status, op.Text = cutWord(rest)
		op.Status, err = strconv.Atoi(status)
		valid = err == nil || rest == ""
		err = nil // The message is taken as it stands, whatever its quotes.
	default:
		kinds := []OperationKind{OpAbort, OpAdd, OpDefault, OpDelete, OpDrop, OpEdit, OpEmit, OpExit, OpPrint, OpSet}
		return op, diag.Errorf(diag.Position{}, "unknown operation %.40q", name).Hintf("%s", wording.Hint(name, kinds,
			"The operations are abort, add, default, delete, drop, edit, emit, exit, print and set."))
	}
	if valid {
		return op, nil
	}
	return op, badOperands(name, form, rest, len(words), err)
}

// badOperands says what an operation takes, and guesses why the given text is not that. The text
// was split into count words, or else could not be, for the reason splitErr.
func badOperands(name, form, text string, count int, splitErr error) *diag.Diagnostic {
	d := diag.Errorf(diag.Position{}, "%s takes %s", name, form)
	switch hint := wording.PastedHint(text); {
	case hint != "":
		return d.Hintf("%s", hint)
	case splitErr != nil:
		return diag.Errorf(diag.Position{}, "in the operands of %s, %v", name, splitErr).Hintf("They are quoted as in the shell.")
	case count > 2:
		return d.Hintf("Put quotes round an operand that holds spaces.")
	}
	return d
}

// warnOfCurlyQuotes returns a warning for a pattern between curly quotes. They are legal there, but
// make the rule match nothing.
func warnOfCurlyQuotes(l *line, rule *Rule) error {
	if !strings.ContainsAny(l.text, "“‘") {
		return nil
	}
	patterns := []string{rule.steps[0].Pattern}
	for _, m := range rule.selector.Match {
		patterns = append(patterns, m.Pattern)
	}
	for _, pattern := range patterns {
		if strings.HasPrefix(pattern, "“") && strings.HasSuffix(pattern, "”") || strings.HasPrefix(pattern, "‘") && strings.HasSuffix(pattern, "’") {
			return diag.Warningf(l.locate(max(0, strings.Index(l.text, pattern))), "the curly quotes of %s are part of the pattern", pattern).
				Hintf(`Write straight ones: " or '. If they are meant, put the pattern in parentheses.`)
		}
	}
	return nil
}

func cutWord(text string) (word, rest string) {
	if end := strings.IndexFunc(text, unicode.IsSpace); end >= 0 {
		return text[:end], strings.TrimSpace(text[end:])
	}
	return text, ""
}
