package eval

import (
	"github.com/zclconf/go-cty/cty"

	"pkgbuild/internal/format/ipsversion"
)

func ipsVersion(c *call, args []cty.Value) (cty.Value, error) {
	if args[0].Type() != cty.String || args[0].IsNull() {
		return failCall(`Write it in quotes: as a number, 1.10 would be 1.1.`, "the version is %s, not a string", Describe(args[0]))
	}
	c.file.m.Charge(args[0], c.Range())
	version, ok := ipsversion.Convert(Text(args[0]))
	if !ok {
		return failCall("It takes 1.2.3, v1.2.3, 1.2.3-rc1 (also alpha, beta, pre, dev, nightly and SNAPSHOT), 1.1.1w,\n"+
			"the output of git describe, and Go's pseudo-versions.\n"+
			"Write another as an IPS version yourself, and keep the original in human_version.",
			"cannot tell where %q sorts among other versions", Text(args[0]))
	}
	return cty.StringVal(version), nil
}
