package depend

import (
	"bytes"
	"io"
	"strings"

	"pkgbuild/internal/format/smf"
)

// xmlProbe is enough to tell most XML from a bundle, which spares reading it whole.
const xmlProbe = 64 << 10

// maxKeptText bounds [SMF.Text]. It keeps the caches of facts small.
const maxKeptText = 4 << 20

// SMF describes a service bundle.
type SMF struct {
	Doctype  bool // it names the system's DTD; pkgdepend ignores a bundle that does not
	Services []Service
	Text     string // the bundle as it is in the file, or "" if that has more than 4 MiB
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

// scanSMF returns nil for XML that is not a service bundle.
func scanSMF(content io.ReaderAt, size int64) (*SMF, error) {
	data, err := readStart(content, min(size, xmlProbe))
	if err != nil {
		return nil, err
	}
	if !smf.IsUTF16(data) && !bytes.Contains(data, []byte("service_bundle")) && (size <= xmlProbe || !endsInProlog(data)) {
		return nil, nil
	}
	if size > smf.MaxSize {
		return nil, malformedf("it is larger than %d MiB", smf.MaxSize>>20)
	}
	if size > xmlProbe {
		data, err = readStart(content, size)
		if err != nil {
			return nil, err
		}
	}
	document, err := smf.Parse(data)
	if err != nil {
		return nil, malformedf("%v", err)
	}
	if document == nil {
		return nil, nil
	}
	bundle := &SMF{Doctype: document.NamesDTD}
	for _, service := range document.Services() {
		bundle.Services = append(bundle.Services, describeService(service))
	}
	if len(data) <= maxKeptText {
		bundle.Text = string(data)
	}
	return bundle, nil
}

func describeService(e *smf.Element) Service {
	service := Service{Name: strings.TrimPrefix(e.Get("name"), "/"), Requires: requiredBy(e)}
	for _, within := range e.All() {
		switch within.Name {
		case "create_default_instance":
			service.Instances = append(service.Instances, Instance{Name: smf.DefaultInstance})
		case "instance":
			service.Instances = append(service.Instances, Instance{Name: within.Get("name"), Requires: requiredBy(within)})
		case "exec_method":
			service.Methods = append(service.Methods, within.Get("exec"))
		}
	}
	return service
}

// requiredBy returns the services that a service or an instance cannot do without.
func requiredBy(e *smf.Element) []string {
	var fmris []string
	for dependency := range e.Each("dependency") {
		if dependency.Get("type") != "service" || dependency.Get("grouping") != "require_all" || dependency.Get("delete") == "true" {
			continue
		}
		for named := range dependency.Each("service_fmri") {
			if fmri := named.Get("value"); fmri != "" {
				fmris = append(fmris, fmri)
			}
		}
	}
	return fmris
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
