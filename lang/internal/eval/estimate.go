package eval

import (
	"regexp"
	"regexp/syntax"
	"strings"

	"github.com/hashicorp/hcl/v2"
	"github.com/zclconf/go-cty/cty"
)

// Each of these bounds the result of a library function from its arguments, so that a call that
// would make too much is refused before it does. The arguments are of the right types.

const tooMuch = maxStringSize + 1 // more than either limit, and small enough to multiply

func estimateFormat(args []cty.Value, at hcl.Range) size {
	largest := 0
	for _, arg := range args[1:] {
		s := measure(arg, at)
		largest = max(largest, s.bytes+s.elements)
	}
	return size{bytes: formatSize(args, largest, at)}
}

func estimateFormatList(args []cty.Value, at hcl.Range) size {
	rows, largest := 1, 0
	for _, arg := range args[1:] {
		s := measure(arg, at)
		if IsSequence(arg) && arg.LengthInt() > 0 {
			rows = max(rows, arg.LengthInt())
			s.bytes /= arg.LengthInt()
		}
		largest = max(largest, s.bytes)
	}
	return size{elements: rows, bytes: rows * formatSize(args, largest, at)}
}

// formatSize adds up the widths and precisions in a format, and an argument for each verb.
func formatSize(args []cty.Value, argument int, at hcl.Range) int {
	format := args[0].AsString()
	total := len(format)
	number := 0
	inVerb := false
	numeric := false
	for _, c := range []byte(format) {
		switch {
		case !inVerb:
			inVerb = c == '%'
		case c >= '0' && c <= '9':
			number = min(number*10+int(c-'0'), tooMuch)
		default:
			total = min(total+number, tooMuch)
			number = 0
			inVerb = strings.IndexByte("+-# .[]", c) >= 0
			if !inVerb && c != '%' {
				total += argument
				numeric = numeric || strings.IndexByte("svqt", c) < 0
			}
		}
	}
	for _, arg := range args[1:] {
		_ = cty.Walk(arg, func(_ cty.Path, v cty.Value) (bool, error) { // the callback never fails
			if numeric && v.Type() == cty.String && !v.IsNull() && strings.Trim(v.AsString(), "+-.0123456789eEpP") == "" {
				requireTextInRange(v, at)
			}
			return numeric, nil
		})
	}
	return min(total, tooMuch)
}

func estimateIndent(args []cty.Value, _ hcl.Range) size {
	spaces, _ := args[0].AsBigFloat().Int64()
	return size{bytes: int(min(spaces, tooMuch)) * (1 + strings.Count(args[1].AsString(), "\n"))}
}

func estimateJoin(args []cty.Value, _ hcl.Range) (s size) {
	for _, list := range args[1:] {
		s.bytes += list.LengthInt() * len(args[0].AsString())
	}
	return s
}

func estimateSplit(args []cty.Value, _ hcl.Range) size {
	return size{elements: strings.Count(args[1].AsString(), args[0].AsString())}
}

func estimateMatches(args []cty.Value, _ hcl.Range) size {
	re, err := regexp.Compile(args[0].AsString())
	if err != nil {
		return size{}
	}
	return size{elements: len(re.FindAllStringIndex(args[1].AsString(), maxElements+1)) * (1 + re.NumSubexp())}
}

func estimateProduct(args []cty.Value, _ hcl.Range) size {
	rows := 1
	for _, arg := range args {
		if IsSequence(arg) {
			rows = min(rows*arg.LengthInt(), tooMuch)
		}
	}
	return size{elements: rows * (1 + len(args))}
}

func estimateNumber(args []cty.Value, at hcl.Range) size {
	requireTextInRange(args[0], at)
	return size{}
}

func estimateCSV(args []cty.Value, _ hcl.Range) size {
	text := args[0].AsString()
	return size{elements: strings.Count(text, ",") + strings.Count(text, "\n")}
}

func estimateJSON(args []cty.Value, at hcl.Range) (s size) {
	text := args[0].AsString()
	depth, digits, quoted := 0, 0, false
	for i := 0; i < len(text); i++ {
		c := text[i]
		digits++
		if quoted || c < '0' || c > '9' {
			digits = 0
		}
		switch {
		case c == '"':
			quoted = !quoted
		case quoted && c == '\\':
			i++
		case quoted:
		case c == '[' || c == '{':
			depth++
		case c == ']' || c == '}':
			depth--
		case c == ',':
			s.elements++
		}
		if depth > maxNesting {
			panic(tooDeep(at))
		}
		if digits > maxNumberLength {
			requireTextInRange(args[0], at)
		}
	}
	return s
}

// unify is [uniform]. Where that leaves the work to cty, it pays for comparing all pairs of types.
func (c *call) unify(arg cty.Value, want cty.Type) cty.Value {
	arg = uniform(arg, want)
	if t := arg.Type(); (t.IsTupleType() || t.IsObjectType()) && !arg.IsNull() {
		c.file.m.spend(arg.LengthInt()*arg.LengthInt()/bytesPerStep, c.Range())
	}
	return arg
}

// chargeSearch pays for a regular expression, whose time is its size times that of the text.
func (c *call) chargeSearch(pattern, text cty.Value) {
	if parsed, err := syntax.Parse(pattern.AsString(), syntax.Perl); err == nil {
		if program, err := syntax.Compile(parsed.Simplify()); err == nil {
			c.file.m.spend(len(program.Inst)*(1+len(text.AsString())/(4*bytesPerStep)), c.Range())
		}
	}
}
