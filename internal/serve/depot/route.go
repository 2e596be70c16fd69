package depot

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"time"

	"pkgbuild/internal/serve/intake"
	"pkgbuild/internal/store/origin"
	"pkgbuild/internal/store/protocol"
	"pkgbuild/manifest"
	"pkgbuild/repo"
)

// call is one request: [PUBLISHER/]OPERATION/VERSION/ARGUMENT.
type call struct {
	*Server
	w   response
	r   *http.Request
	ctx context.Context
	src repo.Source

	publisher string // "" if the request names none
	op        protocol.Operation
	version   int
	quoted    string // the argument as it was sent
	argument  string
}

// failure is an answer other than 200, with a message for the client.
type failure struct {
	status  int
	message string
}

func (f *failure) Error() string { return f.message }

func fail(status int, format string, args ...any) error {
	return &failure{status, fmt.Sprintf(format, args...)}
}

func (s *Server) handle(w http.ResponseWriter, r *http.Request) {
	c := &call{Server: s, r: r, ctx: r.Context()}
	c.w = response{ResponseWriter: w, control: *http.NewResponseController(w), timeout: s.opts.Timeout}
	if r.ContentLength != 0 {
		_ = c.w.control.SetReadDeadline(time.Now().Add(s.opts.Timeout))
	}
	if s.accesses != nil {
		defer c.logAccess()
	}
	src, release, err := s.store.acquire()
	if err != nil {
		c.report(err)
		return
	}
	defer release()
	c.src = src
	if err := c.route(); err != nil {
		c.report(err)
	}
}

// route works on the path as it was sent, since FMRIs travel with %2F inside one segment.
func (c *call) route() error {
	path := strings.TrimPrefix(c.r.URL.EscapedPath(), "/")
	name, rest, _ := strings.Cut(path, "/")
	if second, after, _ := strings.Cut(rest, "/"); isOperation(second) {
		c.publisher = name
		name = second
		rest = after
		if manifest.CheckPublisher(c.publisher) != nil {
			return c.unknownPublisher()
		}
	} else if !isOperation(name) || c.isPublisherPage(name, rest) {
		return c.pageOrClassic()
	}
	number, quoted, _ := strings.Cut(rest, "/")
	c.op = protocol.Operation(name)
	c.quoted = strings.TrimSuffix(quoted, "/")
	c.argument, _ = url.PathUnescape(c.quoted) // net/http has refused a bad escape
	var err error
	c.version, err = strconv.Atoi(number)
	if err != nil {
		return fail(http.StatusBadRequest, "The version is missing or is not a number, as in %s/0/.", name)
	}
	if !c.versions.Has(c.op, c.version) {
		return fail(http.StatusNotFound, "This depot does not offer %s/%d.", name, c.version)
	}
	if err := c.restoreSlashes(); err != nil {
		return err
	}
	return c.dispatch(operations[c.op])
}

func isOperation(name string) bool { return operations[protocol.Operation(name)].versions != nil }

func (c *call) dispatch(op operation) error {
	handler, changes := c.handlerFor(op)
	if handler == nil {
		c.w.Header().Set("Allow", http.MethodGet)
		if op.get == nil {
			c.w.Header().Set("Allow", http.MethodPost)
		}
		return fail(http.StatusMethodNotAllowed, "%s/%d does not take that method.", c.op, c.version)
	}
	if changes {
		if err := c.authorize(); err != nil {
			return err
		}
		c.w.Header().Set("Cache-Control", "no-cache, no-transform, must-revalidate")
		c.w.Header().Set("Pragma", "no-cache")
	}
	// An unknown publisher is refused here, except in the two operations that make most of the requests.
	// Those list the publishers only when they find nothing.
	if !c.isFileOrManifest() {
		if _, err := c.scope(); err != nil {
			return err
		}
	}
	return handler(c)
}

func (c *call) isFileOrManifest() bool { return c.op == protocol.OpFile || c.op == protocol.OpManifest }

// handlerFor returns the handler for the request's method, or nil, and whether it changes anything.
func (c *call) handlerFor(op operation) (handler func(*call) error, changes bool) {
	changes = op.class == publishing
	switch c.r.Method {
	case http.MethodGet:
		return op.get, changes
	case http.MethodHead:
		if !changes {
			return op.get, false
		}
	case http.MethodPost, http.MethodPut:
		if !c.isFileOrManifest() {
			return op.post, changes
		}
		if c.version == 1 { // only this version of file and manifest takes uploads
			return op.post, true
		}
	}
	return nil, false
}

// scope returns the publisher that the request names or, if it names none, all of them.
func (c *call) scope() ([]string, error) {
	names, err := origin.Publishers(c.ctx, c.src)
	switch {
	case err != nil || c.publisher == "":
		return names, err
	case slices.Contains(names, c.publisher) || c.transactions != nil && c.transactions.Expects(c.publisher):
		return []string{c.publisher}, nil
	}
	return nil, c.unknownPublisher()
}

func (c *call) unknownPublisher() error {
	return fail(http.StatusBadRequest, "This depot has no publisher %.100q.", c.publisher)
}

// firstOf tries each publisher in scope until one has what is wanted.
func (c *call) firstOf(try func(publisher string) error) error {
	if c.publisher != "" {
		if err := try(c.publisher); !errors.Is(err, fs.ErrNotExist) {
			return err
		}
	}
	names, err := c.scope()
	if err != nil {
		return err
	}
	if c.publisher == "" {
		// Two publishers may hold a payload in different gzip bytes; the default one's are expected.
		if at := slices.Index(names, c.config().Default()); at > 0 {
			names[0], names[at] = names[at], names[0]
		}
		for _, name := range names {
			if err := try(name); !errors.Is(err, fs.ErrNotExist) {
				return err
			}
		}
	}
	return fs.ErrNotExist
}

// report tells the client what went wrong. What is not its fault goes only to the log, since it
// may name files of this machine.
func (c *call) report(err error) {
	f, ok := errors.AsType[*failure](err)
	_, refused := errors.AsType[intake.Refusal](err)
	switch {
	case ok:
	case refused:
		f = &failure{http.StatusBadRequest, err.Error()}
	case errors.Is(err, fs.ErrNotExist) || errors.Is(err, syscall.ENAMETOOLONG):
		f = &failure{http.StatusNotFound, "There is nothing at this address."}
	default:
		f = &failure{http.StatusInternalServerError, "The depot could not do that; its error log says why."}
		if c.ctx.Err() == nil {
			c.errors.Printf("%s %.300q: %v", c.r.Method, c.r.URL.EscapedPath(), err)
		}
	}
	if c.w.status != 0 {
		panic(http.ErrAbortHandler) // the only way left to say that the answer is not whole
	}
	header := c.w.Header()
	for _, name := range []string{"Cache-Control", "Expires", "Pragma", "Content-Encoding", "Content-Length"} {
		header.Del(name)
	}
	header.Set("Content-Type", "text/html; charset=utf-8")
	c.w.WriteHeader(f.status)
	_, _ = c.w.Write(protocol.ErrorPage(f.status, f.message))
}
