package main

import (
	"encoding/json"
	"io"

	"pkgbuild/cmd/pkgbuild/internal/ui"
)

// env is all that a command knows of its process.
type env struct {
	stdin   io.Reader
	stdout  io.Writer // results
	stderr  io.Writer // progress and diagnostics
	getenv  func(string) string
	console *ui.Console // on stderr
	classic bool        // called through a link such as pkgrepo
}

func newEnv(stdin io.Reader, stdout, stderr io.Writer, getenv func(string) string) *env {
	return &env{stdin: stdin, stdout: stdout, stderr: stderr, getenv: getenv, console: ui.NewConsole(stderr, getenv)}
}

// printJSON writes a result as one line.
func printJSON[T any](e *env, result T) error {
	encoder := json.NewEncoder(e.stdout)
	encoder.SetEscapeHTML(false)
	return encoder.Encode(result)
}
