// Package autodepend gives the packages of a project their dependencies: inferred ones, those of
// incorporations, and the closure that an archive holds.
//
// A need is sought in the package itself, its siblings, the sources in the order written, and last
// the platform. Whatever a source answers goes into the lock, and results are always made from the
// lock. So a source is opened only for a new question or for payloads, and a build gives the same
// result whether it had to ask or not.
package autodepend
