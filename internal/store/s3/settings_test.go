package s3

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"pkgbuild/internal/testing/repotest"

	"github.com/minio/minio-go/v7"
	"github.com/minio/minio-go/v7/pkg/credentials"
)

const sharedConfig = "\ufeff[default]\r\nregion = eu-west-1\r\n" + `
[profile local]
services = mine
endpoint_url = http://127.0.0.1:1
s3 =
  addressing_style = path
[services mine]
s3 =
  endpoint_url = http://127.0.0.1:2
[profile process]
credential_process = print keys
[profile role]
role_arn = arn:aws:iam::1:role/r
source_profile = default
`

// These only read settings: no provider is asked, and no endpoint contacted.
func TestSettings(t *testing.T) {
	home := t.TempDir()
	for name, text := range map[string]string{
		".aws/config":      sharedConfig,
		".aws/credentials": "[local]\naws_access_key_id = file\naws_secret_access_key = a#b;c\n",
		"bad":              "[default]\nhunter2\n",
	} {
		if err := errors.Join(os.MkdirAll(filepath.Join(home, ".aws"), 0o700), os.WriteFile(filepath.Join(home, name), []byte(text), 0o600)); err != nil {
			t.Fatal(err)
		}
	}
	for environment, want := range map[string]string{
		"":                         "https://s3.amazonaws.com unsigned",
		"AWS_REGION=cn-north-1":    "https://s3.cn-north-1.amazonaws.com.cn unsigned",
		"HOME=~":                   "https://s3.eu-west-1.amazonaws.com unsigned",
		"HOME=~ AWS_PROFILE=local": "http://127.0.0.1:2 file:a#b;c path",
		"HOME=~ AWS_PROFILE=local AWS_ENDPOINT_URL=http://127.0.0.1:3 AWS_ACCESS_KEY_ID=k AWS_SECRET_ACCESS_KEY=s": "http://127.0.0.1:3 k:s path",
		"AWS_ENDPOINT_URL=http://127.0.0.1:3 AWS_ENDPOINT_URL_S3=http://127.0.0.1:4":                               "http://127.0.0.1:4 unsigned",
		"HOME=~ AWS_PROFILE=process":                      "*s3.processProvider",
		"AWS_ROLE_ARN=r AWS_WEB_IDENTITY_TOKEN_FILE=~/t":  "*credentials.STSWebIdentity",
		"AWS_CONTAINER_CREDENTIALS_RELATIVE_URI=/v2/role": "unsigned",
		"HOME=~ AWS_PROFILE=role":                         "assumes a role",
		"HOME=~ AWS_PROFILE=typo":                         `no profile "typo"`,
		"AWS_ACCESS_KEY_ID=k":                             "only one of",
		"AWS_CONFIG_FILE=~/bad":                           "neither [SECTION]",
		"AWS_MAX_ATTEMPTS=0":                              "a number from 1",
		"AWS_ENDPOINT_URL=127.0.0.1:9":                    "not of the form",
		"AWS_ENDPOINT_URL=http://u:hunter2@127.0.0.1":     "not of the form",
	} {
		variables := map[string]string{}
		for pair := range strings.FieldsSeq(environment) {
			name, value, _ := strings.Cut(pair, "=")
			variables[name] = strings.Replace(value, "~", home, 1)
		}
		s, err := readSettings(func(name string) string { return variables[name] })
		got := fmt.Sprint(err)
		if err == nil {
			got = describe(s)
		}
		if !strings.Contains(got, want) || strings.Contains(got, "hunter2") {
			t.Errorf("%s: got %q, want %q", environment, got, want)
		}
	}
}

func describe(s settings) string {
	text := fmt.Sprintf("%s %T", s.endpoint, s.credentials)
	switch p := s.credentials.(type) {
	case nil:
		text = fmt.Sprintf("%s unsigned", s.endpoint)
	case *credentials.Static:
		text = fmt.Sprintf("%s %s:%s", s.endpoint, p.AccessKeyID, p.SecretAccessKey)
	}
	if s.lookup == minio.BucketLookupPath {
		text += " path"
	}
	return text
}

func TestLocations(t *testing.T) {
	for text, want := range map[string]string{
		"s3://abc": "abc|", "s3://abc/": "abc|", "S3://abc/x/y z/": "abc|x/y z/",
		"s3://": "", "s3://a": "", "s3://abc//x": "", "s3://abc/../x": "", "s3://abc/.": "", "s3://abc/\xff": "",
	} {
		bucket, prefix, err := checkNames(repotest.Location(t, text))
		if (err != nil) != (want == "") || err == nil && bucket+"|"+prefix != want {
			t.Errorf("%q: got %q, %q, %v; want %q", text, bucket, prefix, err, want)
		}
	}
}

func TestPartsStayWithinTheLimitsOfS3(t *testing.T) {
	for _, total := range []int64{multipartAbove + 1, minPartSize * maxParts, minPartSize*maxParts + 1, maxObjectSize} {
		if size := partSize(total); size < 5<<20 || size > 5<<30 || (total+size-1)/size > 10_000 {
			t.Errorf("%d bytes go in parts of %d", total, size)
		}
	}
}
