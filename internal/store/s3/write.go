package s3

import (
	"bytes"
	"context"
	"crypto/md5"
	"encoding/base64"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"time"

	"github.com/minio/minio-go/v7"

	"pkgbuild/internal/base/parallel"
)

// S3 takes at most 5 GiB in one request, and at most 10,000 parts of 5 MiB to 5 GiB.
const (
	multipartAbove = 64 << 20
	minPartSize    = 16 << 20
	maxParts       = 10_000
	maxObjectSize  = 5 << 40
)

// Upload says how an object is written. Every write is conditional.
type Upload struct {
	Key          string
	Replaces     string // the ETag that the object must have, or "" if it must be absent
	ContentType  string
	CacheControl string
	Note         string
}

func (u Upload) options() minio.PutObjectOptions {
	// Content-MD5 guards the body, and more stores understand it than signed chunks.
	opts := minio.PutObjectOptions{ContentType: u.ContentType, CacheControl: u.CacheControl, DisableContentSha256: true}
	if u.Note != "" {
		opts.UserMetadata = map[string]string{noteHeader: u.Note}
	}
	return opts
}

func (u Upload) condition(opts minio.PutObjectOptions) minio.PutObjectOptions {
	if u.Replaces == "" {
		opts.SetMatchETagExcept("*")
	} else {
		opts.SetMatchETag(u.Replaces)
	}
	return opts
}

// Put writes an object in one request and returns its ETag. If the condition fails, the error wraps [ErrChanged].
func (s *Store) Put(ctx context.Context, u Upload, data []byte) (etag string, _ error) {
	return s.put(ctx, u, io.NewSectionReader(bytes.NewReader(data), 0, int64(len(data))))
}

func (s *Store) put(ctx context.Context, u Upload, body *io.SectionReader) (etag string, _ error) {
	err := s.outlast(ctx, u, func() (err error) {
		etag, err = s.putOnce(ctx, u, io.NewSectionReader(body.Outer()))
		return err
	})
	return etag, err
}

func (s *Store) putOnce(ctx context.Context, u Upload, body *io.SectionReader) (etag string, _ error) {
	sum, err := contentMD5(body)
	if err != nil {
		return "", err
	}
	info, err := s.client.PutObject(ctx, s.bucket, s.prefix+u.Key, body, body.Size(), sum, "", u.condition(u.options()))
	return info.ETag, s.explainWrite(ctx, u, err)
}

func (s *Store) explainWrite(ctx context.Context, u Upload, err error) error {
	err = s.explain(ctx, "write", u.Key, err)
	if errors.Is(err, fs.ErrNotExist) { // If-Match, and it was deleted
		return fmt.Errorf("write %s/%s: %w", s, u.Key, ErrChanged)
	}
	return err
}

func contentMD5(body *io.SectionReader) (string, error) {
	h := md5.New()
	_, err := io.Copy(h, io.NewSectionReader(body, 0, body.Size()))
	return base64.StdEncoding.EncodeToString(h.Sum(nil)), err
}

// PutLarge is Put for a body of any size. A large one goes in parts, each of which is retried alone.
func (s *Store) PutLarge(ctx context.Context, u Upload, body *io.SectionReader) error {
	if body.Size() <= multipartAbove {
		_, err := s.put(ctx, u, body)
		return err
	}
	if body.Size() > maxObjectSize {
		return fmt.Errorf("%s/%s would be larger than the limit of %d TiB", s, u.Key, maxObjectSize>>40)
	}
	key := s.prefix + u.Key
	id, err := s.client.NewMultipartUpload(ctx, s.bucket, key, u.options())
	if err != nil {
		return s.explainWrite(ctx, u, err)
	}
	size := partSize(body.Size())
	parts := make([]minio.CompletePart, (body.Size()+size-1)/size)
	err = parallel.Each(ctx, len(parts), 4, func(ctx context.Context, i int) error {
		offset := int64(i) * size
		section := io.NewSectionReader(body, offset, min(size, body.Size()-offset))
		sum, err := contentMD5(section)
		if err != nil {
			return err
		}
		part, err := s.client.PutObjectPart(ctx, s.bucket, key, id, i+1, section, section.Size(),
			minio.PutObjectPartOptions{Md5Base64: sum, DisableContentSha256: true})
		parts[i] = minio.CompletePart{PartNumber: i + 1, ETag: part.ETag}
		return err
	})
	err = s.explainWrite(ctx, u, err)
	if err == nil {
		err = s.outlast(ctx, u, func() error {
			_, err := s.client.CompleteMultipartUpload(ctx, s.bucket, key, id, parts, u.condition(minio.PutObjectOptions{}))
			return s.explainWrite(ctx, u, err)
		})
	}
	if err != nil { // the owner of the bucket would pay for the parts that are left
		cleanup, cancel := context.WithTimeout(context.WithoutCancel(ctx), 10*time.Second)
		defer cancel()
		_ = s.client.AbortMultipartUpload(cleanup, s.bucket, key, id)
	}
	return err
}

func partSize(total int64) int64 { return max(minPartSize, (total+maxParts-1)/maxParts) }
