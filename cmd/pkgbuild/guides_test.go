package main

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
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

func checkout(t *testing.T) string {
	dir, err := filepath.Abs("../..")
	if err != nil {
		t.Fatal(err)
	}
	return dir
}

func runShell(t *testing.T, dir, script string) string {
	t.Helper()
	cmd := exec.CommandContext(t.Context(), "sh", "-exc", script)
	cmd.Dir = dir
	cmd.Env = append(os.Environ(), "PKGBUILD_CACHE="+t.TempDir(), "REPO=shared", "PKGBUILD_SOURCE="+checkout(t), "GORACE=atexit_sleep_ms=0")
	out, err := cmd.CombinedOutput()
	if err != nil {
		t.Fatalf("%v\n%s", err, out)
	}
	return string(out)
}

// TestGuides runs the sh blocks of each guide in an empty folder, and looks for what the guide says will happen.
func TestGuides(t *testing.T) {
	for guide, wanted := range map[string][]string{
		"tutorial":           {"opt/greet/bin/greet needs", "~ file etc/greet.conf", "ok    upgrade"},
		"go-daemon":          {"ok    services", "basic,net_privaddr", "~ file opt/greeter/bin/greeter", "ok    upgrade"},
		"native":             {"needs libcrypto.so.3", "squeeze-helios.p5p", "libssl.so.3"},
		"nfpm":               {"postinstall", `service "svc:/application/relay"`, "ok    services"},
		"monorepo":           {"ok    services   2 services", "acme/incorporation@1.0", "acme.pkg.hcl:"},
		"nightly-to-release": {"ok    upgrade", "would promote pkg://example.com/app@1.1.0-1:", "app@1.0.0-2.3"},
	} {
		t.Run(guide, func(t *testing.T) {
			if _, err := exec.LookPath("ld.lld"); err != nil && guide == "native" {
				t.Skip("it needs clang and lld")
			}
			t.Parallel()
			out := runShell(t, t.TempDir(), strings.Join(codeBlocks(t, "docs/guides/"+guide+".md", "sh"), ""))
			for _, want := range wanted {
				if !strings.Contains(out, want) {
					t.Errorf("no %q in:\n%s", want, out)
				}
			}
			if guide != "nfpm" && strings.Contains(out, "warning:") || strings.Contains(out, "warning[") {
				t.Errorf("it draws a warning:\n%s", out)
			}
		})
	}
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
	pages, _ := filepath.Glob("../../docs/*/*.md")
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
