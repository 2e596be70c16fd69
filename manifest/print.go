package manifest

import "strings"

// String returns the action in canonical form.
func (a *Action) String() string { return string(a.Append(make([]byte, 0, 256))) }

// Append appends the canonical form, without a newline, to out.
func (a *Action) Append(out []byte) []byte {
	out = append(out, a.Type...)
	hashPending := a.PayloadIsAttribute()
	if a.Payload != "" && !hashPending {
		out = append(out, ' ')
		out = append(out, a.Payload...)
	}
	for i := range a.attributes {
		attr := &a.attributes[i]
		if hashPending && attr.Name >= "hash" {
			out = appendAttribute(out, "hash", a.Payload, false)
			hashPending = false
			if attr.Name == "hash" {
				continue
			}
		}
		for _, value := range attr.Values {
			if !attr.List && attr.Name == "mode" && strings.HasPrefix(value, "0o") {
				value = "0" + value[2:]
			}
			out = appendAttribute(out, attr.Name, value, attr.List)
		}
	}
	if hashPending {
		out = appendAttribute(out, "hash", a.Payload, false)
	}
	return out
}

// PayloadIsAttribute reports whether the payload cannot stand as a word, and prints as hash=.
func (a *Action) PayloadIsAttribute() bool { return strings.ContainsAny(a.Payload, `= "`) }

func appendAttribute(out []byte, name, value string, list bool) []byte {
	out = append(out, ' ')
	out = append(out, name...)
	out = append(out, '=')
	if needsQuotes(value, !list) {
		return appendQuoted(out, value)
	}
	return append(out, value...)
}

// Quote returns value as it is written in a list: in quotes if it is empty or holds a space or a
// quote. Like pkg5, it never escapes a backslash.
func Quote(value string) string {
	if !needsQuotes(value, false) {
		return value
	}
	return string(appendQuoted(nil, value))
}

func needsQuotes(value string, macros bool) bool {
	for i := range len(value) {
		if c := value[i]; c <= '(' && (c == ' ' || c == '"' || c == '\'' || macros && c == '(' && i > 0 && value[i-1] == '$') {
			return true
		}
	}
	return value == ""
}

func appendQuoted(out []byte, value string) []byte {
	quote := byte('"')
	if strings.Contains(value, `"`) {
		if strings.Contains(value, "'") {
			value = strings.ReplaceAll(value, `"`, `\"`)
		} else {
			quote = '\''
		}
	}
	out = append(out, quote)
	out = append(out, value...)
	return append(out, quote)
}
