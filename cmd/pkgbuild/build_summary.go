package main

import (
	"errors"
	"fmt"
	"io"
	"os"

	"pkgbuild/cmd/pkgbuild/internal/ui"
	"pkgbuild/internal/tool/summary"
	"pkgbuild/publish"
)

// openSummary opens the file before the build, so that a wrong name publishes nothing. It returns nil for no name.
func openSummary(name string) (*os.File, error) {
	if name == "" {
		return nil, nil
	}
	file, err := os.OpenFile(name, os.O_WRONLY|os.O_CREATE|os.O_APPEND, 0o644)
	if err != nil {
		return nil, fmt.Errorf("--summary: %w", err)
	}
	return file, nil
}

// appendSummary adds to the file, since the steps of a CI job may share one.
func appendSummary(file *os.File, result *publish.Result, failure error) error {
	if file == nil {
		return nil
	}
	_, err := io.WriteString(ui.Inert(file), summary.Markdown(result, failure))
	return errors.Join(err, file.Close())
}
