package s3

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/minio/minio-go/v7/pkg/credentials"
)

func TestCredentialProcessRunsAsInTheAWSTools(t *testing.T) {
	const keys = `"Version":1,"AccessKeyId":"id","SecretAccessKey":"hunter2"`
	expiring := func(d time.Duration) string {
		return fmt.Sprintf(`echo '{%s,"Expiration":%q}'`, keys, time.Now().Add(d).Format(time.RFC3339))
	}
	for name, c := range map[string]struct {
		arguments, script string
		calls             int
		failure           string
	}{
		"no arguments and no expiry": {script: `[ $# = 0 ] && echo '{` + keys + `}'`, calls: 1},
		"quoted arguments":           {arguments: ` 'a b' "$HOME"`, script: `[ "$1$2" = 'a b$HOME' ] && ` + expiring(time.Hour), calls: 1},
		"short-lived":                {script: expiring(8 * time.Minute), calls: 1},
		"expired":                    {script: expiring(-time.Minute), calls: 3},
		"a failure":                  {script: "echo log in first >&2; exit 3", calls: 1, failure: "exit status 3: log in first"},
		"no JSON":                    {script: "echo hunter2", calls: 1, failure: "did not print a JSON object"},
		"another version":            {script: `echo '{"Version":2}'`, calls: 1, failure: "Version of 1"},
	} {
		t.Run(name, func(t *testing.T) {
			dir := t.TempDir()
			program := filepath.Join(dir, "get keys")
			config := fmt.Sprintf("[default]\ncredential_process = %q%s\n", program, c.arguments)
			must(t, os.WriteFile(program, []byte("#!/bin/sh\necho >>\"$0.calls\"\n"+c.script), 0o755))
			must(t, os.WriteFile(filepath.Join(dir, "config"), []byte(config), 0o600))
			s, err := readSettings(func(name string) string {
				return map[string]string{"AWS_CONFIG_FILE": filepath.Join(dir, "config")}[name]
			})
			must(t, err)
			cached := credentials.New(s.credentials)
			for range 3 {
				value, err := cached.GetWithContext(nil)
				if c.failure == "" && (err != nil || value.SecretAccessKey != "hunter2") {
					t.Errorf("got %v, %v", value, err)
				}
				if got := fmt.Sprint(err); !strings.Contains(got, c.failure) || strings.Contains(got, "hunter2") {
					t.Errorf("the error is %q", got)
				}
			}
			if calls, _ := os.ReadFile(program + ".calls"); len(calls) != c.calls {
				t.Errorf("it ran %d times", len(calls))
			}
		})
	}
}
