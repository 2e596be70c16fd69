package depend

import (
	"bytes"
	"encoding/xml"
	"errors"
	"io"
	"slices"
	"strings"

	"pkgbuild/internal/base/textfile"
)

const (
	smfDTD           = "/usr/share/lib/xml/dtd/service_bundle.dtd.1"
	maxXMLDepth      = 256
	maxXMLAttributes = 1000   // of one element
	maxSMFEntries    = 10_000 // entities, services, instances, methods and needed services together
	maxSMFName       = 1024   // of a service, which the FMRI of each instance repeats
	// xmlProbe is enough to tell most XML from a bundle, which spares reading it whole.
	xmlProbe = 64 << 10
)

// SMF describes a service bundle.
type SMF struct {
	Doctype  bool // it names the system's DTD; pkgdepend ignores a bundle that does not
	Services []Service
}

// Service is a service element of a bundle.
type Service struct {
	Name      string     // without "svc:/"
	Requires  []string   // the FMRIs of its require_all dependencies on services
	Methods   []string   // the exec attributes of its methods, and of its instances'
	Instances []Instance // "default" for create_default_instance
}

// Instance is an instance of a service.
type Instance struct {
	Name     string
	Requires []string // beyond those of the service
}

// FMRIs returns the FMRIs of the services and instances that the bundle defines.
func (s *SMF) FMRIs() []string {
	var fmris []string
	for _, service := range s.Services {
		fmris = append(fmris, "svc:/"+service.Name)
		for _, instance := range service.Instances {
			fmris = append(fmris, "svc:/"+service.Name+":"+instance.Name)
		}
	}
	return fmris
}

func isUTF16(head []byte) bool {
	return bytes.HasPrefix(head, []byte("\xff\xfe<\x00")) || bytes.HasPrefix(head, []byte("\xfe\xff\x00<"))
}

func looksLikeXML(head []byte) bool {
	text := bytes.TrimLeft(bytes.TrimPrefix(head, []byte("\xef\xbb\xbf")), " \t\r\n")
	return len(text) > 0 && text[0] == '<' || isUTF16(head)
}

// scanSMF returns nil for XML that is not a service bundle.
func scanSMF(content io.ReaderAt, size int64) (*SMF, error) {
	data, err := readStart(content, min(size, xmlProbe))
	if err != nil {
		return nil, err
	}
	wide := isUTF16(data)
	if !wide && !bytes.Contains(data, []byte("service_bundle")) && (size <= xmlProbe || !endsInProlog(data)) {
		return nil, nil
	}
	if size > maxScanned {
		return nil, malformedf("it is larger than %d MiB", maxScanned>>20)
	}
	if size > xmlProbe {
		data, err = readStart(content, size)
		if err != nil {
			return nil, err
		}
	}
	if wide {
		text, err := textfile.Decode("", data)
		if err != nil {
			return nil, malformedf("it is not valid UTF-16")
		}
		data = []byte(text)
	}
	// The decoder holds all of an element's attributes before they can be counted. This stops a
	// flood of them, and leaves room for comments that are ruled with "=".
	for tag := range bytes.SplitSeq(data, []byte("<")) {
		if bytes.Count(tag, []byte("=")) > 100*maxXMLAttributes {
			return nil, tooManyAttributes()
		}
	}
	decoder := xml.NewDecoder(bytes.NewReader(bytes.TrimPrefix(data, []byte("\xef\xbb\xbf"))))
	decoder.CharsetReader = func(charset string, r io.Reader) (io.Reader, error) {
		if wide {
			return r, nil
		}
		return decodeCharset(charset, r)
	}
	bundle, err := (&smfParser{decoder: decoder, references: bytes.Count(data, []byte("&"))}).parse()
	if syntax, ok := errors.AsType[*xml.SyntaxError](err); ok {
		return nil, malformedf("line %d: %s", syntax.Line, syntax.Msg)
	} else if err != nil {
		line, _ := decoder.InputPos()
		return nil, malformedf("line %d: %v", line, err)
	}
	return bundle, nil
}

func tooManyAttributes() error {
	return malformedf("an element has more than %d attributes", maxXMLAttributes)
}

// endsInProlog reports whether the start of a document is all comments and declarations, so that
// it does not tell what the root element is.
func endsInProlog(start []byte) bool {
	for {
		_, tag, found := bytes.Cut(start, []byte("<"))
		switch {
		case bytes.HasPrefix(tag, []byte("!--")):
			_, start, _ = bytes.Cut(tag, []byte("-->"))
		case bytes.HasPrefix(tag, []byte("!")) || bytes.HasPrefix(tag, []byte("?")):
			start = tag
		default:
			return !found || !bytes.ContainsAny(tag, "> \t\r\n") // a name may be cut short
		}
	}
}

type smfParser struct {
	decoder    *xml.Decoder
	references int // at most this many entities are used
	entries    int // towards maxSMFEntries
	bundle     SMF
	open       []string // the elements around the current one
	rooted     bool
	requires   *[]string // where the FMRIs of the open dependency go, if it counts
}

func (p *smfParser) parse() (*SMF, error) {
	for {
		token, err := p.decoder.Token()
		switch {
		case errors.Is(err, io.EOF) && p.rooted:
			return &p.bundle, nil
		case errors.Is(err, io.EOF):
			return nil, errors.New("there is no service_bundle element")
		case err != nil:
			return nil, err
		}
		switch t := token.(type) {
		case xml.Directive:
			err = p.doctype(string(t))
		case xml.StartElement:
			switch {
			case !p.rooted && t.Name.Local != "service_bundle":
				return nil, nil
			case p.rooted && len(p.open) == 0:
				return nil, errors.New("an element follows the end of the service_bundle")
			case len(t.Attr) > maxXMLAttributes:
				return nil, tooManyAttributes()
			case len(p.open) == maxXMLDepth:
				return nil, malformedf("elements are nested more than %d deep", maxXMLDepth)
			}
			err = p.start(t)
			p.rooted = true
			p.open = append(p.open, t.Name.Local)
		case xml.EndElement:
			p.open = p.open[:len(p.open)-1]
			if t.Name.Local == "dependency" {
				p.requires = nil
			}
		}
		if err != nil {
			return nil, err
		}
	}
}

// doctype notes the DTD, and the plain entities that the bundle declares for itself.
func (p *smfParser) doctype(text string) error {
	maxEntity := maxScanned / max(p.references, 1) // none expands within another, so this bounds the growth
	head, subset, _ := strings.Cut(text, "[")
	if !strings.HasPrefix(head, "DOCTYPE") {
		return nil
	}
	p.bundle.Doctype = strings.Contains(head, `"`+smfDTD+`"`) || strings.Contains(head, `'`+smfDTD+`'`)
	p.decoder.Entity = map[string]string{}
	if err := p.count(strings.Count(subset, "<!ENTITY")); err != nil {
		return err
	}
	for _, declaration := range strings.Split(subset, "<!ENTITY")[1:] {
		if quote := strings.IndexAny(declaration, `"'`); quote >= 0 {
			value, _, _ := strings.Cut(declaration[quote+1:], declaration[quote:quote+1])
			if len(value) > maxEntity {
				return malformedf("its entities could add more than %d MiB", maxScanned>>20)
			}
			p.decoder.Entity[strings.TrimSpace(declaration[:quote])] = value
		}
	}
	return nil
}

func (p *smfParser) count(entries int) error {
	p.entries += entries
	if p.entries > maxSMFEntries {
		return malformedf("it has more than %d entities, services, instances, methods and needed services", maxSMFEntries)
	}
	return nil
}

func (p *smfParser) start(e xml.StartElement) error {
	attr := func(name string) string {
		if i := slices.IndexFunc(e.Attr, func(a xml.Attr) bool { return a.Name.Local == name }); i >= 0 {
			return e.Attr[i].Value
		}
		return ""
	}
	if e.Name.Local == "service" {
		if len(attr("name")) > maxSMFName {
			return malformedf("the name of a service is longer than %d bytes", maxSMFName)
		}
		p.requires = nil
		p.bundle.Services = append(p.bundle.Services, Service{Name: strings.TrimPrefix(attr("name"), "/")})
		return p.count(1)
	}
	if !slices.Contains(p.open, "service") {
		return nil
	}
	service, parent := &p.bundle.Services[len(p.bundle.Services)-1], p.open[len(p.open)-1]
	switch e.Name.Local {
	case "create_default_instance":
		service.Instances = append(service.Instances, Instance{Name: "default"})
	case "instance":
		service.Instances = append(service.Instances, Instance{Name: attr("name")})
	case "exec_method":
		service.Methods = append(service.Methods, attr("exec"))
	case "dependency":
		switch {
		case attr("type") != "service" || attr("grouping") != "require_all" || attr("delete") == "true":
		case parent == "service":
			p.requires = &service.Requires
		case parent == "instance" && len(service.Instances) > 0:
			p.requires = &service.Instances[len(service.Instances)-1].Requires
		}
		return nil
	case "service_fmri":
		if p.requires != nil && attr("value") != "" {
			*p.requires = append(*p.requires, attr("value"))
		}
	default:
		return nil
	}
	return p.count(1)
}
