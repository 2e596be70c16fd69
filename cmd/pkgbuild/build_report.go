package main

import (
	"bufio"
	"errors"
	"fmt"
	"io"

	"pkgbuild/diag"
	"pkgbuild/publish"
)

type buildStyle struct {
	json  bool
	brief bool // leave out the packages that are unchanged
}

type buildJSON struct {
	*publish.Result
	Errors diag.List `json:"errors,omitempty"`
}

// reportBuild prints what a build did, and passes on its error.
func reportBuild(e *env, result *publish.Result, failure error, style buildStyle) error {
	for _, line := range result.Printed {
		fmt.Fprintln(e.stderr, line)
	}
	e.console.Report(result.Warnings)
	if style.json {
		return errors.Join(failure, printJSON(e, buildJSON{result, withoutSecrets(diag.From(failure).Sorted())}))
	}
	if failure != nil && len(result.Outputs) == 0 {
		return failure
	}
	if len(result.Packages) == 0 && failure == nil {
		e.console.Note("nothing to build: no output takes a selected package")
	}
	out := bufio.NewWriter(e.text)
	for _, pkg := range result.Packages {
		if !style.brief || pkg.Status != publish.Unchanged {
			writePackage(out, pkg, result.DryRun)
		}
	}
	if !result.DryRun {
		for _, o := range result.Outputs {
			writeOutput(out, o)
		}
	}
	return errors.Join(failure, out.Flush())
}

func writePackage(w io.Writer, pkg publish.Package, dryRun bool) {
	if !dryRun || pkg.Status == publish.Unchanged {
		fmt.Fprintf(w, "%-10s %s\n", pkg.Status, pkg.FMRI.Display())
		if pkg.Supersedes.Name != "" {
			fmt.Fprintf(w, "%-10s same version, other content: supersedes %s\n", "", pkg.Supersedes.Version.Timestamp())
		}
		return
	}
	fmt.Fprintf(w, "would publish %s", pkg.FMRI.Short())
	if pkg.Against.Name != "" {
		fmt.Fprintf(w, ", after %s", pkg.Against.Version.Display())
	}
	fmt.Fprintln(w)
	for _, line := range pkg.Changes {
		fmt.Fprintln(w, "  "+line)
	}
}

func writeOutput(w io.Writer, o publish.Output) {
	note := ""
	if !o.Written {
		note = " (up to date)"
	}
	if o.Verified != nil && !o.Verified.OK() {
		note = " (not written)"
	}
	fmt.Fprintf(w, "%-10s %s%s\n", o.Kind, o.Path, note)
	for _, f := range o.Pruned {
		fmt.Fprintf(w, "%-10s %s\n", "pruned", f.Display())
	}
	if o.Verified != nil {
		_ = o.Verified.Write(w) // the caller's flush reports a failure
	}
}
