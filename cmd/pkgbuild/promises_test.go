package main

import (
	"bytes"
	"fmt"
	"go/ast"
	"go/parser"
	"go/token"
	"go/types"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"pkgbuild/internal/build/check"
	"pkgbuild/internal/format/schema"
	"pkgbuild/lang"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
)

// keepsPromises compares what the project offers with a listing of what it has released. Lines
// may be added to the listing, by UPDATE_SCRIPTS=1; they may never go.
func keepsPromises(t *testing.T, name string, offered []string) {
	path := filepath.Join("../../testdata/promises", name)
	data, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	promised := strings.FieldsFunc(string(data), func(r rune) bool { return r == '\n' })
	for _, line := range promised {
		if !slices.Contains(offered, line) {
			t.Errorf("released, but gone or changed: %s", line)
		}
	}
	added := slices.DeleteFunc(offered, func(line string) bool { return slices.Contains(promised, line) })
	if os.Getenv("UPDATE_SCRIPTS") != "" {
		all := slices.Compact(slices.Sorted(slices.Values(append(promised, added...))))
		if err := os.WriteFile(path, []byte(strings.Join(all, "\n")+"\n"), 0o644); err != nil {
			t.Fatal(err)
		}
	} else if len(added) > 0 {
		t.Errorf("not in %s; if it is to be kept for good, run with UPDATE_SCRIPTS=1:\n%s", name, strings.Join(added, "\n"))
	}
}

func TestPromisedFlags(t *testing.T) {
	var lines []string
	var list func(cmd *cobra.Command)
	list = func(cmd *cobra.Command) {
		lines = append(lines, cmd.CommandPath())
		for _, alias := range cmd.Aliases {
			lines = append(lines, cmd.Parent().CommandPath()+" "+alias)
		}
		cmd.LocalFlags().VisitAll(func(f *pflag.Flag) {
			value := " VALUE"
			if f.NoOptDefVal != "" {
				value = ""
			}
			lines = append(lines, cmd.CommandPath()+" --"+f.Name+value)
			if f.Shorthand != "" {
				lines = append(lines, cmd.CommandPath()+" -"+f.Shorthand+value)
			}
		})
		for _, sub := range cmd.Commands() {
			list(sub)
		}
	}
	var out bytes.Buffer
	list(newRootCmd(newEnv(&out, &out, &out, func(string) string { return "" })))
	keepsPromises(t, "flags.txt", lines)
}

func TestPromisedRecipeWords(t *testing.T) {
	var lines []string
	var list func(path string, block *schema.Block)
	list = func(path string, block *schema.Block) {
		for _, attribute := range block.Attributes {
			lines = append(lines, path+" "+attribute.Name+" =")
		}
		for _, inner := range block.Blocks {
			lines = append(lines, path+" "+inner.Name+" {}")
			list(path+" "+inner.Name, inner)
		}
	}
	list("recipe:", schema.Recipe())
	list("lock:", schema.Lock())
	for _, f := range schema.Functions() {
		lines = append(lines, "function: "+f.Name)
	}
	for _, r := range schema.References() {
		lines = append(lines, "reference: "+r.Name)
	}
	for _, p := range lang.Platforms() {
		lines = append(lines, "platform: "+string(p))
	}
	// A recipe that waives an unknown check is refused.
	for _, id := range check.IDs() {
		lines = append(lines, "check: "+id)
	}
	keepsPromises(t, "recipes.txt", lines)
}

func TestPromisedAPI(t *testing.T) {
	files, _ := filepath.Glob("../../*/*.go")
	var lines []string
	for _, path := range files {
		file, err := parser.ParseFile(token.NewFileSet(), path, nil, parser.SkipObjectResolution)
		if err != nil {
			t.Fatal(err)
		}
		if strings.HasSuffix(path, "_test.go") || file.Name.Name == "main" || !ast.FileExports(file) {
			continue
		}
		for _, decl := range file.Decls {
			for _, line := range describeDecl(decl) {
				lines = append(lines, file.Name.Name+": "+line)
			}
		}
	}
	keepsPromises(t, "api.txt", lines)
}

func describeDecl(decl ast.Decl) (lines []string) {
	if f, ok := decl.(*ast.FuncDecl); ok {
		if f.Recv == nil {
			return []string{"func " + f.Name.Name + signature(f.Type)}
		}
		if receiver := types.ExprString(f.Recv.List[0].Type); ast.IsExported(strings.TrimPrefix(receiver, "*")) {
			return []string{"func (" + receiver + ") " + f.Name.Name + signature(f.Type)}
		}
		return nil
	}
	general := decl.(*ast.GenDecl)
	for _, spec := range general.Specs {
		switch spec := spec.(type) {
		case *ast.TypeSpec:
			lines = append(lines, describeType(spec)...)
		case *ast.ValueSpec:
			for i, name := range spec.Names {
				line := general.Tok.String() + " " + name.Name
				if general.Tok == token.CONST && i < len(spec.Values) {
					line += " = " + types.ExprString(spec.Values[i])
				}
				lines = append(lines, line)
			}
		}
	}
	return lines
}

// describeType gives a struct a line for each field, since fields may be added, and an interface
// one line, since a new method breaks those who implement it.
func describeType(spec *ast.TypeSpec) []string {
	head := "type " + spec.Name.Name + " "
	switch t := spec.Type.(type) {
	case *ast.StructType:
		lines := []string{head + "struct"}
		for _, field := range t.Fields.List {
			kind := types.ExprString(field.Type)
			if field.Tag != nil {
				kind += " " + field.Tag.Value
			}
			if field.Names == nil {
				lines = append(lines, head+"embeds "+kind)
			}
			for _, name := range field.Names {
				lines = append(lines, head+"field "+name.Name+" "+kind)
			}
		}
		return lines
	case *ast.InterfaceType:
		var methods []string
		for _, m := range t.Methods.List {
			if f, ok := m.Type.(*ast.FuncType); ok {
				methods = append(methods, m.Names[0].Name+signature(f))
			} else {
				methods = append(methods, types.ExprString(m.Type))
			}
		}
		return []string{head + "interface { " + strings.Join(methods, "; ") + " }"}
	}
	return []string{head + types.ExprString(spec.Type)}
}

// signature leaves out the parameters' names, which are no promise.
func signature(f *ast.FuncType) string {
	list := func(fields *ast.FieldList) (kinds []string) {
		for i := 0; fields != nil && i < len(fields.List); i++ {
			field := fields.List[i]
			kinds = append(kinds, slices.Repeat([]string{types.ExprString(field.Type)}, max(1, len(field.Names)))...)
		}
		return kinds
	}
	return fmt.Sprintf("(%s) (%s)", strings.Join(list(f.Params), ", "), strings.Join(list(f.Results), ", "))
}
