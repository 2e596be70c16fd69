package depot

import (
	"bytes"
	"cmp"
	"io"
	"net"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/klauspost/compress/gzip"
)

const (
	// sendChunk is how much a client must take within the timeout.
	sendChunk = 512 << 10
	// minGzip is the size below which compressing an answer saves no packet.
	minGzip = 1400

	textType = "text/plain; charset=utf-8"

	briefly = 300 * time.Second
	forever = 365 * 24 * time.Hour
)

// response gives up on a client that stops reading, and notes what was sent.
type response struct {
	http.ResponseWriter
	control http.ResponseController
	timeout time.Duration
	status  int // 0 until the header is written
	sent    int64
}

// extendDeadline gives the client more time, and notes that the answer has begun.
func (w *response) extendDeadline() {
	w.status = cmp.Or(w.status, http.StatusOK)
	_ = w.control.SetWriteDeadline(time.Now().Add(w.timeout))
}

func (w *response) WriteHeader(status int) {
	w.status = status
	w.extendDeadline()
	w.ResponseWriter.WriteHeader(status)
}

func (w *response) Write(p []byte) (written int, _ error) {
	for chunk := range slices.Chunk(p, sendChunk) {
		w.extendDeadline()
		n, err := w.ResponseWriter.Write(chunk)
		written += n
		w.sent += int64(n)
		if err != nil {
			return written, err
		}
	}
	return written, nil
}

// ReadFrom passes a file on in the one form for which net/http uses sendfile.
func (w *response) ReadFrom(r io.Reader) (written int64, _ error) {
	rest, ok := r.(*io.LimitedReader)
	if !ok {
		return io.Copy(struct{ io.Writer }{w}, r) // the struct hides this method
	}
	for rest.N > 0 {
		w.extendDeadline()
		n, err := io.Copy(w.ResponseWriter, io.LimitReader(rest.R, min(rest.N, sendChunk)))
		rest.N -= n
		written += n
		w.sent += n
		if err != nil || n == 0 {
			return written, err
		}
	}
	return written, nil
}

// setHeaders sets the type of an answer and how long a cache may keep it.
func (c *call) setHeaders(contentType string, maxAge time.Duration) {
	header := c.w.Header()
	header.Set("Content-Type", contentType)
	header.Set("X-Content-Type-Options", "nosniff")
	header.Set("Cache-Control", "must-revalidate, no-transform, max-age="+strconv.Itoa(int(maxAge.Seconds())))
	header.Set("Expires", time.Now().Add(maxAge).UTC().Format(http.TimeFormat))
}

// document is an answer held in memory.
type document struct {
	data     []byte
	modified time.Time // may be zero
	tag      string    // changes when data does; may be ""

	once    sync.Once
	gzipped []byte
}

var gzipWriters = sync.Pool{New: func() any { return gzip.NewWriter(nil) }}

func (d *document) compressed() []byte {
	d.once.Do(func() {
		var out bytes.Buffer
		w := gzipWriters.Get().(*gzip.Writer)
		defer gzipWriters.Put(w)
		w.Reset(&out)
		_, _ = w.Write(d.data) // to memory
		_ = w.Close()
		d.gzipped = out.Bytes()
	})
	return d.gzipped
}

// send answers with a document, compressed if the client takes that.
func (c *call) send(d *document, contentType string, maxAge time.Duration) error {
	c.setHeaders(contentType, maxAge)
	header := c.w.Header()
	data := d.data
	tag := d.tag
	header.Set("Vary", "Accept-Encoding")
	if len(data) >= minGzip && c.r.Method == http.MethodGet && c.r.Header.Get("Range") == "" && acceptsGzip(c.r) {
		data = d.compressed()
		tag += "-gzip"
		header.Set("Content-Encoding", "gzip")
	}
	if d.tag != "" {
		header.Set("Etag", `"`+tag+`"`)
	}
	c.serveContent(d.modified, bytes.NewReader(data))
	return nil
}

// serveContent answers 304 only for the very date: a repository that was rebuilt or restored may
// have gone back in time.
func (c *call) serveContent(modified time.Time, content io.ReadSeeker) {
	if since, err := http.ParseTime(c.r.Header.Get("If-Modified-Since")); err == nil && since.Unix() != modified.Unix() {
		c.r.Header.Del("If-Modified-Since")
	}
	if strings.Contains(c.r.Header.Get("Range"), ",") { // no client asks for several, and they are costly
		c.r.Header.Del("Range")
	}
	http.ServeContent(&c.w, c.r, "", modified, content)
}

func acceptsGzip(r *http.Request) bool {
	for item := range strings.SplitSeq(r.Header.Get("Accept-Encoding"), ",") {
		if name, weight, weighted := strings.Cut(strings.ReplaceAll(item, " ", ""), ";q="); name == "gzip" {
			return !weighted || strings.Trim(weight, "0.") != ""
		}
	}
	return false
}

// logAccess writes a line in the combined log format.
func (c *call) logAccess() {
	host, _, _ := net.SplitHostPort(c.r.RemoteAddr)
	c.accesses.Printf("%s - - [%s] %.2000q %d %d %.500q %.500q", host, time.Now().Format("02/Jan/2006:15:04:05 -0700"),
		c.r.Method+" "+c.r.URL.RequestURI()+" "+c.r.Proto, cmp.Or(c.w.status, http.StatusOK), c.w.sent,
		cmp.Or(c.r.Referer(), "-"), cmp.Or(c.r.UserAgent(), "-"))
}
