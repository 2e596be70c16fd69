package intake

import (
	"cmp"
	"context"
	"errors"
	"io"
	"io/fs"
	"os"

	"pkgbuild/internal/base/scratch"
	"pkgbuild/internal/format/payloadfile"
	"pkgbuild/internal/store/payload"
	"pkgbuild/internal/store/zlib"
	"pkgbuild/repo"
)

// upload is a gzip file that has been received and checked.
type upload struct {
	path    string
	content payload.Content
	stored  repo.Stored
}

// receive keeps the file that fill writes, unless that fails or the payload is here already.
// It returns what is kept.
func (t *Transaction) receive(fill func(*os.File, *upload) error) (kept *upload, err error) {
	var file *os.File
	err = t.locked(func() (err error) {
		file, err = os.CreateTemp(t.dir, "payload")
		if err == nil {
			t.uploading++
		}
		return err
	})
	if err != nil {
		return nil, err
	}
	u := &upload{path: file.Name()}
	fillErr := fill(file, u)
	closeErr := file.Close()
	failure := cmp.Or(fillErr, closeErr)
	err = t.locked(func() error {
		t.uploading--
		if failure == nil && t.files[u.content.Digest] == nil {
			t.files[u.content.Digest] = u
		}
		kept = t.files[u.content.Digest]
		return failure
	})
	if kept != u {
		_ = os.Remove(u.path)
	}
	return kept, err
}

// uploadError tells a failure of the disk from an upload that is damaged or cut off.
func uploadError(err error) error {
	if _, ofDisk := errors.AsType[*fs.PathError](err); ofDisk || err == nil {
		return err
	}
	return refuse("the upload is damaged or did not arrive whole: %w", err)
}

// AddGzip takes a payload that is compressed already, and checks it against its name. Its content
// may have up to limit bytes.
func (t *Transaction) AddGzip(ctx context.Context, name string, gzipped io.Reader, limit int64) error {
	digest, err := repo.ParseDigest(name)
	if err != nil {
		return Refusal{err}
	}
	_, err = t.receive(func(file *os.File, u *upload) error {
		got, err := payloadfile.Inspect(ctx, io.TeeReader(gzipped, file), limit)
		switch {
		case errors.Is(err, payloadfile.ErrOverlong):
			return refuse("the upload named %s is too large: %w", name, err)
		case err != nil:
			return uploadError(err)
		case got.Members > 1: // pkg would install only the first
			return refuse("the upload named %s is more than one gzip member", name)
		case got.Broken:
			return refuse("the upload named %s is damaged: it is not whole gzip data", name)
		case got.Content.SHA1 != name:
			return refuse("the upload named %s has the hash %s", name, got.Content.SHA1)
		}
		u.content = payload.Content{Digest: digest, Size: got.Content.Size, SHA512: got.Content.SHA512}
		u.stored = repo.Stored(got.Stored)
		return nil
	})
	return err
}

// AddContent takes an uncompressed payload.
func (t *Transaction) AddContent(ctx context.Context, content io.Reader) error {
	_, err := t.addContent(ctx, content)
	return err
}

func (t *Transaction) addContent(ctx context.Context, content io.Reader) (*upload, error) {
	var described payload.Content
	kept, err := t.receive(func(file *os.File, u *upload) error {
		raw, err := scratch.Unnamed(t.dir)
		if err != nil {
			return err
		}
		defer raw.Close()
		size, err := io.Copy(struct{ io.Writer }{raw}, content) // ReadFrom would uploadError the file for any failure
		if err != nil {
			return uploadError(err)
		}
		u.content, u.stored, err = compress(ctx, raw, size, file)
		described = u.content
		return err
	})
	if err != nil {
		return nil, err
	}
	// What is kept may have arrived compressed, and then has no description of an ELF file.
	return &upload{path: kept.path, content: described, stored: kept.stored}, nil
}

// compress gives small content zlib's own bytes. The classic pkgsign uploads chain certificates
// uncompressed, having signed the hashes that zlib would give.
func compress(ctx context.Context, raw io.ReaderAt, size int64, out io.Writer) (payload.Content, repo.Stored, error) {
	if size > zlib.MaxSize {
		return payload.Process(ctx, raw, size, out)
	}
	content, _, err := payload.Process(ctx, raw, size, io.Discard)
	if err != nil {
		return content, repo.Stored{}, err
	}
	data, err := io.ReadAll(io.NewSectionReader(raw, 0, size))
	if err != nil {
		return content, repo.Stored{}, err
	}
	gzipped, _ := zlib.Compress(data)
	stored := repo.NewStoredHasher()
	_, err = io.MultiWriter(out, stored).Write(gzipped)
	return content, stored.Stored(), err
}
