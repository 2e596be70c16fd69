package nfpm

import (
	"cmp"
	"errors"
	"fmt"
	"path"
	"slices"
	"strconv"
	"strings"
	templates "text/template/parse"

	"golang.org/x/text/cases"
	"golang.org/x/text/language"
)

// maxText bounds what a template may expand to.
const maxText = 64 << 10

var (
	errUndecided = errors.New("it tests a value that is not known until the build")
	errTooLong   = fmt.Errorf("it gives more than %d KiB", maxText>>10)
)

// fields gives the value of a field of a template, such as .Env.HOME, from the names between its dots.
type fields func(names []string) (text, error)

// translator turns one of GoReleaser's templates into a text. What is known now is worked out, and the rest
// becomes expressions. As a condition, an empty text is false.
type translator struct {
	*scope
	field fields
	dot   text // within a with
}

func (s *scope) translate(template string, field fields) (text, error) {
	tree := templates.New("")
	tree.Mode = templates.SkipFuncCheck
	if _, err := tree.Parse(template, "", "", map[string]*templates.Tree{}); err != nil {
		return "", errors.New("it is not a valid template")
	}
	return translator{scope: s, field: field}.list(tree.Root)
}

func (t translator) list(list *templates.ListNode) (out text, _ error) {
	if list == nil {
		return "", nil
	}
	for _, node := range list.Nodes {
		value, err := t.value(node)
		if err != nil {
			return "", err
		}
		out += value
		if len(out) > maxText {
			return "", errTooLong
		}
	}
	return out, nil
}

func (t translator) value(node templates.Node) (text, error) {
	switch n := node.(type) {
	case *templates.TextNode:
		return text(n.Text), nil
	case *templates.StringNode:
		if text(n.Text).isLiteral() {
			return text(n.Text), nil
		}
	case *templates.NumberNode:
		return text(n.Text), nil
	case *templates.DotNode:
		if t.dot != "" {
			return t.dot, nil
		}
	case *templates.FieldNode:
		return t.field(n.Ident)
	case *templates.ActionNode:
		return t.pipeline(n.Pipe)
	case *templates.PipeNode:
		return t.pipeline(n)
	case *templates.IfNode:
		return t.branch(&n.BranchNode)
	case *templates.WithNode:
		return t.branch(&n.BranchNode)
	}
	return "", fmt.Errorf("a recipe has nothing like %.40s", node)
}

func (t translator) branch(n *templates.BranchNode) (text, error) {
	tested, err := t.pipeline(n.Pipe)
	switch {
	case err != nil:
		return "", err
	case !tested.isLiteral():
		return "", errUndecided
	case tested == "":
		return t.list(n.ElseList)
	case n.NodeType == templates.NodeWith:
		t.dot = tested
	}
	return t.list(n.List)
}

func (t translator) pipeline(pipe *templates.PipeNode) (text, error) {
	if len(pipe.Decl) > 0 {
		return "", errors.New("it declares a variable")
	}
	var piped []text
	for _, command := range pipe.Cmds {
		value, err := t.command(command.Args, piped)
		if err != nil {
			return "", err
		}
		piped = []text{value}
	}
	return piped[0], nil
}

func (t translator) command(words []templates.Node, piped []text) (text, error) {
	function, isCall := words[0].(*templates.IdentifierNode)
	if !isCall && (len(words) > 1 || piped != nil) {
		return "", fmt.Errorf("a recipe has nothing like the method %s", words[0])
	}
	if !isCall {
		return t.value(words[0])
	}
	if function.Ident == "index" && len(words) == 3 {
		collection, isField := words[1].(*templates.FieldNode)
		key, isString := words[2].(*templates.StringNode)
		if isField && isString {
			return t.field(slices.Concat(collection.Ident, []string{key.Text}))
		}
	}
	var args []text
	for _, word := range words[1:] {
		arg, err := t.value(word)
		if err != nil {
			return "", err
		}
		args = append(args, arg)
	}
	return t.call(function.Ident, append(args, piped...))
}

// textFunction is one that templates and recipes both have.
type textFunction struct {
	inRecipe string
	arity    int
	apply    func(args []string) string
}

var textFunctions = map[string]textFunction{
	"tolower":    {"lower", 1, func(a []string) string { return strings.ToLower(a[0]) }},
	"toupper":    {"upper", 1, func(a []string) string { return strings.ToUpper(a[0]) }},
	"title":      {"title", 1, func(a []string) string { return cases.Title(language.English).String(a[0]) }},
	"trim":       {"trimspace", 1, func(a []string) string { return strings.TrimSpace(a[0]) }},
	"base":       {"basename", 1, func(a []string) string { return path.Base(a[0]) }},
	"dir":        {"dirname", 1, func(a []string) string { return path.Dir(a[0]) }},
	"trimprefix": {"trimprefix", 2, func(a []string) string { return strings.TrimPrefix(a[0], a[1]) }},
	"trimsuffix": {"trimsuffix", 2, func(a []string) string { return strings.TrimSuffix(a[0], a[1]) }},
	"replace":    {"replace", 3, func(a []string) string { return strings.ReplaceAll(a[0], a[1], a[2]) }},
}

func (t translator) call(name string, args []text) (text, error) {
	var samples, quoted []string
	allLiteral := true
	for _, arg := range args {
		samples = append(samples, t.sample(arg))
		quoted = append(quoted, t.quote(arg))
		allLiteral = allLiteral && arg.isLiteral()
	}
	f, isText := textFunctions[name]
	switch {
	case name == "envOrDefault" && len(args) == 2 && allLiteral:
		return t.variable(samples[0], "The environment variable "+samples[0], samples[1]), nil
	case !isText || len(args) != f.arity:
		return condition(name, samples, allLiteral)
	case len(strings.Join(quoted, "")) > maxText:
		return "", errTooLong
	case (len(samples[0])+1)*len(samples[f.arity-1]) > maxText*16:
		// At worst, replace puts its last argument between all the characters of its first.
		return "", errTooLong
	case allLiteral:
		return text(f.apply(samples)), nil
	}
	return t.embed(expression{f.inRecipe + "(" + strings.Join(quoted, ", ") + ")", f.apply(samples)}), nil
}

// condition works out the functions of which conditions are made.
func condition(name string, args []string, allLiteral bool) (text, error) {
	var truth bool
	switch {
	case name == "eq" && len(args) >= 2:
		truth = slices.Contains(args[1:], args[0])
	case name == "ne" && len(args) == 2:
		truth = args[0] != args[1]
	case name == "contains" && len(args) == 2:
		truth = strings.Contains(args[0], args[1])
	case name == "not" && len(args) == 1:
		truth = args[0] == ""
	case name == "and" && len(args) > 0:
		truth = !slices.Contains(args, "")
	case name == "or" && allLiteral:
		return text(cmp.Or(args...)), nil
	default:
		return "", fmt.Errorf("a recipe has nothing like this use of %s", name)
	}
	switch {
	case !allLiteral:
		return "", errUndecided
	case truth:
		return text(strconv.FormatBool(truth)), nil
	}
	return "", nil
}
