// Package archive reads and writes .p5p files: tar archives of a repository, with an index.
//
// A [Reader] is a [repo.Source]. It reaches a member through the index, from a file or by HTTP range
// requests, and scans the archive if the index is absent or wrong. It extracts nothing to disk.
// It reads more than pkg does; [Reader.Check] tells the difference.
//
// A [Writer] is a [repo.Transaction]. The archive appears under its name only when it is complete,
// and its bytes depend only on the packages and the time given.
package archive
