package pkgdepend

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"path/filepath"
	"runtime"
	"strings"

	"pkgbuild/internal/base/atomicfile"
	"pkgbuild/internal/base/parallel"
)

// Destination is where the results of [Resolve] go. The zero value is MANIFEST.res.
type Destination struct {
	Dir, Suffix string
	Print       bool
}

// Write stores or prints the result of each manifest.
func (d Destination) Write(ctx context.Context, stdout io.Writer, manifests []string, texts [][]byte) error {
	if d.Print {
		return printResults(stdout, manifests, texts)
	}
	suffix := d.Suffix
	if suffix == "" && d.Dir == "" {
		suffix = ".res"
	} else if suffix != "" && !strings.HasPrefix(suffix, ".") {
		suffix = "." + suffix
	}
	paths := make([]string, len(manifests))
	from := map[string]string{}
	for i, name := range manifests {
		path := name + suffix
		if d.Dir != "" {
			path = filepath.Join(d.Dir, filepath.Base(path))
		}
		if other, taken := from[path]; taken && other != name {
			return fmt.Errorf("the results of %s and %s would both be written to %s", other, name, path)
		}
		from[path] = name
		paths[i] = path
	}
	return parallel.Each(ctx, len(paths), runtime.GOMAXPROCS(0), func(_ context.Context, i int) error {
		return atomicfile.WriteUnsynced(paths[i], texts[i])
	})
}

func printResults(stdout io.Writer, manifests []string, texts [][]byte) error {
	var out bytes.Buffer
	for i, name := range manifests {
		path, err := filepath.Abs(name)
		if err != nil {
			return err
		}
		if i > 0 {
			out.WriteString("\n\n\n")
		}
		fmt.Fprintf(&out, "# %s\n%s", path, texts[i])
	}
	_, err := out.WriteTo(stdout)
	return err
}
