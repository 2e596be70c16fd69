package build

import (
	"io"

	"pkgbuild/depend"
)

// headSize is how much of a file [depend.Interesting] looks at.
const headSize = 512

// Scan returns the facts that a build would find in a file which is delivered at a path, or nil if there are none.
func Scan(path string, content *io.SectionReader) (*depend.Facts, error) {
	head, err := io.ReadAll(io.NewSectionReader(content, 0, headSize))
	if err != nil {
		return nil, err
	}
	if !depend.Interesting(path, head) {
		return nil, nil
	}
	return depend.Scan(content, content.Size())
}
