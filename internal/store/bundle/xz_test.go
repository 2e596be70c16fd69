package bundle

import (
	"bufio"
	"bytes"
	"errors"
	"io"
	"testing"

	"github.com/ulikunitz/xz"
)

func TestDecompressReadsXZ(t *testing.T) {
	var packed bytes.Buffer
	w, err := xz.NewWriter(&packed)
	if err != nil {
		t.Fatal(err)
	}
	if _, err := io.WriteString(w, "members"); errors.Join(err, w.Close()) != nil {
		t.Fatal("cannot write the stream")
	}
	plain, done, err := decompress(bufio.NewReader(&packed))
	if err != nil {
		t.Fatal(err)
	}
	defer done()
	if got, err := io.ReadAll(plain); err != nil || string(got) != "members" {
		t.Errorf("got %q, %v", got, err)
	}
}
