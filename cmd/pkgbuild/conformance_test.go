package main

import (
	"bytes"
	"context"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"runtime/debug"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/rogpeppe/go-internal/diff"
	"github.com/rogpeppe/go-internal/txtar"
)

const (
	conformanceDir = "../../testdata/conformance"
	// A case takes under a second. This only ends one that hangs.
	conformanceTimeout = 5 * time.Minute
	// The race detector makes each of the thousands of processes slow to start, so it sees a sample.
	conformanceRaceStride = 10
)

// conformanceTools gives, for each program that a machine may lack, the sign that a script uses it.
var conformanceTools = map[string]*regexp.Regexp{
	"curl":    regexp.MustCompile(`\bcurl |depot\.sh`),
	"jq":      regexp.MustCompile(`\bjq `),
	"openssl": regexp.MustCompile(`\bopenssl |\bnew_signer\b|\bcheck_signature\b`),
	"python3": regexp.MustCompile(`\bpython3 |\bstart_depot\b|\bfree_port\b`),
}

// TestConformance runs the cases recorded from the classic tools. Their README gives the format.
func TestConformance(t *testing.T) {
	t.Parallel()
	const probe = `a=(x) && : "${a[-1]}" && stat -c %a . && find . -maxdepth 0 -printf '' && sed --version &&
		hash awk cmp gzip sha1sum tar`
	if err := exec.Command("bash", "-c", probe).Run(); err != nil {
		t.Skipf("the cases need bash 4.3 or later, awk, and the GNU tools: %v", err)
	}
	tools := os.Getenv("PKGBUILD_TEST_CLASSIC")
	if tools == "" {
		tools = classicLinks(t)
	}
	files, err := filepath.Glob(conformanceDir + "/*/*.txtar")
	if err != nil || len(files) == 0 {
		t.Fatalf("found no cases: %v", err)
	}
	sample := raceDetectorIsOn()
	for i, file := range files {
		if sample && i%conformanceRaceStride != 0 {
			continue
		}
		name := strings.TrimSuffix(strings.TrimPrefix(file, conformanceDir+"/"), ".txtar")
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			readConformanceCase(t, file).run(t, tools)
		})
	}
}

func raceDetectorIsOn() bool {
	info, ok := debug.ReadBuildInfo()
	return ok && slices.Contains(info.Settings, debug.BuildSetting{Key: "-race", Value: "true"})
}

type conformanceCase struct {
	script string
	want   []byte
	inputs txtar.Archive
}

func readConformanceCase(t *testing.T, file string) *conformanceCase {
	t.Helper()
	archive, err := txtar.ParseFile(file)
	if err != nil {
		t.Fatal(err)
	}
	c := &conformanceCase{}
	for _, f := range archive.Files {
		switch f.Name {
		case "cmd":
			c.script = string(f.Data)
		case "want":
			c.want = f.Data
		default:
			c.inputs.Files = append(c.inputs.Files, f)
		}
	}
	return c
}

// run checks the case against the programs in the folder tools.
func (c *conformanceCase) run(t *testing.T, tools string) {
	for tool, use := range conformanceTools {
		if !use.MatchString(c.script) {
			continue
		}
		if _, err := exec.LookPath(tool); err != nil {
			t.Skipf("the case needs %s", tool)
		}
	}
	home, err := filepath.EvalSymlinks(t.TempDir())
	if err != nil {
		t.Fatal(err)
	}
	work := filepath.Join(home, "work")
	if err := os.Mkdir(work, 0o755); err != nil {
		t.Fatal(err)
	}
	if err := txtar.Write(&c.inputs, work); err != nil {
		t.Fatal(err)
	}

	stdout, stderr := c.execute(t, tools, home, work)
	got := bytes.ReplaceAll(stdout, []byte(work), []byte("$WORK"))
	if len(got) > 0 && !bytes.HasSuffix(got, []byte("\n")) {
		got = append(got, '\n') // A section of a txtar file always ends in one.
	}
	if !bytes.Equal(got, c.want) {
		t.Errorf("%s\nstandard error:\n%s", diff.Diff("want", c.want, "got", got), stderr)
	}
	if len(bytes.TrimSpace(c.want)) == 0 {
		t.Error("the case expects no output, so it could pass without running")
	}
	// Scripts discard standard error and exit codes, so the race detector reports to files.
	races, _ := filepath.Glob(filepath.Join(home, "race.*"))
	for _, name := range races {
		report, _ := os.ReadFile(name)
		t.Errorf("%s", report)
	}
}

func (c *conformanceCase) execute(t *testing.T, tools, home, work string) (stdout, stderr []byte) {
	t.Helper()
	dir, err := filepath.Abs(conformanceDir)
	if err != nil {
		t.Fatal(err)
	}
	prelude, err := os.ReadFile(filepath.Join(dir, "prelude.sh"))
	if err != nil {
		t.Fatal(err)
	}
	// The inputs were written under the user's umask, and their modes show in the output.
	const setUp = "umask 022\nchmod -R u=rwX,go=rX .\n"

	ctx, cancel := context.WithTimeout(t.Context(), conformanceTimeout)
	defer cancel()
	cmd := exec.CommandContext(ctx, "bash", "-c", setUp+string(prelude)+c.script)
	cmd.Dir = work
	cmd.Env = []string{
		"PATH=" + tools + string(os.PathListSeparator) + os.Getenv("PATH"),
		"HOME=" + home,
		"TMPDIR=" + home,
		"TZ=UTC",
		"LC_ALL=C.UTF-8",
		"FIXTURES=" + filepath.Join(dir, "fixtures"),
		"GORACE=atexit_sleep_ms=0 log_path=" + filepath.Join(home, "race"),
	}
	// The script has a process group of its own, so that a timeout also ends the servers it started.
	cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	cmd.Cancel = func() error { return syscall.Kill(-cmd.Process.Pid, syscall.SIGKILL) }
	var out, errOut bytes.Buffer
	cmd.Stdout = &out
	cmd.Stderr = &errOut
	err = cmd.Run() // The exit status is that of the script's last command, and means nothing.
	if cmd.ProcessState == nil || ctx.Err() != nil {
		t.Fatalf("the script did not run to its end: %v\n%s", err, errOut.Bytes())
	}
	return out.Bytes(), errOut.Bytes()
}
