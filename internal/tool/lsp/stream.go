package lsp

import (
	"bufio"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/textproto"
	"strconv"
	"strings"
	"sync"

	"github.com/sourcegraph/jsonrpc2"
)

const (
	maxMessage = 64 << 20
	maxHeader  = 4 << 10
)

// stream carries the messages. It reads them itself, since the library's reader has no bounds, and gives
// up at the first one that is not JSON.
type stream struct {
	in *bufio.Reader

	mu  sync.Mutex
	out *bufio.Writer
	err error // why reading stopped, unless the input had ended
}

func newStream(in io.Reader, out io.Writer) *stream {
	return &stream{in: bufio.NewReaderSize(in, maxHeader), out: bufio.NewWriter(out)}
}

func (s *stream) ReadObject(message any) error {
	for {
		body, err := s.readBody()
		if err != nil {
			if !errors.Is(err, io.EOF) {
				s.mu.Lock()
				s.err = err
				s.mu.Unlock()
			}
			return io.EOF
		}
		if json.Unmarshal(body, message) == nil {
			return nil
		}
		refusal := json.RawMessage(`{"jsonrpc":"2.0","id":null,"error":{"code":-32700,"message":"the message is not JSON-RPC"}}`)
		if err := s.WriteObject(refusal); err != nil {
			return err
		}
	}
}

func (s *stream) readBody() ([]byte, error) {
	length := -1
	for {
		line, tooLong, err := s.in.ReadLine()
		if err != nil {
			return nil, err
		}
		if len(line) == 0 {
			break
		}
		name, value, isField := strings.Cut(string(line), ":")
		if tooLong || !isField {
			return nil, fmt.Errorf("%.40q is no header of the Language Server Protocol; this command is for an editor to run", line)
		}
		if textproto.CanonicalMIMEHeaderKey(name) == "Content-Length" {
			length, err = strconv.Atoi(strings.TrimSpace(value))
			if err != nil {
				length = -1
			}
		}
	}
	if length < 0 || length > maxMessage {
		return nil, fmt.Errorf("a message needs a Content-Length of at most %d MiB", maxMessage>>20)
	}
	body := make([]byte, length)
	_, err := io.ReadFull(s.in, body)
	return body, err
}

func (s *stream) WriteObject(message any) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	return errors.Join(jsonrpc2.VSCodeObjectCodec{}.WriteObject(s.out, message), s.out.Flush())
}

func (s *stream) Close() error { return nil }

// Printf drops the library's log, which only repeats what it has answered.
func (s *stream) Printf(string, ...any) {}

func (s *stream) failure() error {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.err
}
