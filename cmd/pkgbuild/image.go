package main

import (
	"cmp"
	"errors"
	"fmt"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"pkgbuild/diag"
	"pkgbuild/internal/image"
	"pkgbuild/internal/image/inventory"
	"pkgbuild/manifest"
)

// The exit statuses that only pkg has.
const (
	exitNothingToDo = 4
	exitLicense     = 6
	exitLocked      = 7
)

// imageEnv is what the subcommands of image share.
type imageEnv struct {
	*env
	dir      string
	json     bool
	noHeader bool
	origins  []string
	opts     image.Options
}

var imageExamples = map[string]string{
	"image-create":   "create -F --variant arch=sparc -p example.com=https://pkg.example.com img",
	"set-publisher":  "-R img set-publisher -g repo --approve-ca-cert ca.pem example.com",
	"install":        "-R img install -g hello.p5p hello@1.4",
	"update":         "-R img update -n",
	"change-variant": "-R img change-variant debug.hello=true",
	"change-facet":   "-R img change-facet 'doc.*=false' version-lock.library/zlib=false",
	"set-mediator":   "-R img set-mediator -V 3.12 python",
	"set-property":   "-R img set-property signature-policy require-names 'Example Root CA'",
	"list":           "-R img list -af 'library/*'",
	"contents":       "-R img contents -t file -o path,mode,pkg.size hello",
	"search":         "-R img search -l /usr/bin/hello",
}

func newImageCmd(e *env) *cobra.Command {
	ie := &imageEnv{env: e}
	cmd := &cobra.Command{
		Use:   "image",
		Short: "Install packages into a folder, as pkg -R does",
		Long: `Install, update and remove packages in an image: a folder that stands for the root of a system.

It needs no root and no illumos. Every operation is planned whole, and one that fails or is killed
is undone. It never works on the running system, and never changes an image that the classic pkg made.

Exit status: 0 done, 1 failed, 2 bad usage, 3 only some operands matched, 4 nothing to do,
6 a license needs --accept, 7 the image is locked.`,
		Example: `  pkgbuild image create -F -p example.com=repo img
  pkgbuild image -R img install hello
  pkgbuild image -R img verify`,
	}
	cmd.PersistentFlags().StringVarP(&ie.dir, "root", "R", "", "work on the image in `DIR` (default $PKG_IMAGE)")
	addDebugFlag(cmd.PersistentFlags(), "", "plan", "transport")
	cmd.AddCommand(ie.createCmd(), ie.updateFormatCmd(), ie.setPublisherCmd(), ie.unsetPublisherCmd(), ie.refreshCmd())
	cmd.AddCommand(ie.changeCmds()...)
	cmd.AddCommand(ie.verifyCmd(), ie.fixCmd(), ie.revertCmd(), ie.avoidCmd(), ie.unavoidCmd())
	cmd.AddCommand(ie.listCmd(), ie.infoCmd(), ie.contentsCmd(), ie.searchCmd(), ie.historyCmd())
	cmd.AddCommand(ie.settingCmds()...)
	for _, sub := range cmd.Commands() {
		sub.Flags().SetInterspersed(false)
		if example, ok := imageExamples[sub.Name()]; ok {
			sub.Example = "  pkgbuild image " + example
		}
		run := sub.RunE
		sub.RunE = func(c *cobra.Command, args []string) error {
			ie.opts.Remote.Getenv = e.getenv
			ie.opts.Command = commandLine(c, args)
			ie.opts.Warn = func(d *diag.Diagnostic) { e.console.Report(diag.List{d}) }
			return ie.withStatus(run(c, args))
		}
	}
	return cmd
}

// commandLine leaves out the values of flags, where an address may hold a password.
func commandLine(cmd *cobra.Command, args []string) []string {
	words := []string{cmd.Name()}
	cmd.Flags().Visit(func(f *pflag.Flag) {
		if f.Value.Type() == "bool" {
			words = append(words, "--"+f.Name)
		}
	})
	return append(words, args...)
}

func (ie *imageEnv) withStatus(err error) error {
	switch {
	case errors.Is(err, image.ErrNothingToDo):
		fmt.Fprintln(ie.stderr, "Nothing to do.")
		return exit(exitNothingToDo, nil)
	case errors.Is(err, image.ErrLicense):
		return exit(exitLicense, diag.Errorf(diag.Position{}, "%v", err).Hintf("If you agree to it, run the command again with --accept."))
	case errors.Is(err, image.ErrLocked):
		return exit(exitLocked, err)
	}
	return err
}

func (ie *imageEnv) needDir() error {
	ie.dir = cmp.Or(ie.dir, ie.getenv("PKG_IMAGE"))
	if ie.dir == "" {
		return diag.Errorf(diag.Position{}, "no image is named").Hintf("Give its folder with -R or PKG_IMAGE. pkgbuild never works on the running system.")
	}
	return nil
}

func (ie *imageEnv) addOriginFlags(cmd *cobra.Command) {
	cmd.Flags().StringArrayVarP(&ie.origins, "origin", "g", nil, "use `SOURCE` for this command: a repository, .p5p, URL or .p5i file")
	cmd.Flags().StringVar(&ie.opts.Remote.Key, "key", "", "the client key for -g, in `FILE`")
	cmd.Flags().StringVar(&ie.opts.Remote.Cert, "cert", "", "the client certificate for -g, in `FILE`")
}

func (ie *imageEnv) addJSONFlag(cmd *cobra.Command) {
	cmd.Flags().BoolVar(&ie.json, "json", false, "print the result as JSON")
}

func (ie *imageEnv) addTableFlags(cmd *cobra.Command) {
	ie.addJSONFlag(cmd)
	cmd.Flags().BoolVarP(&ie.noHeader, "no-header", "H", false, "leave out the header")
}

// ignoreFlags accepts classic switches that mean nothing here.
func ignoreFlags(cmd *cobra.Command, names ...string) {
	for _, name := range names {
		cmd.Flags().Bool(name, false, "")
		cmd.Flags().Lookup(name).Hidden = true
	}
}

func (ie *imageEnv) printTable(t inventory.Table) error {
	if ie.json {
		return printJSON(ie.env, t)
	}
	return t.Write(ie.text, !ie.noHeader)
}

// printData is printTable for paths and actions. Without a header they are for a program, and stay exact.
func (ie *imageEnv) printData(t inventory.Table) error {
	if ie.noHeader && !ie.json {
		return t.Write(ie.stdout, false)
	}
	return ie.printTable(t)
}

func (ie *imageEnv) printLines(lines []string) error {
	if len(lines) == 0 {
		return nil
	}
	_, err := fmt.Fprintln(ie.text, strings.Join(lines, "\n"))
	return err
}

// parseSettings reads NAME=VALUE operands, where the names may lack their prefix.
func parseSettings(operands []string, prefix string) (map[string]string, error) {
	settings := map[string]string{}
	for _, operand := range operands {
		name, value, ok := strings.Cut(operand, "=")
		name = strings.TrimPrefix(name, prefix)
		if !ok || strings.Contains(value, "=") {
			return nil, usagef("%q is not written as NAME=VALUE", operand)
		}
		if err := image.CheckSetting(name, value); err != nil {
			return nil, asUsage(err)
		}
		settings[prefix+name] = value
	}
	return settings, nil
}

// parseFacets returns the facets to set, and those given as "none".
func parseFacets(operands []string) (facets map[string]bool, forget []string, err error) {
	settings, err := parseSettings(operands, manifest.FacetPrefix)
	facets = map[string]bool{}
	for name, value := range settings {
		switch strings.ToLower(value) {
		case "true", "false":
			facets[name] = strings.EqualFold(value, "true")
		case "none":
			forget = append(forget, name)
		default:
			return nil, nil, usagef("%s is true, false or none, not %q", name, value)
		}
	}
	return facets, forget, err
}
