package lang

import (
	"slices"
	"strings"
	"sync"

	"pkgbuild/internal/format/actionblock"
	"pkgbuild/manifest"
)

// schema is what a block may hold.
type schema struct {
	label      string // the attribute that its label stands for; "" if it has no label
	attributes []string
	required   []string
	blocks     map[string]*schema
	open       bool // any attribute will do
}

// newSchema takes a list of attributes, in which those that are required end in "!".
func newSchema(label, attributes string, blocks map[string]*schema) *schema {
	s := &schema{label: label, blocks: blocks}
	for field := range strings.FieldsSeq(label + " " + attributes) {
		name, required := strings.CutSuffix(field, "!")
		s.attributes = append(s.attributes, name)
		if required {
			s.required = append(s.required, name)
		}
	}
	return s
}

func (s *schema) has(attribute string) bool {
	return s.open || slices.Contains(s.attributes, attribute)
}

// The attributes of a package that defaults can give.
const (
	describingAttributes = "version publisher human_version summary description classification attributes"
	endingAttributes     = "obsolete renamed_to"
	contentAttributes    = "proto manifests mogrify macros include_dirs payload_dirs"
)

var recipeSchema = sync.OnceValue(func() *schema {
	const metadata = "for_each " + describingAttributes + " "
	const ofPackages = contentAttributes + " " + endingAttributes
	transform := newSchema("", "actions paths match default set add delete emit abort drop after_depend",
		map[string]*schema{"edit": newSchema("", "attribute! pattern! replace", nil)})
	waive := newSchema("id", "paths reason", nil)
	inPackage := map[string]*schema{
		"files":       newSchema("", "include exclude from to strip owner group mode dir_mode attributes", nil),
		"auto_depend": newSchema("", "enabled runpath bypass provided_by tokens floor", nil),
		"variant":     newSchema("name", "protos!", nil),
		"service":     newSchema("fmri", definingAttributes+" restart_on refresh_on", nil),
		"transform":   transform,
		"waive":       waive,
	}
	for _, t := range actionblock.Types() {
		inPackage[string(t)] = actionSchema(t)
	}
	return newSchema("", "", map[string]*schema{
		"project": newSchema("", "publisher platform assume recipes", nil),
		"variable": {
			label: "name", attributes: []string{"type", "default", "description"},
			blocks: map[string]*schema{"validation": newSchema("", "condition! error_message!", nil)},
		},
		"locals":        {open: true},
		"package":       newSchema("name", metadata+ofPackages, inPackage),
		"defaults":      newSchema("", "packages "+describingAttributes+" "+ofPackages, inPackage),
		"incorporation": newSchema("name", metadata+"members from precision version_lock required", nil),
		"transform":     transform,
		"source":        newSchema("name", "origin! mirrors assume", nil),
		"repository":    newSchema("name", "path! packages", nil),
		"archive":       newSchema("name", "path! packages dependencies sbom checksum", nil),
		"signing":       newSchema("", "enabled key key_env passphrase_env certificate chain algorithm", nil),
		"waive":         waive,
	})
})

func actionSchema(t manifest.Type) *schema {
	attributes := actionblock.Spelling(strings.Join(actionblock.Attributes(t)[1:], " ")) + " attributes"
	if t.HasPayload() {
		attributes += " source content payload"
	}
	if t == manifest.File {
		attributes += " macros"
	}
	if t == manifest.License || t == manifest.User || t == manifest.Group {
		attributes += " name" // another word for what the label stands for
	}
	s := newSchema(actionblock.Label(t), attributes, nil)
	if t == manifest.Depend {
		s.required = []string{"fmri"}
	}
	return s
}
