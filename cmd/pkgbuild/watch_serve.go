package main

import (
	"context"
	"fmt"
	"net"
	"slices"
	"strings"
	"sync"

	"pkgbuild/diag"
	"pkgbuild/internal/base/location"
	"pkgbuild/internal/serve/depot"
	"pkgbuild/lang"
	"pkgbuild/publish"
)

// watchServer serves a watch's first output, from when a build has made it.
type watchServer struct {
	e         *env
	listener  net.Listener // nil without --serve
	started   bool
	addresses []string // of the repositories, with the passwords that a result leaves out
	stop      context.CancelFunc
	serving   sync.WaitGroup
}

// listenForWatch takes the address at once, so that a busy port is the first thing reported.
func listenForWatch(e *env, address string) (*watchServer, error) {
	s := &watchServer{e: e, stop: func() {}}
	if address == "" {
		return s, nil
	}
	if !strings.Contains(address, ":") {
		address = ":" + address
	}
	if strings.HasPrefix(address, ":") { // as with serve, other hosts must be asked for
		address = "127.0.0.1" + address
	}
	var err error
	s.listener, err = net.Listen("tcp", address)
	if err != nil {
		return nil, fmt.Errorf("--serve: %w", err)
	}
	return s, nil
}

func (s *watchServer) noteAddresses(given []string, project *lang.Project) {
	s.addresses = slices.Clone(given)
	if project == nil {
		return
	}
	for _, r := range project.Repositories {
		s.addresses = append(s.addresses, r.Path)
	}
}

// locate returns the location of an output, with its password.
func (s *watchServer) locate(output publish.Output) (location.Location, error) {
	for _, address := range s.addresses {
		if loc, err := location.Parse(address); err == nil && loc.String() == output.Path {
			return loc, nil
		}
	}
	return location.Parse(output.Path)
}

func (s *watchServer) serve(ctx context.Context, result *publish.Result) {
	if s.listener == nil || s.started || len(result.Outputs) == 0 {
		return
	}
	s.started = true
	loc, err := s.locate(result.Outputs[0])
	if err != nil {
		s.report(err)
		return
	}
	ctx, s.stop = context.WithCancel(ctx)
	s.e.console.Note(fmt.Sprintf("serving %s at http://%s/", loc, s.listener.Addr()))
	s.serving.Go(func() {
		if err := depot.Serve(ctx, s.listener, loc, depot.Options{Version: version, Live: true}); err != nil {
			s.report(err)
		}
	})
}

func (s *watchServer) report(err error) {
	s.e.console.Report(diag.From(fmt.Errorf("--serve: %w", err)))
}

func (s *watchServer) close() {
	s.stop()
	s.serving.Wait()
	if s.listener != nil {
		_ = s.listener.Close()
	}
}
