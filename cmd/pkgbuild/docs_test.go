package main

import (
	"bytes"
	"crypto/rand"
	"crypto/rsa"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/pem"
	"fmt"
	"math/big"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"pkgbuild/cmd/pkgbuild/internal/manual"
)

const commandsIntro = `# Commands

Results go to standard output, and progress and diagnostics to standard error. Exit status 0 is success,
1 failure and 2 bad usage. ` + "`pkgbuild COMMAND --help`" + ` says more about each command, and so do the man
pages that ` + "`pkgbuild man DIR` writes. `pkgbuild completion SHELL`" + ` prints completions for bash, zsh, fish
or PowerShell.

<!-- Generated: UPDATE_SCRIPTS=1 go test ./cmd/pkgbuild -run TestCommandsPage -->
`

func TestCommandsPage(t *testing.T) {
	const page = "../../docs/reference/commands.md"
	var out bytes.Buffer
	want := commandsIntro + manual.Markdown(newRootCmd(newEnv(&out, &out, &out, func(string) string { return "" })))
	if os.Getenv("UPDATE_SCRIPTS") != "" {
		if err := os.WriteFile(page, []byte(want), 0o644); err != nil {
			t.Fatal(err)
		}
	}
	if got, err := os.ReadFile(page); string(got) != want {
		t.Errorf("docs/reference/commands.md is out of date (%v); run: UPDATE_SCRIPTS=1 go test ./cmd/pkgbuild -run TestCommandsPage", err)
	}
}

// TestRecipeExamples builds each example of the manual, which must draw no warning.
func TestRecipeExamples(t *testing.T) {
	const project = "project { publisher = \"example.com\" }\n"
	files := exampleFiles(t)
	for _, page := range []string{"recipes.md", "checks.md", "platforms.md"} {
		text, err := os.ReadFile(filepath.Join("../../docs/reference", page))
		examples := strings.Split(string(text), "```hcl\n")[1:]
		if len(examples) == 0 {
			t.Fatalf("%s has no examples: %v", page, err)
		}
		for i, example := range examples {
			t.Run(fmt.Sprint(page, "/", i+1), func(t *testing.T) {
				t.Chdir(t.TempDir())
				files["example.pkg.hcl"], _, _ = strings.Cut(example, "```")
				if !strings.HasPrefix(example, "project {") {
					files["example.pkg.hcl"] += project
				}
				files["vendor/a.pkg.hcl"] = project + "package \"library/greeting\" {\n version = \"1\"\n dir \"opt/greeting\" {}\n}\n"
				for name, content := range files {
					writeExampleFile(t, name, content)
				}
				buildExample(t, "--archive", "vendor.p5p", "vendor")
				buildExample(t)
			})
		}
	}
}

func writeExampleFile(t *testing.T, name, content string) {
	t.Helper()
	if err := os.MkdirAll(filepath.Dir(name), 0o755); err != nil {
		t.Fatal(err)
	}
	perm := os.FileMode(0o644)
	if strings.HasPrefix(content, "#!") {
		perm = 0o755
	}
	if err := os.WriteFile(name, []byte(content), perm); err != nil {
		t.Fatal(err)
	}
}

func buildExample(t *testing.T, args ...string) {
	t.Helper()
	var out bytes.Buffer
	variables := map[string]string{"PKGBUILD_CACHE": t.TempDir()}
	e := newEnv(strings.NewReader(""), &out, &out, func(name string) string { return variables[name] })
	if status := run(t.Context(), append([]string{"pkgbuild", "build"}, args...), e); status != 0 || strings.Contains(out.String(), "warning") {
		t.Fatalf("exit status %d:\n%s", status, &out)
	}
}

func exampleFiles(t *testing.T) map[string]string {
	t.Helper()
	key, err := rsa.GenerateKey(rand.Reader, 2048)
	if err != nil {
		t.Fatal(err)
	}
	template := &x509.Certificate{
		SerialNumber: big.NewInt(1), Subject: pkix.Name{CommonName: "example.com"},
		NotAfter: time.Now().Add(time.Hour), KeyUsage: x509.KeyUsageDigitalSignature,
	}
	certificate, err := x509.CreateCertificate(rand.Reader, template, template, &key.PublicKey, key)
	if err != nil {
		t.Fatal(err)
	}
	return map[string]string{
		"key.pem":                           string(pem.EncodeToMemory(&pem.Block{Type: "RSA PRIVATE KEY", Bytes: x509.MarshalPKCS1PrivateKey(key)})),
		"cert.pem":                          string(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: certificate})),
		"proto/opt/hello/bin/hello":         "#!/bin/sh\necho hello\n",
		"build/i386/opt/hello/bin/hello":    "#!/bin/sh\necho i386\n",
		"build/aarch64/opt/hello/bin/hello": "#!/bin/sh\necho aarch64\n",
		"doc/README":                        "Hello.\n",
		"LICENSE":                           "MIT License\n",
		"hello.conf":                        "port=80\n",
		"hello.conf.tpl":                    "port=${port}\n",
		"hello.p5m":                         "set name=pkg.fmri value=pkg:/network/hello@$(VERSION)\nfile path=opt/hello/bin/hello\n",
		"defaults.mog":                      "<transform file -> default mode 0555>\n",
	}
}
