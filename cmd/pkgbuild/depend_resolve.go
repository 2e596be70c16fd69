package main

import (
	"bytes"
	"cmp"
	"context"
	"fmt"
	"os"
	"runtime"

	"github.com/spf13/cobra"

	"pkgbuild/internal/base/location"
	"pkgbuild/internal/build/cache"
	"pkgbuild/internal/ips/platform"
	"pkgbuild/internal/store/origin"
	"pkgbuild/internal/store/outline"
	"pkgbuild/internal/tool/pkgdepend"
)

type dependResolveFlags struct {
	pkgdepend.ResolveOptions
	pkgdepend.Destination
	image, platform    string
	sources            []string
	noSystem, external bool
}

func newDependResolveCmd(e *env, image *string) *cobra.Command {
	var f dependResolveFlags
	cmd := &cobra.Command{
		Use:   "resolve [-EmoSv] [-d DIR] [-e FILE]... [-s SUFFIX] MANIFEST...",
		Short: "Turn placeholders into dependencies on packages",
		Long: `Resolves the placeholders of each manifest against the files and links of all the manifests,
and then against an image: that of -R, else $PKG_IMAGE, else the one around the working
directory. With --source or --platform no image is needed. The result for each manifest is
written to MANIFEST.res, even after an error.`,
		Example: `  pkgbuild depend resolve -m hello.dep libhello.dep
  pkgbuild depend resolve -m --source /srv/repo --platform illumos hello.dep`,
		Args:                  cobra.MinimumNArgs(1),
		DisableFlagsInUseLine: true,
	}
	flags := cmd.Flags()
	flags.SetInterspersed(false)
	flags.StringVarP(&f.Dir, "dir", "d", "", "write the results into `DIR`, with no suffix unless -s is given")
	flags.StringVarP(&f.Suffix, "suffix", "s", "", "end the names of results in `SUFFIX` (default .res)")
	flags.BoolVarP(&f.Print, "stdout", "o", false, "print the results")
	flags.BoolVarP(&f.Echo, "echo", "m", false, "start each result with its manifest, less the depend actions")
	flags.BoolVarP(&f.Verbose, "verbose", "v", false, "keep the pkg.debug.depend attributes")
	flags.BoolVarP(&f.noSystem, "no-installed", "S", false, "do not use the image's packages")
	flags.StringArrayVarP(&f.Only, "only", "e", nil, "use only the packages that match a line of `FILE`")
	flags.BoolVarP(&f.external, "external", "E", false, "list the outside packages needed; with -e, those not needed")
	flags.StringArrayVar(&f.sources, "source", nil, "resolve against the newest packages of a repository, archive or `URL`")
	flags.StringVar(&f.platform, "platform", "", "resolve last against the platform `NAME`, such as illumos, omnios or FILE.platform")
	cmd.RunE = func(c *cobra.Command, args []string) error {
		f.Manifests = args
		f.image = *image
		if f.Print && (f.Dir != "" || f.Suffix != "") {
			return usagef("-o prints the results, so it cannot go with -d or -s")
		}
		if err := checkDependOperands(args, []string{cmp.Or(f.Dir, ".")}); err != nil {
			return err
		}
		return runDependResolve(c.Context(), e, &f)
	}
	return cmd
}

func runDependResolve(ctx context.Context, e *env, f *dependResolveFlags) error {
	if f.image != "" || len(f.sources) == 0 && f.platform == "" {
		image, err := dependImage(cmp.Or(f.image, e.getenv("PKG_IMAGE")))
		if err != nil {
			return err
		}
		if !f.noSystem || len(f.Only) > 0 {
			f.Systems = append(f.Systems, image)
		}
	}
	for _, text := range f.sources {
		loc, err := location.Parse(text)
		if err != nil {
			return err
		}
		source, err := origin.OpenAt(ctx, loc, origin.Options{Getenv: e.getenv})
		if err != nil {
			return err
		}
		defer source.Close()
		f.Systems = append(f.Systems, pkgdepend.FromSource(source, outline.Options{Location: loc, CacheDir: cache.Dir(e.getenv)}))
	}
	if f.platform != "" {
		facts, err := platform.Load(f.platform)
		if err != nil {
			return asUsage(err)
		}
		base, err := pkgdepend.FromPlatform(facts)
		if err != nil {
			return err
		}
		f.Systems = append(f.Systems, base)
	}
	resolved, err := pkgdepend.Resolve(ctx, f.ResolveOptions)
	if err != nil {
		return err
	}
	err = f.Write(ctx, e.stdout, f.Manifests, resolved.Texts)
	if err == nil && f.external && len(resolved.External) > 0 {
		list := bytes.NewBufferString("\nThese packages are needed, and are not among the manifests:\n")
		if len(f.Only) > 0 {
			list = bytes.NewBufferString("\nThese packages were listed, and are not needed:\n")
		}
		for _, name := range resolved.External {
			fmt.Fprintf(list, "\t%s\n", name)
		}
		_, err = list.WriteTo(e.stdout)
	}
	return finishDepend(e, resolved.Problems, err)
}

func dependImage(root string) (pkgdepend.System, error) {
	if root != "" || runtime.GOOS == "illumos" || runtime.GOOS == "solaris" {
		return pkgdepend.OpenImage(cmp.Or(root, "/"))
	}
	dir, err := os.Getwd()
	if err != nil {
		return nil, err
	}
	return pkgdepend.FindImage(dir)
}
