package s3

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"iter"
	"strings"
	"time"

	"github.com/minio/minio-go/v7"
)

// noteHeader is the user metadata that holds [Object.Note].
const noteHeader = "X-Amz-Meta-Pkgbuild"

// Object describes a stored object.
type Object struct {
	Key      string
	ETag     string
	Size     int64
	Modified time.Time
	Note     string // what its writer said of it; not in a listing
}

func (s *Store) object(info minio.ObjectInfo) Object {
	return Object{
		Key:      strings.TrimPrefix(info.Key, s.prefix),
		ETag:     info.ETag,
		Size:     info.Size,
		Modified: info.LastModified,
		Note:     info.Metadata.Get(noteHeader),
	}
}

// Stat describes an object.
func (s *Store) Stat(ctx context.Context, key string) (Object, error) {
	info, err := s.client.StatObject(ctx, s.bucket, s.prefix+key, minio.StatObjectOptions{})
	if err != nil {
		return Object{}, s.explain(ctx, "look up", key, err)
	}
	return s.object(info), nil
}

// Get opens an object. A download that breaks goes on where it stopped, unless the object has changed.
func (s *Store) Get(ctx context.Context, key string) (io.ReadCloser, Object, error) {
	body, info, _, err := s.client.GetObject(ctx, s.bucket, s.prefix+key, minio.GetObjectOptions{})
	if err != nil {
		return nil, Object{}, s.explain(ctx, "read", key, err)
	}
	d := &download{ctx: ctx, store: s, object: s.object(info), body: body}
	return d, d.object, nil
}

// Read returns an object of at most limit bytes.
func (s *Store) Read(ctx context.Context, key string, limit int64) ([]byte, Object, error) {
	for attempt := 1; ; attempt++ {
		body, object, err := s.Get(ctx, key)
		if err != nil {
			return nil, object, err
		}
		var data bytes.Buffer
		if object.Size <= limit {
			data.Grow(int(min(max(object.Size, 0), 64<<20)) + bytes.MinRead)
			_, err = data.ReadFrom(io.LimitReader(body, limit+1))
		}
		body.Close()
		if max(object.Size, int64(data.Len())) > limit {
			return nil, object, fmt.Errorf("%s/%s is larger than the limit of %d bytes", s, key, limit)
		}
		if !errors.Is(err, ErrChanged) || attempt >= s.settings.attempts {
			return data.Bytes(), object, err
		}
	}
}

type download struct {
	ctx    context.Context
	store  *Store
	object Object
	body   io.ReadCloser
	offset int64
	breaks int
}

func (d *download) Read(p []byte) (int, error) {
	n, err := d.body.Read(p)
	d.offset += int64(n)
	if err == nil || errors.Is(err, io.EOF) {
		return n, err
	}
	d.breaks++
	if d.breaks < d.store.settings.attempts && d.ctx.Err() == nil {
		err = d.resume()
	}
	return n, d.store.explain(d.ctx, "read", d.object.Key, err)
}

func (d *download) resume() error {
	var opts minio.GetObjectOptions
	opts.Set("Range", fmt.Sprintf("bytes=%d-", d.offset))
	if err := opts.SetMatchETag(d.object.ETag); err != nil {
		return err
	}
	body, info, _, err := d.store.client.GetObject(d.ctx, d.store.bucket, d.store.prefix+d.object.Key, opts)
	if err != nil {
		return err
	}
	if info.ETag != d.object.ETag || info.Size != d.object.Size-d.offset {
		body.Close()
		return errors.New("the download broke, and the store did not send the rest")
	}
	d.body.Close()
	d.body = body
	return nil
}

func (d *download) Close() error { return d.body.Close() }

// List yields the objects whose keys start with prefix, fetching a page of 1,000 at a time. An
// error ends the list.
func (s *Store) List(ctx context.Context, prefix string) iter.Seq2[Object, error] {
	return func(yield func(Object, error) bool) {
		opts := minio.ListObjectsOptions{Prefix: s.prefix + prefix, Recursive: true, MaxKeys: 1000, FetchOwner: new(false)}
		for info := range s.client.ListObjectsIter(ctx, s.bucket, opts) {
			if !yield(s.object(info), s.explain(ctx, "list", prefix, info.Err)) || info.Err != nil {
				return
			}
		}
		if err := ctx.Err(); err != nil { // the client ends a cancelled listing as if it were whole
			yield(Object{}, err)
		}
	}
}
