// Bench times pkgbuild beside its baselines, in one run, and prints the ratios as Markdown.
//
//	go run ./bench [-runs N] [-scale N] [-only REGEXP] [-corpus DIR] [-chart FILE]
//
// Run it from the top of the checkout. Baselines whose tools (pigz, nfpm, pkg5) are not on PATH are
// left out. See docs/reference/performance.md for the method.
package main

import (
	"flag"
	"fmt"
	"log"
	"os"
	"path/filepath"
	"regexp"
)

type options struct {
	runs, scale   int
	only          *regexp.Regexp
	corpus, chart string
	slow          bool
}

func main() {
	log.SetFlags(0)
	var opts options
	flag.IntVar(&opts.runs, "runs", 5, "take the median of `N` runs")
	flag.IntVar(&opts.scale, "scale", 1, "make each workload `N` times as large")
	only := flag.String("only", "", "run only the workloads whose names match `REGEXP`")
	flag.StringVar(&opts.corpus, "corpus", "", "also time mogrify on the oi-userland manifests in `DIR`")
	flag.StringVar(&opts.chart, "chart", "", "write an SVG chart of the cold build to `FILE`")
	flag.BoolVar(&opts.slow, "slow", false, "also let pkg5 publish the toolchain, which takes minutes")
	flag.Parse()
	var err error
	opts.only, err = regexp.Compile(*only)
	if err == nil && opts.corpus != "" {
		opts.corpus, err = filepath.Abs(opts.corpus) // commands run elsewhere
	}
	if err == nil {
		err = run(opts)
	}
	if err != nil {
		log.Fatal(err)
	}
}

func run(opts options) error {
	dir, err := os.MkdirTemp("", "pkgbuild-bench")
	if err != nil {
		return err
	}
	defer func() { _ = os.RemoveAll(dir) }()
	b := &bench{options: opts, dir: dir}
	if err := b.compile(); err != nil {
		return err
	}
	fmt.Println("| Workload | Tool | Time | pkgbuild ÷ tool | Peak memory | Output |\n|---|---|--:|--:|--:|--:|")
	for _, w := range b.workloads() {
		if !opts.only.MatchString(w.name) {
			continue
		}
		results, err := b.measure(w)
		if err != nil {
			return fmt.Errorf("%s: %w", w.name, err)
		}
		printRows(w.name, results)
		if w.name == coldBuild && opts.chart != "" {
			if err := os.WriteFile(opts.chart, chart(results), 0o644); err != nil {
				return err
			}
		}
	}
	return nil
}

func printRows(workload string, results []result) {
	for i, r := range results {
		ratio := results[0].time.Seconds() / r.time.Seconds()
		shown := fmt.Sprintf("%.2f", ratio)
		label := ""
		if i == 0 {
			label = workload
			shown = ""
		} else if ratio < 0.2 {
			shown = fmt.Sprintf("1/%.0f", 1/ratio)
		}
		fmt.Printf("| %s | %s | %.3f s | %s | %s | %s |\n", label, r.tool, r.time.Seconds(), shown, megabytes(r.memory), megabytes(r.output))
	}
}

func megabytes(n int64) string {
	if n == 0 {
		return ""
	}
	return fmt.Sprintf("%.1f MB", float64(n)/1e6)
}
