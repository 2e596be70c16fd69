package schema

// Function is a function that an expression may call.
type Function struct {
	Name, Parameters, Doc string
}

// Signature returns how it is called.
func (f Function) Signature() string { return f.Name + "(" + f.Parameters + ")" }

// Functions returns them all, sorted by name.
func Functions() []Function { return functions }

var functions = []Function{
	{"abs", "number", "The absolute value."},
	{"alltrue", "list", "Whether all the elements are true."},
	{"anytrue", "list", "Whether any element is true."},
	{"base64decode", "text", "The text, decoded from Base64."},
	{"base64encode", "text", "The text in Base64."},
	{"basename", "path", "The last part of a path."},
	{"can", "expression", "Whether the expression has no error."},
	{"ceil", "number", "The number, rounded up."},
	{"chomp", "text", "The text without the line breaks at its end."},
	{"chunklist", "list, size", "The list, cut into lists of that size."},
	{"coalesce", "values...", "The first value that is neither null nor empty."},
	{"coalescelist", "lists...", "The first list that is not empty."},
	{"compact", "list", "The list without its empty strings."},
	{"concat", "lists...", "The lists, joined into one."},
	{"contains", "list, value", "Whether the list has the value."},
	{"csvdecode", "text", "A map for each row of CSV, with the keys of its first line."},
	{"dirname", "path", "The path without its last part."},
	{"distinct", "list", "The list without repeats."},
	{"element", "list, index", "An element. The index wraps around."},
	{"endswith", "text, suffix", "Whether the text ends with the suffix."},
	{"file", "path", "The content of a file."},
	{"fileexists", "path", "Whether there is such a file."},
	{"fileset", "folder, glob", "The files that match, relative to the folder."},
	{"flatten", "list", "The elements of nested lists, as one list."},
	{"floor", "number", "The number, rounded down."},
	{"format", "format, values...", "Text, formatted as by `printf`."},
	{"formatdate", "format, time", "An RFC 3339 time in another form, such as `YYYY-MM-DD`."},
	{"formatlist", "format, lists...", "`format` for each element."},
	{"indent", "spaces, text", "The text with all lines but the first indented."},
	{"index", "list, value", "The index of the first element that equals the value."},
	{"ips_version", "version", "An IPS version that sorts as the given one does."},
	{"join", "separator, list", "The elements, joined into one string by the separator."},
	{"jsondecode", "text", "The value, decoded from JSON."},
	{"jsonencode", "value", "The value as JSON."},
	{"keys", "map", "The keys, sorted."},
	{"length", "value", "The number of elements or characters."},
	{"log", "number, base", "The logarithm."},
	{"lookup", "map, key, default", "The value of the key, or the default."},
	{"lower", "text", "The text in lower case."},
	{"max", "numbers...", "The largest number."},
	{"merge", "maps...", "The maps, merged into one. Later maps override earlier ones."},
	{"min", "numbers...", "The smallest number."},
	{"one", "list", "The only element, or null if there is none."},
	{"parseint", "text, base", "The text, parsed as an integer in that base."},
	{"pow", "number, power", "The number raised to the power."},
	{"range", "start, limit, step", "A list of numbers. Only the limit is needed."},
	{"regex", "pattern, text", "The first match, or its groups."},
	{"regex_replace", "text, pattern, replacement", "The text with each match replaced."},
	{"regexall", "pattern, text", "A list of all the matches."},
	{"replace", "text, old, new", "The text with each occurrence replaced."},
	{"reverse", "list", "The list, backwards."},
	{"setintersection", "sets...", "The elements that are in every set."},
	{"setproduct", "sets...", "Every combination of one element from each."},
	{"setsubtract", "a, b", "The elements of a that b lacks."},
	{"setsymmetricdifference", "sets...", "The elements that are in only one set."},
	{"setunion", "sets...", "The elements that are in any of the sets."},
	{"sha256", "text", "The SHA-256 of the text, in hexadecimal."},
	{"signum", "number", "-1, 0 or 1, by the sign."},
	{"slice", "list, start, end", "The elements from start up to end."},
	{"sort", "list", "The strings in order."},
	{"split", "separator, text", "The parts of the text."},
	{"startswith", "text, prefix", "Whether the text starts with the prefix."},
	{"strcontains", "text, part", "Whether the text has the part."},
	{"strlen", "text", "The number of characters."},
	{"strrev", "text", "The text, backwards."},
	{"substr", "text, offset, length", "A part of the text."},
	{"sum", "list", "The total."},
	{"templatefile", "path, values", "A template, filled in. It sees only the values in the map."},
	{"timeadd", "time, duration", "An RFC 3339 time, moved by a duration such as `1h`."},
	{"title", "text", "The text with each word capitalised."},
	{"tobool", "value", "The value as a boolean."},
	{"tolist", "value", "The value as a list."},
	{"tomap", "value", "The value as a map."},
	{"tonumber", "value", "The value as a number."},
	{"toset", "value", "The value as a set."},
	{"tostring", "value", "The value as text."},
	{"trim", "text, characters", "The text without those characters at its ends."},
	{"trimprefix", "text, prefix", "The text without the prefix."},
	{"trimspace", "text", "The text without white space at its ends."},
	{"trimsuffix", "text, suffix", "The text without the suffix."},
	{"try", "expressions...", "The first expression that has no error."},
	{"upper", "text", "The text in upper case."},
	{"urlencode", "text", "The text, escaped for the query of a URL."},
	{"values", "map", "The values, in the order of their keys."},
	{"zipmap", "keys, values", "A map made from a list of keys and a list of values."},
}

// Reference is a name that an expression may use without declaring it.
type Reference struct {
	Name, Doc string
}

// References returns them all.
func References() []Reference {
	return []Reference{
		{"platform.name", "The name of the platform that the build is for."},
		{"self.name", "The name of the current package, inside a `package`, `incorporation` or `defaults` block."},
		{"self.version", "The version of the current package."},
		{"path.root", "The absolute path of the folder that has the `project` block."},
		{"path.recipe", "The absolute path of the folder that has the current package's recipe."},
		{"each.key", "In a block with `for_each`, the element's key. For a list of strings it is the string."},
		{"each.value", "In a block with `for_each`, the element's value."},
	}
}
