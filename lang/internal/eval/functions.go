package eval

import (
	"crypto/sha256"
	"encoding/base64"
	"fmt"
	"net/url"
	"path"
	"regexp"
	"strings"
	"sync"

	"github.com/zclconf/go-cty/cty"
	"github.com/zclconf/go-cty/cty/function"
	"github.com/zclconf/go-cty/cty/function/stdlib"
)

var (
	builtinsOnce  sync.Once
	builtinsTable map[string]builtin
)

// builtins returns the functions by their Terraform names. None reads a clock or the environment.
func builtins() map[string]builtin {
	builtinsOnce.Do(func() {
		builtinsTable = ownFunctions()
		addLibraryFunctions(builtinsTable)
	})
	return builtinsTable
}

func addLibraryFunctions(table map[string]builtin) {
	for name, f := range map[string]function.Function{
		"abs": stdlib.AbsoluteFunc, "ceil": stdlib.CeilFunc, "floor": stdlib.FloorFunc, "log": stdlib.LogFunc,
		"max": stdlib.MaxFunc, "min": stdlib.MinFunc, "pow": stdlib.PowFunc, "signum": stdlib.SignumFunc,

		"chomp": stdlib.ChompFunc, "lower": stdlib.LowerFunc, "strlen": stdlib.StrlenFunc,
		"strrev": stdlib.ReverseFunc, "substr": stdlib.SubstrFunc, "title": stdlib.TitleFunc, "trim": stdlib.TrimFunc,
		"trimprefix": stdlib.TrimPrefixFunc, "trimspace": stdlib.TrimSpaceFunc, "trimsuffix": stdlib.TrimSuffixFunc,
		"upper": stdlib.UpperFunc, "formatdate": stdlib.FormatDateFunc, "timeadd": stdlib.TimeAddFunc,

		"chunklist": stdlib.ChunklistFunc, "coalescelist": stdlib.CoalesceListFunc, "compact": stdlib.CompactFunc,
		"concat": stdlib.ConcatFunc, "flatten": stdlib.FlattenFunc, "keys": stdlib.KeysFunc, "merge": stdlib.MergeFunc,
		"reverse": stdlib.ReverseListFunc, "setintersection": stdlib.SetIntersectionFunc, "setsubtract": stdlib.SetSubtractFunc,
		"setsymmetricdifference": stdlib.SetSymmetricDifferenceFunc, "setunion": stdlib.SetUnionFunc,
		"slice": stdlib.SliceFunc, "sort": stdlib.SortFunc, "values": stdlib.ValuesFunc, "zipmap": stdlib.ZipmapFunc,

		"jsonencode": stdlib.JSONEncodeFunc, "tobool": stdlib.MakeToFunc(cty.Bool), "tostring": stdlib.MakeToFunc(cty.String),
	} {
		table[name] = builtin{lib: f}
	}
	for name, t := range map[string]func(cty.Type) cty.Type{"tolist": cty.List, "tomap": cty.Map, "toset": cty.Set} {
		table[name] = builtin{lib: stdlib.MakeToFunc(t(cty.DynamicPseudoType)), unifies: true}
	}
	table["csvdecode"] = builtin{lib: stdlib.CSVDecodeFunc, estimate: estimateCSV}
	table["format"] = builtin{lib: stdlib.FormatFunc, estimate: estimateFormat}
	table["formatlist"] = builtin{lib: stdlib.FormatListFunc, estimate: estimateFormatList}
	table["indent"] = builtin{lib: stdlib.IndentFunc, estimate: estimateIndent}
	table["join"] = builtin{lib: stdlib.JoinFunc, estimate: estimateJoin}
	table["jsondecode"] = builtin{lib: stdlib.JSONDecodeFunc, estimate: estimateJSON}
	table["parseint"] = builtin{lib: stdlib.ParseIntFunc, estimate: estimateNumber}
	table["regex"] = builtin{lib: stdlib.RegexFunc, searches: true}
	table["regexall"] = builtin{lib: stdlib.RegexAllFunc, searches: true, estimate: estimateMatches}
	table["setproduct"] = builtin{lib: stdlib.SetProductFunc, estimate: estimateProduct, unifies: true}
	table["split"] = builtin{lib: stdlib.SplitFunc, estimate: estimateSplit}
	table["tonumber"] = builtin{lib: stdlib.MakeToFunc(cty.Number), estimate: estimateNumber}
}

func ownFunctions() map[string]builtin {
	text, number, anything := cty.String, cty.Number, cty.DynamicPseudoType
	takes := func(types ...cty.Type) []cty.Type { return types }
	return map[string]builtin{
		"base64decode": {own: base64Decode, params: takes(text)},
		"base64encode": onText(func(s string) string { return base64.StdEncoding.EncodeToString([]byte(s)) }),
		"basename":     onText(path.Base),
		"dirname":      onText(path.Dir),
		"sha256":       onText(func(s string) string { return fmt.Sprintf("%x", sha256.Sum256([]byte(s))) }),
		"urlencode":    onText(url.QueryEscape),
		"endswith":     textTest(strings.HasSuffix),
		"startswith":   textTest(strings.HasPrefix),
		"strcontains":  textTest(strings.Contains),

		"replace":       {own: replace, params: takes(text, text, text)},
		"regex_replace": {own: regexReplace, params: takes(text, text, text)},

		"alltrue":  {own: allTrue, params: takes(cty.List(cty.Bool))},
		"anytrue":  {own: anyTrue, params: takes(cty.List(cty.Bool))},
		"coalesce": {lib: coalesceFunc()},
		"contains": {own: contains, params: takes(anything, anything)},
		"distinct": {own: distinct, params: takes(cty.List(anything))},
		"element":  {own: element, params: takes(anything, number)},
		"index":    {own: index, params: takes(anything, anything)},
		"length":   {own: length, params: takes(anything)},
		"lookup":   {own: lookup, params: takes(anything, text, anything), optional: 1},
		"one":      {own: one, params: takes(cty.List(anything))},
		"range":    {own: numberRange, params: takes(number, number, number), optional: 2},
		"sum":      {own: sum, params: takes(cty.List(number))},

		"file":         {own: readFile, params: takes(text)},
		"fileexists":   {own: fileExists, params: takes(text)},
		"fileset":      {own: fileSet, params: takes(text, text)},
		"templatefile": {own: templateFile, params: takes(text, anything), optional: 1},
		"ips_version":  {own: ipsVersion, params: takes(anything)},
	}
}

func onText(f func(string) string) builtin {
	return builtin{params: []cty.Type{cty.String}, own: func(c *call, args []cty.Value) (cty.Value, error) {
		return c.charged(String(f(Text(args[0]))))
	}}
}

func textTest(f func(s, part string) bool) builtin {
	return builtin{params: []cty.Type{cty.String, cty.String}, own: func(_ *call, args []cty.Value) (cty.Value, error) {
		return cty.BoolVal(f(Text(args[0]), Text(args[1]))), nil
	}}
}

// charged pays for a new value.
func (c *call) charged(v cty.Value) (cty.Value, error) {
	c.file.m.Charge(v, c.Range())
	return v, nil
}

func base64Decode(c *call, args []cty.Value) (cty.Value, error) {
	data, err := base64.StdEncoding.DecodeString(Text(args[0]))
	if err != nil {
		return cty.NilVal, err
	}
	return c.charged(String(string(data)))
}

// replace takes a regular expression between slashes, as Terraform's does.
func replace(c *call, args []cty.Value) (cty.Value, error) {
	s := Text(args[0])
	old := Text(args[1])
	with := Text(args[2])
	if len(old) > 1 && old[0] == '/' && old[len(old)-1] == '/' {
		return regexReplace(c, []cty.Value{args[0], String(old[1 : len(old)-1]), args[2]})
	}
	size{bytes: len(s) + strings.Count(s, old)*(len(with)-len(old))}.require(c.Range())
	return c.charged(String(strings.ReplaceAll(s, old, with)))
}

func regexReplace(c *call, args []cty.Value) (cty.Value, error) {
	s, with := Text(args[0]), Text(args[2])
	re, err := regexp.Compile(Text(args[1]))
	if err != nil {
		return cty.NilVal, err
	}
	c.chargeSearch(args[1], args[0])
	matches := len(re.FindAllStringIndex(s, maxElements+1))
	size{elements: matches, bytes: matches*len(with) + (1+strings.Count(with, "$"))*len(s)}.require(c.Range())
	return c.charged(String(re.ReplaceAllString(s, with)))
}

// coalesceFunc also passes over empty strings, as Terraform's does and cty's does not.
func coalesceFunc() function.Function {
	return function.New(&function.Spec{
		VarParam: stdlib.CoalesceFunc.VarParam(),
		Type:     stdlib.CoalesceFunc.ReturnTypeForValues,
		Impl: func(args []cty.Value, result cty.Type) (cty.Value, error) {
			for _, arg := range args {
				if !arg.IsNull() && !arg.RawEquals(cty.StringVal("")) {
					return Convert(arg, result)
				}
			}
			return failCall("", "all of its arguments are null or empty")
		},
	})
}
