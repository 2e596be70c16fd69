// Package payload turns files into stored payloads: it hashes, inspects and compresses them.
//
// One read feeds all of that, and memory is bounded by the number of workers. The gzip bytes
// depend only on the content and the level, never on the number of cores. It knows nothing of
// recipes: both build and send run on [Ingest].
package payload
