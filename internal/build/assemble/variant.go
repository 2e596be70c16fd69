package assemble

import (
	"context"
	"slices"

	"pkgbuild/lang"
	"pkgbuild/manifest"
)

// protosOf lists the variant's own trees before those that all variants share.
func protosOf(recipe *lang.Package, c manifest.Combination) []lang.Path {
	var protos []lang.Path
	for _, v := range recipe.Variants {
		i := slices.IndexFunc(v.Values, func(value lang.VariantValue) bool { return value.Value == c[v.Name] })
		protos = append(protos, v.Values[i].Protos...)
	}
	return append(protos, recipe.Protos...)
}

// variantTrees lists the trees of all the package's variants. One that cannot be read is for its
// own variant to report.
func (as *Assembler) variantTrees(ctx context.Context, recipe *lang.Package) (trees []*tree) {
	for _, v := range recipe.Variants {
		for _, value := range v.Values {
			for _, proto := range value.Protos {
				if t, err := as.disk.open(ctx, proto); err == nil {
					trees = append(trees, t)
				}
			}
		}
	}
	return trees
}

// forOtherVariant reports whether a block refines what only the tree of another variant has.
func (j *job) forOtherVariant(block lang.Block) bool {
	a := block.Action
	refines := a.Type == manifest.File && a.Payload == manifest.NoHash && block.Source == nil && block.Content == nil ||
		a.Type == manifest.Link && !a.Has("target")
	return refines && j.area.find(a.Key()) == nil &&
		slices.ContainsFunc(j.variantTrees, func(t *tree) bool { return t.find(a.Key()) != nil })
}
