// Package publish builds a project into repositories and archives, once or on every change.
//
// All outputs are written and checked before the first becomes visible, so a mistake, a full disk or
// a cancellation leaves them as they were. They then become visible one after another. If a later
// one refuses, the earlier ones stay changed, and the [Result] names them.
//
// A package whose actions equal those already published is left alone. With a fixed [Options.Time],
// the same inputs give the same bytes in a fresh output.
//
// Package lang loads the project. Errors about it are a diag.List.
package publish
