package main

import (
	"encoding/json"
	"io"
	"slices"

	"pkgbuild/cmd/pkgbuild/internal/ui"
	"pkgbuild/diag"
	"pkgbuild/internal/base/location"
)

// env is all that a command knows of its process.
type env struct {
	stdin   io.Reader
	stdout  io.Writer // results that a program may read, which only a terminal gets in inert form
	text    io.Writer // results for people: standard output, always inert
	stderr  io.Writer // progress and diagnostics, always inert
	getenv  func(string) string
	console *ui.Console // on stderr
	classic bool        // called through a link such as pkgrepo
}

func newEnv(stdin io.Reader, stdout, stderr io.Writer, getenv func(string) string) *env {
	return &env{
		stdin: stdin, stdout: ui.InertOnTerminal(stdout), text: ui.Inert(stdout), stderr: ui.Inert(stderr),
		getenv: getenv, console: ui.NewConsole(stderr, getenv),
	}
}

// printJSON writes a result as one line.
func printJSON[T any](e *env, result T) error {
	encoder := json.NewEncoder(e.stdout)
	encoder.SetEscapeHTML(false)
	return encoder.Encode(result)
}

// withoutSecrets does for diagnostics in JSON what the console does for those that it prints.
func withoutSecrets(list diag.List) diag.List {
	scrubbed := slices.Clone(list)
	for i, d := range list {
		copied := *d
		copied.Summary = location.Scrub(d.Summary)
		copied.Hint = location.Scrub(d.Hint)
		copied.Position.File = location.Scrub(d.Position.File)
		scrubbed[i] = &copied
	}
	return scrubbed
}
