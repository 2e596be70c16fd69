package nfpm

import (
	"cmp"
	"maps"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"pkgbuild/internal/format/hcltext"
)

// text is a string that may hold expressions of the recipe. Each is there as its number between two
// markers, so that the functions for strings and paths work on text too.
type text string

const marker = "\x00"

func (t text) isLiteral() bool { return !strings.Contains(string(t), marker) }

// literal returns a string as a text without expressions.
func literal(s string) text { return text(strings.ReplaceAll(s, marker, "")) }

// expression is a part of a text that is worked out when the recipe is built.
type expression struct {
	hcl    string
	sample string // its value with the variables' defaults, or else a name for it
}

// variable is a variable block.
type variable struct {
	description string
	fallback    string // its default as an expression, or "" if the variable must be set
	sample      string
}

// scope has the expressions and variables of one recipe.
type scope struct {
	expressions []expression
	variables   map[string]*variable
	defined     map[string]string // the defaults that the user has given, by the variable's name
}

func (s *scope) embed(x expression) text {
	i := slices.Index(s.expressions, x)
	if i < 0 {
		i = len(s.expressions)
		s.expressions = append(s.expressions, x)
	}
	return text(marker + strconv.Itoa(i) + marker)
}

var (
	wordStart = regexp.MustCompile(`([a-z0-9])([A-Z])`)
	notInName = regexp.MustCompile(`[^a-z0-9_]+`)
)

// variableName turns GIT_TAG and ShortCommit into git_tag and short_commit.
func variableName(original string) string {
	name := strings.ToLower(wordStart.ReplaceAllString(original, "${1}_$2"))
	name = notInName.ReplaceAllString(name, "_")
	if name == "" || name[0] <= '9' {
		name = "_" + name
	}
	return name
}

// targetDefaults are for the variables by which a configuration usually learns what it is built for.
var targetDefaults = map[string]string{"arch": "amd64", "goarch": "amd64", "os": "illumos", "goos": "illumos"}

// variable returns a reference to a variable, which is declared if it is new. An empty fallback is no default.
func (s *scope) variable(original, description, fallback string) text {
	name := variableName(original)
	if s.variables[name] == nil {
		v := &variable{description: description, sample: strings.ToUpper(name)}
		value, isDefined := s.defined[name]
		if !isDefined {
			value = cmp.Or(fallback, targetDefaults[name])
		}
		if isDefined || value != "" {
			v.fallback = hcltext.Quote(value)
			v.sample = value
		}
		s.variables[name] = v
	}
	return s.embed(expression{"var." + name, s.variables[name].sample})
}

var environmentReference = regexp.MustCompile(`\$\{(\w+)(?::?-([^}]*))?\}|\$([A-Za-z_]\w*)`)

// expandEnvironment turns $NAME, ${NAME} and ${NAME:-default} into variables. Without bare, $NAME stays.
func (s *scope) expandEnvironment(value string, bare bool) text {
	return text(environmentReference.ReplaceAllStringFunc(value, func(reference string) string {
		match := environmentReference.FindStringSubmatch(reference)
		name := cmp.Or(match[1], match[3])
		if match[3] != "" && !bare {
			return reference
		}
		return string(s.variable(name, "The environment variable "+name, match[2]))
	}))
}

// parts splits a text into literal parts, with an expression between each two.
func (s *scope) parts(t text) (literals []string, expressions []expression) {
	for i, part := range strings.Split(string(t), marker) {
		if i%2 == 0 {
			literals = append(literals, part)
			continue
		}
		number, _ := strconv.Atoi(part) // embed wrote it
		expressions = append(expressions, s.expressions[number])
	}
	return literals, expressions
}

// sample returns what the text is when no variable is set. It is for labels, and for looking on disk.
func (s *scope) sample(t text) string {
	literals, expressions := s.parts(t)
	out := literals[0]
	for i, x := range expressions {
		out += x.sample + literals[i+1]
	}
	return out
}

// quote returns the text as an expression of the recipe.
func (s *scope) quote(t text) string {
	literals, expressions := s.parts(t)
	if len(expressions) == 1 && literals[0] == "" && literals[1] == "" {
		return expressions[0].hcl
	}
	out := ""
	for i, x := range expressions {
		// The extra $ makes Escape allow for the one that follows.
		out += hcltext.Escape(literals[i]+"$") + "{" + x.hcl + "}"
	}
	return `"` + out + hcltext.Escape(literals[len(expressions)]) + `"`
}

var variableReference = regexp.MustCompile(`\bvar\.(\w+)`)

// writeVariables declares the variables that the rest of the recipe uses. It returns those that must be set.
func (s *scope) writeVariables(file *hcltext.Body, rest string) (unset []string) {
	used := map[string]bool{}
	for _, match := range variableReference.FindAllStringSubmatch(rest, -1) {
		used[match[1]] = true
	}
	for _, name := range slices.Sorted(maps.Keys(s.variables)) {
		if !used[name] {
			continue
		}
		v := s.variables[name]
		var body hcltext.Body
		if v.description != "" {
			body.Set("description", hcltext.Quote(v.description))
		}
		if v.fallback != "" {
			body.Set("default", v.fallback)
		} else {
			body.Set("type", "string")
			unset = append(unset, name)
		}
		file.Block("variable "+hcltext.Quote(name), &body)
	}
	return unset
}
