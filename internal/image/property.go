package image

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"pkgbuild/internal/format/repoconfig"
	"pkgbuild/internal/image/journal"
	"pkgbuild/internal/store/sign"
)

// The properties that have a meaning.
const (
	SignaturePolicy = "signature-policy"
	RequiredNames   = "signature-required-names"
	AssumedPackages = "assumed-packages" // globs of the names that count as installed
	CheckRevocation = "check-certificate-revocation"
	anchorDirectory = "trust-anchor-directory"
)

var defaultProperties = Properties{
	SignaturePolicy: string(sign.Verify), RequiredNames: "[]", CheckRevocation: "False", anchorDirectory: "etc/ssl/pkg",
	"flush-content-cache-on-success": "True", "send-uuid": "False", AssumedPackages: "[]",
}

func isList(name string) bool { return defaultProperties[name] == "[]" }

// Properties are the settings of an image or a publisher, as they are written.
type Properties map[string]string

// Get returns a property, or its default.
func (p Properties) Get(name string) string {
	if value, ok := p[name]; ok {
		return value
	}
	return defaultProperties[name]
}

// List returns the values of a property that is a list.
func (p Properties) List(name string) []string { return repoconfig.ParseList(p.Get(name)) }

// AllProperties returns the image's properties with the defaults and those that cannot be set.
func (c *Config) AllProperties() Properties {
	all := maps.Clone(defaultProperties)
	maps.Copy(all, c.sections()["property"])
	all["version"] = strconv.Itoa(c.version)
	return all
}

// CheckSetting says why a name and value cannot be stored in pkg5.image, or returns nil.
func CheckSetting(name, value string) error {
	if name == "" || strings.ContainsFunc(name, func(r rune) bool { return r <= ' ' || r > '~' || strings.ContainsRune("=:[]#;", r) }) {
		return fmt.Errorf("%q cannot name a setting: use printable ASCII without spaces or = : [ ] # ;", name)
	}
	if strings.ContainsFunc(value, unicode.IsControl) || value != strings.TrimSpace(value) || strings.ToValidUTF8(value, "") != value {
		return fmt.Errorf("the value of %s has a control character, a space at one end, or bytes that are not UTF-8", name)
	}
	return nil
}

// SetWords is like Set, but takes the operands of set-property, in which the policy require-names
// is followed by the names.
func (p Properties) SetWords(name string, words ...string) error {
	if name != SignaturePolicy || len(words) == 0 || words[0] != string(sign.RequireNames) {
		return p.Set(name, words...)
	}
	if len(words) == 1 {
		return errorf("the policy require-names needs at least one name").Hintf("Give the names after it.")
	}
	if err := p.Set(name, words[0]); err != nil {
		return err
	}
	return p.Set(RequiredNames, words[1:]...)
}

// Set checks and sets a property.
func (p Properties) Set(name string, values ...string) error {
	if err := CheckSetting(name, strings.Join(values, ",")); err != nil {
		return err
	}
	switch isBool := slices.Contains([]string{"True", "False"}, defaultProperties[name]); {
	case name == "version" || name == searchOrder || name == "preferred-authority":
		return fmt.Errorf("the property %s cannot be set", name)
	case isList(name):
		p[name] = repoconfig.FormatList(values)
	case name == SignaturePolicy && len(values) == 1:
		if _, err := sign.ParsePolicy(values[0]); err != nil {
			return err
		}
		p[name] = values[0]
	case len(values) != 1:
		return fmt.Errorf("the property %s takes one value", name)
	case isBool && !parseBool(values[0]) && !strings.EqualFold(values[0], "false"):
		return fmt.Errorf("the property %s is true or false, not %q", name, values[0])
	case isBool:
		p[name] = formatBool(parseBool(values[0]))
	default:
		p[name] = values[0]
	}
	return nil
}

// Unset forgets a property, which must be set or have a default.
func (p Properties) Unset(name string) error {
	if _, ok := p[name]; !ok && defaultProperties[name] == "" {
		return fmt.Errorf("there is no property %s to unset", name)
	}
	delete(p, name)
	return nil
}

// AddValue adds to a property that is a list.
func (p Properties) AddValue(name, value string) error {
	if !isList(name) {
		return fmt.Errorf("the property %s is not a list", name)
	}
	return p.Set(name, append(p.List(name), value)...)
}

// RemoveValue is the inverse of AddValue.
func (p Properties) RemoveValue(name, value string) error {
	if !isList(name) || !slices.Contains(p.List(name), value) {
		return fmt.Errorf("the property %s is not a list that holds %q", name, value)
	}
	return p.Set(name, slices.DeleteFunc(p.List(name), func(have string) bool { return have == value })...)
}

func (p Properties) check() error {
	if p[SignaturePolicy] == string(sign.RequireNames) && len(p.List(RequiredNames)) == 0 {
		return errorf("the policy require-names needs at least one name").Hintf("Set %s as well.", RequiredNames)
	}
	return nil
}

// requiredNames returns the names that the policy demands. Under any other they lie unused.
func (p Properties) requiredNames() []string {
	if p[SignaturePolicy] != string(sign.RequireNames) {
		return nil
	}
	return p.List(RequiredNames)
}

// EditProperties changes the image's properties, and notes the operation in the history.
func (img *Image) EditProperties(ctx context.Context, operation string, edit func(Properties) error) error {
	return img.logged(operation, func(*Event) error {
		config := img.Config.clone()
		if err := edit(config.Properties); err != nil {
			return err
		}
		if err := config.Properties.check(); err != nil {
			return err
		}
		tree := journal.NewTree(img.root)
		img.writeConfig(tree, config)
		return img.commit(ctx, tree)
	})
}
