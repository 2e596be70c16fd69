// Package s3 reads and writes the objects under one prefix of an S3 bucket.
//
// It takes its endpoint and credentials from where the AWS tools do, but asks no metadata service
// unless told to. It retries after a transient failure, and sorts failures into [fs.ErrNotExist], [ErrChanged]
// and the rest. It knows nothing of packages; package bucket does.
package s3

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"net/http"
	"net/url"
	"strings"
	"time"

	"github.com/minio/minio-go/v7"
	"github.com/minio/minio-go/v7/pkg/credentials"
	"github.com/minio/minio-go/v7/pkg/s3utils"

	"pkgbuild/diag"
	"pkgbuild/internal/base/location"
)

var (
	// ErrChanged means that a conditional write lost a race, or won it on a try whose answer was lost.
	ErrChanged = errors.New("another writer changed the object")
	// ErrRefused is wrapped by the errors for requests that the store finds invalid or does not implement.
	ErrRefused = errors.New("the store refuses the request")
)

// Store is a prefix of a bucket. Keys are relative to it. It is safe for concurrent use.
type Store struct {
	client         minio.Core
	transport      *transport
	bucket, prefix string // the prefix is empty or ends in a slash
	settings       settings
}

// Open prepares to reach s3://BUCKET/PREFIX, and sends nothing yet.
func Open(loc location.Location, getenv func(string) string) (*Store, error) {
	s := &Store{}
	var err error
	s.bucket, s.prefix, err = checkNames(loc)
	if err != nil {
		return nil, err
	}
	s.settings, err = readSettings(getenv)
	if err != nil {
		return nil, err
	}
	s.transport, err = newTransport(s.settings.caBundle)
	if err != nil {
		return nil, err
	}
	provider := s.settings.credentials
	if provider == nil {
		provider = &credentials.Static{Value: credentials.Value{SignerType: credentials.SignatureAnonymous}}
	}
	s.client.Client, err = minio.New(s.settings.endpoint.Host, &minio.Options{
		Creds: credentials.New(provider), Secure: s.settings.endpoint.Scheme == "https", Transport: s.transport,
		Region: s.settings.region, BucketLookup: s.settings.lookup, MaxRetries: s.settings.attempts,
	})
	if err != nil {
		return nil, fmt.Errorf("the S3 endpoint: %w", err)
	}
	s.client.SetS3EnableDualstack(false) // firewalls and private links expect the usual names
	return s, nil
}

// String returns the address.
func (s *Store) String() string { return strings.TrimSuffix("s3://"+s.bucket+"/"+s.prefix, "/") }

// Now returns the time by the store's clock, to a second or two, once it has answered a request.
func (s *Store) Now() time.Time { return time.Now().Add(time.Duration(s.transport.ahead.Load())) }

// Close releases the idle connections.
func (s *Store) Close() { s.transport.CloseIdleConnections() }

// Delete removes an object. One that is absent is no error.
func (s *Store) Delete(ctx context.Context, key string) error {
	err := s.explain(ctx, "delete", key, s.client.RemoveObject(ctx, s.bucket, s.prefix+key, minio.RemoveObjectOptions{}))
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	return err
}

// explain turns a failure of the client into one of this package.
func (s *Store) explain(ctx context.Context, verb, key string, err error) error {
	if err == nil {
		return nil
	}
	if ctx.Err() != nil {
		return ctx.Err()
	}
	what := fmt.Sprintf("%s %s/%s", verb, s, key)
	answer, answered := errors.AsType[minio.ErrorResponse](err)
	if !answered {
		if failure, ok := errors.AsType[*url.Error](err); ok {
			err = failure.Err
		}
		return fmt.Errorf("%s at %s: %v", what, s.settings.endpoint, err) //nolint:errorlint // a missing token file must not pass for a missing object
	}
	failure := diag.Errorf(diag.Position{}, "%s: %s (%s)", what, strings.TrimSuffix(answer.Message, "."), answer.Code)
	switch status := answer.StatusCode; {
	case answer.Code == "NoSuchBucket":
		return diag.Errorf(diag.Position{}, "%s has no bucket %s", s.settings.endpoint, s.bucket).
			Hintf("Create it first; pkgbuild makes no buckets. For another service, set AWS_ENDPOINT_URL.")
	case answer.Code == "NoSuchKey":
		return fmt.Errorf("%s: %w", what, fs.ErrNotExist)
	case status == http.StatusPreconditionFailed, answer.Code == "PreconditionFailed",
		answer.Code == "ConditionalRequestConflict", answer.Code == "OperationAborted", answer.Code == "NoSuchUpload":
		return fmt.Errorf("%s: %w", what, ErrChanged)
	case isThrottled(status):
		return fmt.Errorf("%s: %w: %s (%s)", what, errThrottled, strings.TrimSuffix(answer.Message, "."), answer.Code)
	case status == http.StatusMovedPermanently, answer.Code == "AuthorizationHeaderMalformed", answer.Code == "InvalidRegion":
		return failure.Hintf("Set AWS_REGION to the bucket's region%s.", strings.TrimSuffix(", "+answer.Region, ", "))
	case answer.Code == "RequestTimeTooSkewed":
		return failure.Hintf("Set this machine's clock.")
	case status == http.StatusForbidden && s.settings.credentials == nil:
		return failure.Hintf("No credentials were found. Set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or AWS_PROFILE, "+
			"or %s=1 to use the role of this instance or container.", instanceRoleVariable)
	case answer.Code == "AccessDenied":
		return failure.Hintf("Reading needs s3:GetObject and s3:ListBucket, publishing also s3:PutObject, and removing s3:DeleteObject.")
	case status == http.StatusForbidden, answer.Code == "ExpiredToken":
		return failure.Hintf("Check the credentials.")
	case status == http.StatusBadRequest, status == http.StatusConflict, status == http.StatusNotImplemented:
		return fmt.Errorf("%s: %w: %s (%s)", what, ErrRefused, strings.TrimSuffix(answer.Message, "."), answer.Code)
	}
	return failure
}

// checkNames returns the bucket and the prefix of an address, as a [Store] holds them.
func checkNames(loc location.Location) (bucket, prefix string, _ error) {
	bucket, prefix = loc.Bucket()
	if s3utils.CheckValidBucketName(bucket) != nil {
		return "", "", diag.Errorf(diag.Position{}, "%.100q is not the name of a bucket", bucket).
			Hintf("Write s3://BUCKET/PREFIX. A name has 3 to 63 letters, digits, dots and hyphens.")
	}
	prefix = strings.TrimSuffix(prefix, "/")
	if prefix == "" {
		return bucket, "", nil
	}
	if prefix == "." || !fs.ValidPath(prefix) {
		return "", "", fmt.Errorf("a web address cannot reach the prefix %.100q: it must be UTF-8, with no empty, . or .. part", prefix)
	}
	return bucket, prefix + "/", nil
}
