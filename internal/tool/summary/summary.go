// Package summary says in Markdown what a build did, for the page of a CI job.
//
// All text that comes from a recipe or a package is written as code, so that none of it is taken for markup.
package summary

import (
	"fmt"
	"slices"
	"strings"

	"pkgbuild/diag"
	"pkgbuild/internal/base/location"
	"pkgbuild/internal/base/wording"
	"pkgbuild/publish"
)

// GitHub drops a summary of more than 1 MiB.
const (
	maxLines = 100       // of one block
	maxWidth = 300       // of one line
	maxSize  = 500 << 10 // after which packages are only counted
)

// Markdown returns the summary of a build, which may have failed.
func Markdown(result *publish.Result, failure error) string {
	var out strings.Builder
	changed := slices.DeleteFunc(slices.Clone(result.Packages), func(p publish.Package) bool { return p.Status == publish.Unchanged })
	verb := "published"
	if result.DryRun {
		verb = "to publish"
	}
	if failure != nil {
		out.WriteString("## The build failed\n\n")
		block(&out, "text", describe(diag.From(failure)))
	}
	if failure == nil || len(changed) > 0 {
		fmt.Fprintf(&out, "## %s %s, %d unchanged\n\n", wording.Count(len(changed), "package"), verb, len(result.Packages)-len(changed))
	}
	for _, o := range result.Outputs {
		writeOutput(&out, o)
	}
	if len(result.Warnings) > 0 {
		fmt.Fprintf(&out, "### %s\n\n", wording.Count(len(result.Warnings), "warning"))
		block(&out, "text", describe(result.Warnings))
	}
	for i, p := range changed {
		if out.Len() > maxSize {
			fmt.Fprintf(&out, "And %d more.\n\n", len(changed)-i)
			break
		}
		writePackage(&out, p)
	}
	return out.String()
}

func writeOutput(out *strings.Builder, o publish.Output) {
	switch {
	case o.Verified == nil:
		fmt.Fprintf(out, "The %s is %s.\n\n", o.Kind, code(o.Path))
	case o.Verified.OK():
		fmt.Fprintf(out, "The %s %s passed verification.\n\n", o.Kind, code(o.Path))
	default:
		fmt.Fprintf(out, "The %s %s **failed** verification:\n\n", o.Kind, code(o.Path))
		var report strings.Builder
		_ = o.Verified.Write(&report) // a Builder does not fail
		block(out, "text", strings.Split(strings.TrimSpace(report.String()), "\n"))
	}
}

func writePackage(out *strings.Builder, p publish.Package) {
	since := "is new"
	if p.Against.Name != "" {
		since = "since " + code(p.Against.Version.Display())
	}
	fmt.Fprintf(out, "### %s %s\n\n", code(p.FMRI.Short()), since)
	block(out, "diff", p.Changes)
}

func describe(list diag.List) (lines []string) {
	for _, d := range list.Sorted() {
		lines = append(lines, strings.Split(location.Scrub(d.Error()), "\n")...)
	}
	return lines
}

// fence returns more backticks than a text has in a row.
func fence(text string, least int) string {
	ticks := strings.Repeat("`", least)
	for strings.Contains(text, ticks) {
		ticks += "`"
	}
	return ticks
}

func code(text string) string {
	text = strings.Join(strings.Fields(text), " ")
	if ticks := fence(text, 1); len(ticks) > 1 {
		return ticks + " " + text + " " + ticks
	}
	return "`" + text + "`"
}

func block(out *strings.Builder, language string, lines []string) {
	if len(lines) == 0 {
		return
	}
	var text strings.Builder
	for _, line := range lines[:min(len(lines), maxLines)] {
		fmt.Fprintf(&text, "%.*s\n", maxWidth, line)
	}
	if len(lines) > maxLines {
		fmt.Fprintf(&text, "... and %d more lines\n", len(lines)-maxLines)
	}
	ticks := fence(text.String(), 3)
	fmt.Fprintf(out, "%s%s\n%s%[1]s\n\n", ticks, language, text.String())
}
