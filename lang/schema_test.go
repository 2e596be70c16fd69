package lang

import (
	"slices"
	"testing"

	"github.com/google/go-cmp/cmp"

	"pkgbuild/internal/format/schema"
	"pkgbuild/lang/internal/eval"
)

func TestEveryFunctionIsDescribed(t *testing.T) {
	var described []string
	for _, f := range schema.Functions() {
		described = append(described, f.Name)
	}
	if diff := cmp.Diff(slices.Sorted(slices.Values(eval.FunctionNames())), described); diff != "" {
		t.Error(diff)
	}
}
