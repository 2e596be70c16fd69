package build

import (
	"slices"

	"pkgbuild/lang"
)

// Protos returns the proto areas of a package, followed by those of its variants.
func Protos(recipe *lang.Package) []lang.Path {
	protos := slices.Clone(recipe.Protos)
	for _, variant := range recipe.Variants {
		for _, value := range variant.Values {
			protos = append(protos, value.Protos...)
		}
	}
	return protos
}
