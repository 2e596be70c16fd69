package pkgfmt

import (
	"cmp"
	"slices"
	"strings"
)

// busPrefixes are tried in this order, so that each comes before those that it starts with.
var busPrefixes = []string{
	"firewire", "pccard", "pciexclass", "pciclass", "pciex", "pcie", "pci", "pnpPNP", "usbia", "usbif", "usbi", "usb",
}

// aliasPart is text, or a hexadecimal number of any size without its leading zeros.
type aliasPart struct {
	text   string
	number bool
}

// sortAliases orders device aliases by bus, and then by their numbers.
func sortAliases(aliases []string) {
	keys := make(map[string][]aliasPart, len(aliases))
	for _, alias := range aliases {
		keys[alias] = aliasKey(alias)
	}
	slices.SortStableFunc(aliases, func(a, b string) int { return slices.CompareFunc(keys[a], keys[b], compareParts) })
}

func aliasKey(alias string) []aliasPart {
	i := slices.IndexFunc(busPrefixes, func(prefix string) bool { return strings.HasPrefix(alias, prefix) })
	if i < 0 {
		return []aliasPart{{text: alias}}
	}
	key := []aliasPart{{text: busPrefixes[i]}}
	rest := strings.ReplaceAll(strings.ReplaceAll(alias, busPrefixes[i], ""), ".", ",")
	for piece := range strings.SplitSeq(rest, ",") {
		digits := strings.TrimPrefix(strings.ToLower(piece), "0x")
		if digits != "" && strings.Trim(digits, "0123456789abcdef") == "" {
			key = append(key, aliasPart{strings.TrimLeft(digits, "0"), true})
		} else {
			key = append(key, aliasPart{text: piece})
		}
	}
	return key
}

func compareParts(a, b aliasPart) int {
	switch {
	case a.number && b.number:
		return cmp.Or(len(a.text)-len(b.text), strings.Compare(a.text, b.text))
	case a.number:
		return -1
	case b.number:
		return 1
	}
	return strings.Compare(a.text, b.text)
}
