package eval

import (
	"regexp"
	"strings"
	"sync"

	"github.com/zclconf/go-cty/cty"
)

// versionSyntax captures the release, the stage of a pre-release and its number, and git
// describe's count of commits.
var versionSyntax = sync.OnceValue(func() *regexp.Regexp {
	return regexp.MustCompile(`^v?(\d+(?:\.\d+)*)` +
		`(?:[-._~]?(dev|alpha|beta|rc|a|b)(?:[-._]?(\d+(?:\.\d+)*))?)?` +
		`(?:-(\d+)-g[0-9a-f]{4,64})?(?:\+[0-9a-z.+_-]+)?$`)
})

var stages = map[string]string{"dev": "0", "alpha": "1", "a": "1", "beta": "2", "b": "2", "rc": "3"}

// IPSVersion returns an IPS version that sorts among its like as the ordinary version s does.
// The branch starts with 0 before a release, 1 at it and 2 after it.
func IPSVersion(s string) (string, bool) {
	parts := versionSyntax().FindStringSubmatch(strings.ToLower(strings.TrimSpace(s)))
	if parts == nil {
		return "", false
	}
	release := parts[1]
	stage := parts[2]
	number := parts[3]
	commits := parts[4]
	var branch []string
	switch {
	case len(stage) == 1 && number == "": // 1.1.1a comes after 1.1.1, but 1.1.1a1 before it
		return "", false
	case stage != "" && number == "" && commits != "":
		branch = []string{"0", stages[stage], "0", commits}
	case stage != "":
		branch = []string{"0", stages[stage], number, commits}
	case commits != "":
		branch = []string{"2", commits}
	default:
		branch = []string{"1"}
	}
	return withoutZeros(release) + "-" + withoutZeros(strings.Join(branch, ".")), true
}

// withoutZeros drops empty parts and leading zeros.
func withoutZeros(dotted string) string {
	parts := strings.FieldsFunc(dotted, func(r rune) bool { return r == '.' })
	for i, part := range parts {
		parts[i] = strings.TrimLeft(part[:len(part)-1], "0") + part[len(part)-1:]
	}
	return strings.Join(parts, ".")
}

func ipsVersion(c *call, args []cty.Value) (cty.Value, error) {
	if args[0].Type() != cty.String || args[0].IsNull() {
		return failCall(`Write it in quotes: as a number, 1.10 would be 1.1.`, "the version is %s, not a string", Describe(args[0]))
	}
	c.file.m.Charge(args[0], c.Range())
	version, ok := IPSVersion(Text(args[0]))
	if !ok {
		return failCall("It takes 1.2.3, v1.2.3, 1.2.3-rc1 (also dev, alpha and beta) and v1.2.3-14-g1a2b3c4.\n"+
			"Write another as an IPS version yourself, and keep the original in human_version.",
			"cannot tell where %q sorts among other versions", Text(args[0]))
	}
	return cty.StringVal(version), nil
}
