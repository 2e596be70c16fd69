// Package bucket keeps a repository in an S3 bucket, laid out as the static tree of package protocol, so
// that the bucket is itself an origin for pkg.
//
// A catalog is several files with fixed names, and a store changes one object at a time. So the
// truth is one further object, the state, which holds all catalog files. A commit is one conditional
// write of it, after the payloads and manifests are stored, and a [Bucket] reads nothing else to
// list packages: it never sees a torn catalog, and no writer holds a lock that its death would leave.
//
// The files that pkg reads are a copy, which every writer brings up to the newest state before it
// reports success (expose.go). Deleting cannot be made conditional on the state, so it is announced
// there first, for a limited time (sweep.go).
package bucket
