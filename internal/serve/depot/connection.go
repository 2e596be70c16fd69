package depot

import (
	"context"
	"io"
	"net"
	"sync"
)

// maxGathered is the largest payload that is sent in one write with its header. Most payloads are
// small, and for them a second packet costs more than sendfile saves.
const maxGathered = 32 << 10

// limitedListener stops accepting while all slots are taken. Unlike netutil's it keeps sendfile.
type limitedListener struct {
	net.Listener
	slots  chan struct{}
	closed chan struct{}
	once   sync.Once
}

func limit(l net.Listener) net.Listener {
	return &limitedListener{Listener: l, slots: make(chan struct{}, maxConnections), closed: make(chan struct{})}
}

func (l *limitedListener) Accept() (net.Conn, error) {
	select {
	case l.slots <- struct{}{}:
	case <-l.closed:
		return nil, net.ErrClosed
	}
	conn, err := l.Listener.Accept()
	if err != nil {
		<-l.slots
		return nil, err
	}
	return &connection{Conn: conn, release: sync.OnceFunc(func() { <-l.slots })}, nil
}

func (l *limitedListener) Close() error {
	l.once.Do(func() { close(l.closed) })
	return l.Listener.Close()
}

// connection holds a slot, and can join several writes into one.
type connection struct {
	net.Conn
	release  func()
	gathered []byte // not nil while writes are held back
}

type connectionKey struct{}

func withConnection(ctx context.Context, conn net.Conn) context.Context {
	return context.WithValue(ctx, connectionKey{}, conn)
}

// connectionOf returns nil under TLS, which writes from other goroutines too.
func connectionOf(ctx context.Context) *connection {
	conn, _ := ctx.Value(connectionKey{}).(*connection)
	return conn
}

type gatherBuffer [maxGathered + 1024]byte

var gatherPool = sync.Pool{New: func() any { return new(gatherBuffer) }}

// gather sends all that write writes at once.
func (c *connection) gather(write func()) {
	buffer := gatherPool.Get().(*gatherBuffer)
	defer gatherPool.Put(buffer)
	c.gathered = buffer[:0]
	write()
	out := c.gathered
	c.gathered = nil
	if _, err := c.Conn.Write(out); err != nil {
		_ = c.Close() // net/http believes that the answer was sent
	}
}

func (c *connection) Write(p []byte) (int, error) {
	if c.gathered == nil {
		return c.Conn.Write(p)
	}
	c.gathered = append(c.gathered, p...)
	return len(p), nil
}

// ReadFrom and CloseWrite are what net/http looks for in a TCP connection.
func (c *connection) ReadFrom(r io.Reader) (int64, error) { return io.Copy(c.Conn, r) }

func (c *connection) CloseWrite() error {
	if tcp, ok := c.Conn.(*net.TCPConn); ok {
		return tcp.CloseWrite()
	}
	return nil
}

func (c *connection) Close() error {
	defer c.release()
	return c.Conn.Close()
}
