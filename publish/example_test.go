package publish_test

import (
	"context"
	"fmt"
	"log"
	"os"
	"path/filepath"
	"time"

	"pkgbuild/lang"
	"pkgbuild/publish"
)

// This builds the recipes of a folder into a self-contained archive.
func ExampleBuild() {
	out, err := os.MkdirTemp("", "example")
	if err != nil {
		log.Fatal(err)
	}
	defer func() { _ = os.RemoveAll(out) }()

	project, err := lang.Load([]string{"testdata/greeting"}, lang.Options{Vars: []string{"version=1.2"}})
	if err != nil {
		log.Fatal(err)
	}
	result, err := publish.Build(context.Background(), project, publish.Options{
		Archives: []string{filepath.Join(out, "greeting.p5p")},
		Verify:   true,
		Time:     time.Date(2026, 1, 1, 0, 0, 0, 0, time.UTC),
	})
	if err != nil {
		log.Fatal(err)
	}
	for _, pkg := range result.Packages {
		fmt.Println(pkg.Status, pkg.FMRI)
	}
	// Output: published pkg://example.com/greeting@1.2,5.11:20260101T000000Z
}
