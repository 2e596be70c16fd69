package main

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"go.yaml.in/yaml/v3"
)

// codeBlocks returns the fenced blocks of one language in a page of the manual.
func codeBlocks(t *testing.T, page, language string) (blocks []string) {
	t.Helper()
	text, err := os.ReadFile(filepath.Join("../..", page))
	for _, rest := range strings.Split(string(text), "```"+language+"\n")[1:] {
		block, _, _ := strings.Cut(rest, "```")
		blocks = append(blocks, block)
	}
	if len(blocks) == 0 {
		t.Fatalf("%s has no %s: %v", page, language, err)
	}
	return blocks
}

func runShell(t *testing.T, dir, script string) string {
	t.Helper()
	cmd := exec.CommandContext(t.Context(), "sh", "-exc", script)
	cmd.Dir = dir
	cmd.Env = append(os.Environ(), "PKGBUILD_CACHE="+t.TempDir(), "REPO=shared", "GORACE=atexit_sleep_ms=0")
	out, err := cmd.CombinedOutput()
	if err != nil {
		t.Fatalf("%v\n%s", err, out)
	}
	return string(out)
}

func TestTutorial(t *testing.T) {
	t.Parallel()
	out := runShell(t, t.TempDir(), strings.Join(codeBlocks(t, "docs/tutorial.md", "sh"), ""))
	for _, want := range []string{"opt/greet/bin/greet needs", "~ file etc/greet.conf", "ok    upgrade"} {
		if !strings.Contains(out, want) {
			t.Errorf("no %q in:\n%s", want, out)
		}
	}
}

// TestCIGuide runs the pkgbuild lines of each job in the tutorial's project.
func TestCIGuide(t *testing.T) {
	t.Parallel()
	tutorial := codeBlocks(t, "docs/tutorial.md", "sh")
	for i, block := range codeBlocks(t, "docs/ci.md", "yaml") {
		var document yaml.Node
		if err := yaml.Unmarshal([]byte(block), &document); err != nil {
			t.Fatalf("example %d: %v", i+1, err)
		}
		script := tutorial[0] + tutorial[1]
		for _, line := range pkgbuildLines(&document) {
			if !strings.Contains(line, "matrix") {
				script += line + "\n"
				continue
			}
			script += "for part in 1 2 3 4; do " + strings.Replace(line, "${{ matrix.part }}", "$part", 1) + "; done\n"
		}
		if out := runShell(t, t.TempDir(), script+"ls dist/*.p5p"); !strings.Contains(out, "ok    uninstall") {
			t.Errorf("example %d verifies nothing:\n%s", i+1, out)
		}
	}
}

func pkgbuildLines(node *yaml.Node) (lines []string) {
	for line := range strings.SplitSeq(node.Value, "\n") {
		if strings.HasPrefix(line, "pkgbuild ") {
			lines = append(lines, line)
		}
	}
	for _, child := range node.Content {
		lines = append(lines, pkgbuildLines(child)...)
	}
	return lines
}

func TestReadmeRecipe(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	writeExampleFile(t, filepath.Join(dir, "hello.pkg.hcl"), codeBlocks(t, "README.md", "hcl")[0])
	writeExampleFile(t, filepath.Join(dir, "dist/httpbin"), "#!/bin/sh\n")
	if out := runShell(t, dir, codeBlocks(t, "README.md", "sh")[0]); strings.Contains(out, "warning") {
		t.Error(out)
	}
}

func TestLinksInTheManual(t *testing.T) {
	pages, _ := filepath.Glob("../../docs/*.md")
	link := regexp.MustCompile(`\]\(([^)#:]*)(?:#([^)]*))?\)`)
	punctuation := regexp.MustCompile("[^\\w\n #-]")
	for _, page := range append(pages, "../../README.md") {
		text, _ := os.ReadFile(page)
		for _, m := range link.FindAllStringSubmatch(string(text), -1) {
			target := page
			if m[1] != "" {
				target = filepath.Join(filepath.Dir(page), m[1])
			}
			content, _ := os.ReadFile(target)
			headings := strings.ReplaceAll(strings.ToLower(punctuation.ReplaceAllString(string(content), "")), " ", "-")
			if _, err := os.Stat(target); err != nil || m[2] != "" && !strings.Contains(headings, "#-"+m[2]+"\n") {
				t.Errorf("%s: %s leads nowhere", page, m[0])
			}
		}
	}
}
