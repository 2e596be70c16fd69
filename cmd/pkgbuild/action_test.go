package main

import (
	"cmp"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"go.yaml.in/yaml/v3"

	"pkgbuild/internal/base/shellwords"
)

// actionName is how the manual's workflows name the action.
const actionName = "OWNER/pkgbuild@VERSION"

type workflowStep struct {
	ID, Uses, Run string
	With, Env     map[string]string
}

type actionFile struct {
	Inputs map[string]struct{ Default string }
	Runs   struct{ Steps []workflowStep }
}

func readAction(t *testing.T) (action actionFile) {
	text, err := os.ReadFile("../../action.yml")
	if err == nil {
		err = yaml.Unmarshal(text, &action)
	}
	if err != nil {
		t.Fatal(err)
	}
	return action
}

// actionScript does what a runner would for the action's own steps. The cache has pkgbuild, unless it is to be compiled.
func actionScript(t *testing.T, with map[string]string, compile bool) string {
	script := `export GITHUB_ACTION_PATH=$PKGBUILD_SOURCE RUNNER_TEMP=$PWD/.runner
		export GITHUB_OUTPUT=$RUNNER_TEMP/output GITHUB_PATH=$RUNNER_TEMP/path GITHUB_STEP_SUMMARY=$RUNNER_TEMP/summary
		mkdir -p "$RUNNER_TEMP/pkgbuild-bin"
	`
	if !compile {
		script += `ln -s "$(command -v pkgbuild)" "$RUNNER_TEMP/pkgbuild-bin"` + "\n"
	}
	action := readAction(t)
	for _, step := range action.Runs.Steps {
		if strings.Contains(step.Run, "${{") {
			t.Errorf("an expression reaches the shell in: %s", step.Run)
		}
		if step.Run == "" || strings.HasSuffix(step.Run, "compile") && !compile {
			continue
		}
		for name, expression := range step.Env {
			input := strings.TrimSuffix(strings.TrimPrefix(expression, "${{ inputs."), " }}")
			script += name + "=" + shellwords.Quote(cmp.Or(with[input], action.Inputs[input].Default)) + " "
		}
		script += step.Run + "\n"
	}
	return script
}

func needBash(t *testing.T) {
	if _, err := exec.LookPath("bash"); err != nil {
		t.Skip("it needs bash")
	}
}

func TestAction(t *testing.T) {
	needBash(t)
	t.Parallel()
	dir := t.TempDir()
	writeExampleFile(t, filepath.Join(dir, "my recipes/a.pkg.hcl"), `project { publisher = "example.com" }
variable "summary" {}
package "a" {
  for_each = ["a", "b"]
  name     = each.key
  version  = "1"
  summary  = var.summary
  dir "opt/a" {}
}`)
	with := map[string]string{"recipes": "my recipes", "archive": "out/$(x) y.p5p", "vars": "summary=`touch ran` \"; touch ran\r\n", "flags": "--checksum"}
	compile := os.Getenv("PKGBUILD_TEST_ACTION") != "" // which takes a minute
	out := runShell(t, dir, "export GOOS=illumos\n"+actionScript(t, with, compile)+`cat .runner/summary; ls out; test ! -e ran`)
	for _, want := range []string{"## 2 packages published", "passed verification", "`touch ran`", "$(x) y.p5p.sha256"} {
		if !strings.Contains(out, want) {
			t.Errorf("no %q in:\n%s", want, out)
		}
	}
	outputs, _ := os.ReadFile(filepath.Join(dir, ".runner/output"))
	before, list, _ := strings.Cut(string(outputs), "fmris=")
	var fmris []string
	err := json.Unmarshal([]byte(list), &fmris)
	if err != nil || len(fmris) != 2 || !strings.HasPrefix(fmris[1], "pkg://example.com/b@1:") || !strings.Contains(before, "archive=out/$(x) y.p5p\n") {
		t.Errorf("the outputs are:\n%s", outputs)
	}
}

// TestCIGuide runs the action and the pkgbuild lines of each job in the tutorial's project.
func TestCIGuide(t *testing.T) {
	needBash(t)
	t.Parallel()
	tutorial := codeBlocks(t, "docs/guides/tutorial.md", "sh")
	for i, block := range codeBlocks(t, "docs/guides/ci.md", "yaml") {
		var document yaml.Node
		if err := yaml.Unmarshal([]byte(block), &document); err != nil {
			t.Fatalf("example %d: %v", i+1, err)
		}
		script := tutorial[0] + tutorial[1] + scriptOf(t, &document) + "ls dist/*.p5p"
		if out := runShell(t, t.TempDir(), script); !strings.Contains(out, "ok    uninstall") {
			t.Errorf("example %d verifies nothing:\n%s", i+1, out)
		}
	}
}

func scriptOf(t *testing.T, node *yaml.Node) (script string) {
	var step workflowStep
	if node.Kind == yaml.MappingNode && node.Decode(&step) == nil && step.Uses == actionName {
		return actionScript(t, step.With, false)
	}
	for line := range strings.SplitSeq(node.Value, "\n") {
		switch {
		case !strings.HasPrefix(line, "pkgbuild "):
		case strings.Contains(line, "matrix"):
			script += "for part in 1 2 3 4; do " + strings.Replace(line, "${{ matrix.part }}", "$part", 1) + "; done\n"
		default:
			script += line + "\n"
		}
	}
	for _, child := range node.Content {
		script += scriptOf(t, child)
	}
	return script
}

// TestActionlint checks the manual's workflows against the action. That tool does not look into the steps
// of an action, so they are also given to it as a workflow.
func TestActionlint(t *testing.T) {
	if _, err := exec.LookPath("actionlint"); err != nil {
		t.Skip("it needs actionlint")
	}
	dir := t.TempDir()
	for i, block := range codeBlocks(t, "docs/guides/ci.md", "yaml") {
		if strings.HasPrefix(block, "on:") {
			writeExampleFile(t, filepath.Join(dir, fmt.Sprintf(".github/workflows/%d.yml", i)), strings.ReplaceAll(block, actionName, "./"))
		}
	}
	text, err := os.ReadFile("../../action.yml")
	if err != nil {
		t.Fatal(err)
	}
	workflow := "on:\n  workflow_call:\n    inputs:\n"
	for name := range readAction(t).Inputs {
		workflow += "      " + name + ": {type: string}\n"
	}
	_, steps, _ := strings.Cut(string(text), "\n  steps:\n")
	writeExampleFile(t, filepath.Join(dir, ".github/workflows/steps.yml"), workflow+"jobs:\n  a:\n    runs-on: ubuntu-latest\n    steps:\n"+steps)
	writeExampleFile(t, filepath.Join(dir, "action.yml"), string(text))
	runShell(t, dir, "mkdir .git; actionlint")
}
