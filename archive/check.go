package archive

import (
	"archive/tar"
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"

	"pkgbuild/internal/base/textfile"
	"pkgbuild/internal/format/catalog"
	"pkgbuild/internal/format/layout"
	"pkgbuild/manifest"
)

// ErrMispacked is wrapped by the errors of [Reader.Check] that are the archive's fault.
var ErrMispacked = errors.New("pkg cannot install from this archive")

// Check reads every header, and says what would keep pkg from the packages. A Reader forgives
// much that pkg does not, such as names that start with ./, links, and an index that is out of date.
func (r *Reader) Check(ctx context.Context) error {
	fault, err := r.findFault(ctx)
	if err != nil {
		return fmt.Errorf("%s: %w", r.name, err)
	}
	if fault != "" {
		return fmt.Errorf("%s: %w: %s; pkgbuild recv -a copies its packages to a sound one", r.name, ErrMispacked, fault)
	}
	return nil
}

// packing is an archive as it is, and as pkg sees it.
type packing struct {
	members map[string]packedMember // by clean name
	seen    map[string]int64        // where pkg looks, by the name exactly as it is spelled
}

type packedMember struct {
	spelled string
	offset  int64
	kind    byte
}

func (r *Reader) findFault(ctx context.Context) (string, error) {
	p, err := r.readPacking(ctx)
	if errors.Is(err, errBadIndex) {
		return "its index is damaged", nil
	}
	if err != nil {
		return "", err
	}
	names := slices.Sorted(maps.Keys(p.members))
	hasSharedPayloads := slices.ContainsFunc(names, func(name string) bool { return strings.HasPrefix(name, layout.Payloads+"/") })
	for _, name := range names {
		rest, inside := strings.CutPrefix(name, layout.Publishers+"/")
		if !inside {
			continue
		}
		publisher, rest, _ := strings.Cut(rest, "/")
		if fault := p.faultOf(name, publisher, rest); fault != "" {
			return fault, nil
		}
		if hasSharedPayloads && isManifestPlace(rest) {
			if fault, err := r.sharedPayload(ctx, p, publisher, name); fault != "" || err != nil {
				return fault, err
			}
		}
	}
	return "", nil
}

func (r *Reader) readPacking(ctx context.Context) (packing, error) {
	p := packing{map[string]packedMember{}, map[string]int64{}}
	w := r.window(ctx)
	kind, size, err := findIndex(w)
	if kind == currentIndex {
		err = inflateIndex(w, size, func(text io.Reader, base int64) error {
			return eachIndexLine(text, func(name string, at extent) bool {
				p.seen[name] = base + at.offset
				return true
			})
		})
	}
	if err != nil {
		return p, err
	}
	// Without such an index, pkg goes by the headers.
	return p, eachHeader(r.window(ctx), func(name string, header *tar.Header, at extent) {
		m := packedMember{strings.TrimRight(header.Name, "/"), at.offset, header.Typeflag}
		p.members[name] = m
		if kind != currentIndex {
			p.seen[m.spelled] = m.offset
		}
	})
}

// isManifestPlace reports whether pkg takes a name in a publisher's folder for a manifest's.
func isManifestPlace(name string) bool {
	return strings.HasPrefix(name, layout.Manifests+"/") && strings.Count(name, "/") == 2
}

// faultOf judges the member name, which is rest within the folder of a publisher.
func (p packing) faultOf(name, publisher, rest string) string {
	m := p.members[name]
	top := layout.Publisher(publisher)
	folder, file, _ := strings.Cut(rest, "/")
	_, hasCatalog := p.members[top+"/"+layout.Catalog+"/"+catalog.AttrsName]
	switch {
	case manifest.CheckPublisher(publisher) != nil && rest == "":
		return fmt.Sprintf("it takes the member %.200q for a publisher", name)
	case folder == layout.Catalog && file != "" && !hasCatalog:
		return fmt.Sprintf("it takes the member %.200q for part of a catalog, which has no %s", name, catalog.AttrsName)
	case isManifestPlace(rest):
		if _, err := layout.ParseManifest(publisher, rest); err == nil {
			return p.whyUnreachable(name, top)
		}
		if !hasCatalog {
			return fmt.Sprintf("it takes the member %.200q for a manifest", name)
		}
	case m.kind != tar.TypeDir && (folder == layout.Payloads || folder == layout.Catalog):
		return p.whyUnreachable(name, top)
	}
	return ""
}

// whyUnreachable says why pkg cannot read a member of the publisher whose folder is top, or returns "".
func (p packing) whyUnreachable(name, top string) string {
	m := p.members[name]
	_, hasTop := p.seen[top]
	offset, seen := p.seen[name]
	switch {
	case m.spelled != name:
		return fmt.Sprintf("the member %.200q must be named %.200q", m.spelled, name)
	case !seen || offset != m.offset:
		return fmt.Sprintf("its index does not lead to the member %.200q", name)
	case !hasTop:
		return fmt.Sprintf("it lists no folder %.200q, without which the publisher is not seen", top)
	case m.kind == tar.TypeLink || m.kind == tar.TypeSymlink:
		return fmt.Sprintf("the member %.200q is a link", name)
	}
	return ""
}

// sharedPayload looks for a payload of a manifest that is only in the file/ which publishers share.
func (r *Reader) sharedPayload(ctx context.Context, p packing, publisher, name string) (string, error) {
	text, err := r.read(ctx, name, textfile.MaxSize)
	if err != nil {
		return "", err
	}
	for _, digest := range layout.PayloadDigests(text) {
		payload := layout.Payload(string(digest))
		_, shared := p.members[payload]
		if _, own := p.members[layout.Publisher(publisher)+"/"+payload]; shared && !own {
			return fmt.Sprintf("the member %q must be under %s", payload, layout.Publisher(publisher)), nil
		}
	}
	return "", nil
}
