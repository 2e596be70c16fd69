package main

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"

	"github.com/minio/minio-go/v7"

	"pkgbuild/internal/testing/repotest"

	"pkgbuild/internal/testing/s3test"
)

func TestHostingScripts(t *testing.T) {
	runScripts(t, "../../testdata/script/hosting", hostingCommands(t))
}

func TestHostingWithClassicTools(t *testing.T) {
	if _, err := exec.LookPath("pkgrepo"); err != nil {
		t.Skip("the classic tools are not on PATH")
	}
	runScripts(t, "../../testdata/script/hosting/classic", hostingCommands(t))
}

// hostingCommands are:
//
//	bucket [FILE]  makes a bucket with the objects in FILE, and sets the AWS variables, $S3 to its address and $WEB to where it is served
//	web DIR        serves a folder as any web server would, and sets $WEB
//	classic        sets $PKG5 to the folder of the classic tools, whose names are ours on its PATH
func hostingCommands(t *testing.T) scriptCommands {
	return scriptCommands{
		"bucket": func(ts *testscript.TestScript, _ bool, args []string) {
			server := s3test.New(t)
			for _, file := range args {
				ts.Check(upload(t.Context(), server, ts.ReadFile(file)))
			}
			for _, pair := range server.Environ() {
				name, value, _ := strings.Cut(pair, "=")
				ts.Setenv(name, value)
			}
			ts.Setenv("S3", strings.TrimSuffix(server.URL(""), "/"))
			ts.Setenv("WEB", strings.TrimSuffix(server.Origin(t), "/"))
		},
		"web": func(ts *testscript.TestScript, _ bool, args []string) {
			server := httptest.NewServer(http.FileServer(http.Dir(ts.MkAbs(args[0]))))
			ts.Defer(server.Close)
			ts.Setenv("WEB", server.URL)
		},
		"classic": func(ts *testscript.TestScript, _ bool, _ []string) {
			path, err := exec.LookPath("pkgrepo")
			ts.Check(err)
			ts.Setenv("PKG5", filepath.Dir(path))
		},
	}
}

// upload stores the objects of a JSON list, behind the back of pkgbuild.
func upload(ctx context.Context, server *s3test.Server, list string) error {
	var objects []struct {
		Key, ContentType string
		Metadata         map[string]string
		Body             []byte
	}
	if err := json.Unmarshal([]byte(list), &objects); err != nil {
		return err
	}
	for _, o := range objects {
		opts := minio.PutObjectOptions{ContentType: o.ContentType, UserMetadata: o.Metadata}
		_, err := server.Client.PutObject(ctx, server.Bucket, o.Key, bytes.NewReader(o.Body), int64(len(o.Body)), opts)
		if err != nil {
			return err
		}
	}
	return nil
}

// publisherJob builds a project of two packages into a bucket, as one job of a CI matrix does.
type publisherJob struct {
	cmd            *exec.Cmd
	stdout, stderr strings.Builder
}

func newPublisherJob(t *testing.T, server *s3test.Server, dir string, i int) *publisherJob {
	t.Helper()
	job := &publisherJob{cmd: exec.Command("pkgbuild", "build", "--json", "--no-cache", "--repo", server.URL("repo"))}
	job.cmd.Dir, job.cmd.Stdout, job.cmd.Stderr = filepath.Join(dir, fmt.Sprint(i)), &job.stdout, &job.stderr
	job.cmd.Env = append(server.Environ(), "TMPDIR="+dir, "PKGBUILD_CACHE="+dir, "GORACE=atexit_sleep_ms=0")
	recipe := `project { publisher = "example" }` + "\n"
	for _, name := range []string{"a", "b"} {
		recipe += fmt.Sprintf(`package "job%d/%s" {
			version = "1"
			summary = "One of two"
			depend "require" { fmri = "job%[1]d/%[3]s" }
			file "opt/job%[1]d/%[2]s/shared" { content = "all have this" }
			file "opt/job%[1]d/%[2]s/own" { content = "%[1]d%[2]s" }
		}`+"\n", i, name, map[string]string{"a": "b", "b": "a"}[name])
	}
	repotest.Must(t, os.MkdirAll(job.cmd.Dir, 0o755))
	repotest.Must(t, os.WriteFile(filepath.Join(job.cmd.Dir, "job.pkg.hcl"), []byte(recipe), 0o644))
	return job
}

// killAt has the job killed as it writes a key that contains the given text, which is then not written.
func (job *publisherJob) killAt(t *testing.T, server *s3test.Server, text string, started *sync.WaitGroup) {
	t.Helper()
	job.cmd.Env = append(job.cmd.Env, "AWS_ENDPOINT_URL="+server.Endpoint(t, func(w http.ResponseWriter, r *http.Request, key string, store http.Handler) {
		if r.Method == http.MethodPut && strings.Contains(key, text) {
			started.Wait()
			_ = job.cmd.Process.Kill()
			panic(http.ErrAbortHandler)
		}
		store.ServeHTTP(w, r)
	}))
}

func TestEightPublishersSomeKilled(t *testing.T) {
	t.Parallel()
	server, dir := s3test.New(t), t.TempDir()
	run := func(args ...string) string {
		cmd := exec.Command("pkgbuild", append(args, "-s", server.URL("repo"))...)
		cmd.Env = append(server.Environ(), "GORACE=atexit_sleep_ms=0")
		out, err := cmd.CombinedOutput()
		if err != nil {
			t.Fatalf("%v: %v\n%s", args, err, out)
		}
		return string(out)
	}
	var started sync.WaitGroup
	started.Add(1)
	jobs := make([]*publisherJob, 8)
	deaths := []string{"/manifest/0/job0/b", "_pkgbuild/state", "catalog.base.C", "catalog.attrs"}
	for i := range jobs {
		jobs[i] = newPublisherJob(t, server, dir, i)
		if i < len(deaths) {
			jobs[i].killAt(t, server, deaths[i], &started)
		}
		if err := jobs[i].cmd.Start(); err != nil {
			t.Error(err)
		}
	}
	started.Done()
	var reported []string
	killed := 0
	for i, job := range jobs {
		var result struct{ Packages []struct{ FMRI string } }
		if err := job.cmd.Wait(); i < len(deaths) && job.cmd.ProcessState.ExitCode() == -1 {
			killed++
		} else if err != nil || json.Unmarshal([]byte(job.stdout.String()), &result) != nil || len(result.Packages) != 2 {
			t.Errorf("job %d: %v\n%s%s", i, err, &job.stdout, &job.stderr)
		}
		for _, p := range result.Packages {
			reported = append(reported, p.FMRI)
		}
	}
	if killed < 2 { // the other two live if a rival writes the catalog for them
		t.Errorf("only %d jobs were killed", killed)
	}
	listed := run("repo", "list", "-F", "tsv")
	for _, fmri := range reported {
		if !strings.Contains(listed, fmri) {
			t.Errorf("%s was reported as published, and is not in\n%s", fmri, listed)
		}
	}
	run("repo", "verify") // each package requires the other of its job, so half a job fails here
	for i := range deaths {
		if again := newPublisherJob(t, server, dir, i); again.cmd.Run() != nil {
			t.Errorf("job %d, run again: %s", i, &again.stderr)
		}
	}
	if out := run("repo", "verify", "--strict"); !strings.Contains(out, "Checked 16 packages and 17 payloads") {
		t.Error(out)
	}
}
