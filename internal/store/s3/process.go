package s3

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"os/exec"
	"time"

	"github.com/minio/minio-go/v7/pkg/credentials"

	"pkgbuild/internal/base/shellwords"
)

// renewAhead is how long before they expire credentials are renewed, unless they last less than twice that.
const renewAhead = 10 * time.Minute

// processProvider gets credentials from the program that a profile's credential_process names. As in the AWS
// tools, the command is split as by a shell but run without one, and the program is run again only when
// what it gave is about to expire. The client calls it from one goroutine at a time.
type processProvider struct {
	command []string
	renewAt time.Time // zero if the credentials never expire
	failure error     // kept, so that each of many requests does not run the program again
}

// processOutput is what the program prints, as JSON.
type processOutput struct {
	Version         int
	AccessKeyID     string `json:"AccessKeyId"`
	SecretAccessKey string
	SessionToken    string
	Expiration      string
}

func newProcessProvider(line, profile string) (*processProvider, error) {
	command, err := shellwords.Split(line)
	if err != nil || len(command) == 0 {
		// The line is not quoted, since an argument may be a secret.
		return nil, fmt.Errorf("the credential_process of the AWS profile %q is not a command: check its quotes", profile)
	}
	return &processProvider{command: command}, nil
}

func (p *processProvider) IsExpired() bool { return !p.renewAt.IsZero() && time.Now().After(p.renewAt) }

func (p *processProvider) Retrieve() (credentials.Value, error) {
	return p.RetrieveWithCredContext(nil)
}

func (p *processProvider) RetrieveWithCredContext(*credentials.CredContext) (credentials.Value, error) {
	if p.failure != nil {
		return credentials.Value{}, p.failure
	}
	value, err := p.run()
	if err != nil {
		err = fmt.Errorf("the credential_process %s: %w", p.command[0], err)
		if p.renewAt.IsZero() { // A renewal, as in a server that runs for days, is worth trying again.
			p.failure = err
		}
		return credentials.Value{}, err
	}
	p.renewAt = time.Time{}
	if !value.Expiration.IsZero() {
		p.renewAt = value.Expiration.Add(-min(renewAhead, time.Until(value.Expiration)/2))
	}
	return value, nil
}

func (p *processProvider) run() (credentials.Value, error) {
	text, err := exec.Command(p.command[0], p.command[1:]...).Output()
	if failure, ok := errors.AsType[*exec.ExitError](err); ok && len(failure.Stderr) > 0 {
		return credentials.Value{}, fmt.Errorf("%w: %s", err, bytes.TrimSpace(failure.Stderr))
	}
	if err != nil {
		return credentials.Value{}, err
	}
	// No error quotes the output, which holds the secret.
	var out processOutput
	switch {
	case json.Unmarshal(text, &out) != nil:
		return credentials.Value{}, errors.New("it did not print a JSON object of credentials")
	case out.Version != 1:
		return credentials.Value{}, errors.New("its output must have a Version of 1")
	case out.AccessKeyID == "" || out.SecretAccessKey == "":
		return credentials.Value{}, errors.New("its output lacks AccessKeyId or SecretAccessKey")
	}
	value := credentials.Value{
		AccessKeyID: out.AccessKeyID, SecretAccessKey: out.SecretAccessKey, SessionToken: out.SessionToken, SignerType: credentials.SignatureV4,
	}
	if out.Expiration != "" {
		value.Expiration, err = parseExpiration(out.Expiration)
	}
	return value, err
}

// parseExpiration reads the forms of ISO 8601 that programs print. A time without a zone is UTC.
func parseExpiration(text string) (time.Time, error) {
	for _, layout := range []string{time.RFC3339, "2006-01-02T15:04:05Z0700", "2006-01-02T15:04:05"} {
		if t, err := time.Parse(layout, text); err == nil {
			return t, nil
		}
	}
	return time.Time{}, errors.New("its Expiration is not a time such as 2026-01-01T00:00:00Z")
}
