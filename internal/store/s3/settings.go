package s3

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"net/url"
	"os"
	"path/filepath"
	"strconv"
	"strings"

	"github.com/minio/minio-go/v7"
	"github.com/minio/minio-go/v7/pkg/credentials"
	"gopkg.in/ini.v1"

	"pkgbuild/diag"
	"pkgbuild/internal/base/textfile"
)

// instanceRoleVariable is the only way to make pkgbuild ask a metadata service for credentials.
const instanceRoleVariable = "PKGBUILD_S3_INSTANCE_ROLE"

const defaultAttempts = 8

// settings are what the AWS environment variables and shared files say. Reading them uses no network.
type settings struct {
	endpoint    *url.URL
	region      string
	lookup      minio.BucketLookupType
	attempts    int
	caBundle    string
	credentials credentials.Provider // nil to send requests unsigned
}

// profile is one profile, merged from the two shared files.
type profile struct {
	name          string
	values        map[string]string // a nested key is "s3.addressing_style"
	file, section string            // of its sso_role_name
}

func readSettings(getenv func(string) string) (settings, error) {
	p, err := readProfile(getenv)
	if err != nil {
		return settings{}, err
	}
	s := settings{
		region:   cmp.Or(getenv("AWS_REGION"), getenv("AWS_DEFAULT_REGION"), p.values["region"]),
		caBundle: cmp.Or(getenv("AWS_CA_BUNDLE"), p.values["ca_bundle"]),
		attempts: defaultAttempts,
	}
	switch p.values["s3.addressing_style"] {
	case "path":
		s.lookup = minio.BucketLookupPath
	case "virtual":
		s.lookup = minio.BucketLookupDNS
	}
	if text := cmp.Or(getenv("AWS_MAX_ATTEMPTS"), p.values["max_attempts"]); text != "" {
		s.attempts, err = strconv.Atoi(text)
		if err != nil || s.attempts < 1 {
			return s, fmt.Errorf("AWS_MAX_ATTEMPTS (or max_attempts) is %q, and must be a number from 1", text)
		}
	}
	endpoint := cmp.Or(getenv("AWS_ENDPOINT_URL_S3"), getenv("AWS_ENDPOINT_URL"),
		p.values["services.s3.endpoint_url"], p.values["endpoint_url"], awsEndpoint("s3", s.region))
	u, err := url.Parse(endpoint)
	if err != nil || !isOnlyHost(u) {
		// It is not quoted, since it may hold a password.
		return s, diag.Errorf(diag.Position{}, "the S3 endpoint is not of the form https://HOST[:PORT]").
			Hintf("Check AWS_ENDPOINT_URL_S3, AWS_ENDPOINT_URL and the profile's endpoint_url. The bucket belongs in the s3:// address.")
	}
	s.endpoint = u
	s.credentials, err = p.provider(getenv, s.region)
	return s, err
}

// isOnlyHost reports whether a URL names a web server, and nothing more.
func isOnlyHost(u *url.URL) bool {
	isWeb := (u.Scheme == "http" || u.Scheme == "https") && u.Host != ""
	return isWeb && u.User == nil && strings.Trim(u.Path, "/") == "" && u.RawQuery == ""
}

func awsEndpoint(service, region string) string {
	switch {
	case region == "":
		return "https://" + service + ".amazonaws.com"
	case strings.HasPrefix(region, "cn-"):
		return "https://" + service + "." + region + ".amazonaws.com.cn"
	}
	return "https://" + service + "." + region + ".amazonaws.com"
}

// sharedFileSyntax keeps quotes, which matter in a command, and #, which may be part of a key.
var sharedFileSyntax = ini.LoadOptions{AllowNestedValues: true, IgnoreInlineComment: true, PreserveSurroundedQuote: true}

func readProfile(getenv func(string) string) (profile, error) {
	p := profile{name: cmp.Or(getenv("AWS_PROFILE"), getenv("AWS_DEFAULT_PROFILE"), "default"), values: map[string]string{}}
	found := false
	for _, shared := range []struct{ variable, name string }{{"AWS_CONFIG_FILE", "config"}, {"AWS_SHARED_CREDENTIALS_FILE", "credentials"}} {
		path := getenv(shared.variable)
		if home := getenv("HOME"); home != "" && path == "" {
			path = filepath.Join(home, ".aws", shared.name)
		}
		text, err := textfile.Read(path)
		if errors.Is(err, fs.ErrNotExist) {
			continue
		}
		if err != nil {
			return p, err
		}
		file, err := ini.LoadSources(sharedFileSyntax, []byte(text))
		if err != nil { // its message would quote the line, which may hold a secret
			return p, diag.Errorf(diag.Position{File: path}, "a line is neither [SECTION] nor NAME = VALUE")
		}
		for _, name := range []string{p.name, "profile " + p.name} {
			if section, err := file.GetSection(name); err == nil {
				found = true
				p.merge("", section)
				if section.HasKey("sso_role_name") {
					p.file = path
					p.section = name
				}
			}
		}
		if section, err := file.GetSection("services " + p.values["services"]); err == nil {
			p.merge("services.", section)
		}
	}
	if !found && p.name != "default" {
		return p, fmt.Errorf("the shared AWS files have no profile %q, which AWS_PROFILE names", p.name)
	}
	return p, nil
}

func (p profile) merge(prefix string, section *ini.Section) {
	for _, key := range section.Keys() {
		p.values[prefix+key.Name()] = key.Value()
		if key.Name() != "credential_process" {
			p.values[prefix+key.Name()] = strings.Trim(key.Value(), `"'`)
		}
		for _, line := range key.NestedValues() {
			name, value, _ := strings.Cut(line, "=")
			p.values[prefix+key.Name()+"."+strings.TrimSpace(name)] = strings.TrimSpace(value)
		}
	}
}

// provider picks the credentials in the order of the AWS tools.
func (p profile) provider(getenv func(string) string, region string) (credentials.Provider, error) {
	if id, secret := getenv("AWS_ACCESS_KEY_ID"), getenv("AWS_SECRET_ACCESS_KEY"); id != "" || secret != "" {
		return fixedKeys(id, secret, getenv("AWS_SESSION_TOKEN"), "AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY")
	}
	role := cmp.Or(getenv("AWS_ROLE_ARN"), p.values["role_arn"])
	tokenFile := cmp.Or(getenv("AWS_WEB_IDENTITY_TOKEN_FILE"), p.values["web_identity_token_file"])
	id, secret := p.values["aws_access_key_id"], p.values["aws_secret_access_key"]
	switch {
	case role != "" && tokenFile != "":
		return &credentials.STSWebIdentity{
			STSEndpoint: cmp.Or(getenv("AWS_ENDPOINT_URL_STS"), getenv("AWS_ENDPOINT_URL"), awsEndpoint("sts", region)),
			RoleARN:     role,
			GetWebIDTokenExpiry: func() (*credentials.WebIdentityToken, error) {
				token, err := os.ReadFile(tokenFile)
				return &credentials.WebIdentityToken{Token: strings.TrimSpace(string(token))}, err
			},
		}, nil
	case p.values["role_arn"] != "":
		return nil, diag.Errorf(diag.Position{}, "the AWS profile %q assumes a role, which pkgbuild does only with a web identity", p.name).
			Hintf(`Put the role's keys in the environment: eval "$(aws configure export-credentials --format env)"`)
	case id != "" || secret != "":
		return fixedKeys(id, secret, p.values["aws_session_token"], "aws_access_key_id and aws_secret_access_key in the profile "+p.name)
	case p.file == "" && p.values["credential_process"] != "":
		return newProcessProvider(p.values["credential_process"], p.name)
	case p.file != "":
		return &credentials.FileAWSCredentials{Filename: p.file, Profile: p.section}, nil
	case getenv(instanceRoleVariable) == "1":
		return &credentials.IAM{Endpoint: getenv("AWS_EC2_METADATA_SERVICE_ENDPOINT"), Region: region}, nil
	}
	return nil, nil
}

func fixedKeys(id, secret, token, names string) (credentials.Provider, error) {
	if id == "" || secret == "" {
		return nil, fmt.Errorf("only one of %s is set", names)
	}
	return &credentials.Static{Value: credentials.Value{
		AccessKeyID: strings.TrimSpace(id), SecretAccessKey: strings.TrimSpace(secret), SessionToken: strings.TrimSpace(token),
		SignerType: credentials.SignatureV4,
	}}, nil
}
