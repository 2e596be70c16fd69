package lang

import (
	"fmt"

	"github.com/hashicorp/hcl/v2"
	"github.com/zclconf/go-cty/cty"

	"pkgbuild/lang/internal/eval"
)

// selfKey is a loop variable that no recipe can name. It holds the index of the package being read.
const selfKey = "the package being read"

// withSelf returns loop variables in which self is the package with that index.
func withSelf(loops *hcl.EvalContext, index int) *hcl.EvalContext {
	loops = loops.NewChild()
	loops.Variables = map[string]cty.Value{selfKey: cty.NumberIntVal(int64(index))}
	return loops
}

// self returns the package being read, or nil outside one.
func (l *loader) self(loops *hcl.EvalContext) *instance {
	for ; loops != nil; loops = loops.Parent() {
		if v, ok := loops.Variables[selfKey]; ok {
			index, _ := v.AsBigFloat().Int64()
			return l.packages.all[index]
		}
	}
	return nil
}

func (l *loader) resolveSelf(keys []string, loops *hcl.EvalContext, at hcl.Range) (cty.Value, hcl.Diagnostics) {
	p := l.self(loops)
	if p == nil {
		return eval.Fail(at, "self is not known here",
			"It is the package in a package, incorporation or defaults block, except in name, for_each and packages.")
	}
	return p.resolve(keys, at)
}

// resolvePath gives absolute names, so that they hold in any file and have a base name.
func (s *scope) resolvePath(keys []string, loops *hcl.EvalContext, at hcl.Range) (cty.Value, hcl.Diagnostics) {
	l := s.l
	folders := map[string]string{"root": l.project.Dir, "recipe": s.file.Dir}
	if projects := l.blocks["project"]; projects != nil {
		folders["root"] = projects[0].scope.file.Dir
	}
	if p := l.self(loops); p != nil {
		folders["recipe"] = p.scope.file.Dir
	}
	folder := func(name string) cty.Value { return eval.String(l.Absolute(folders[name])) }
	switch {
	case len(keys) == 0:
		return l.object([]string{"recipe", "root"}, at, folder), nil
	case folders[keys[0]] == "":
		return eval.Fail(at, fmt.Sprintf("unknown path %q", keys[0]), "Write path.root for the project's folder, or path.recipe for the package's.")
	}
	return folder(keys[0]), nil
}
