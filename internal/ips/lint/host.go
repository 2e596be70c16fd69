package lint

import (
	"time"

	"pkgbuild/depend"
	"pkgbuild/manifest"
)

// failedID is the finding that a check could not be finished.
const failedID = "lint.error"

// Host is what the plug-ins learn from the machine that builds the packages. With the zero value
// they look only at manifests.
type Host struct {
	Protos Protos // nil if there are none
	// Installed lists the packages of the machine. It is nil if the machine has no image.
	Installed      func() ([]manifest.FMRI, error)
	Arch           string // as variant.arch has it
	SolarisVersion string // such as 2.11, which is part of some directories' names
	Encumbered     bool   // the packages may depend on those of any publisher
}

// Protos are the proto areas that hold the payloads of the linted manifests.
type Protos interface {
	// Find returns the payload of a name, or nil if no area has it.
	Find(name string) (*Payload, error)
	Read(p *Payload) ([]byte, error)
}

// Payload is a file of a proto area.
type Payload struct {
	Path    string // with the area's own path
	Size    int64
	ModTime time.Time
	Facts   depend.Facts
	// FixedAddress marks an ELF program that is not position-independent.
	FixedAddress bool
}

// payload finds the content of an action. It returns nil if there are no proto areas, if none has
// the content, or after reporting that it cannot be read.
func (s *subject) payload(a *manifest.Action) *Payload {
	if s.config.Host.Protos == nil || a.PayloadName() == "" {
		return nil
	}
	p, err := s.config.Host.Protos.Find(a.PayloadName())
	if err != nil {
		s.reportFailure(err)
	}
	return p
}

func (s *subject) reportFailure(err error) {
	s.record(s.finding(Error, failedID, s.check+" could not be finished: "+err.Error()))
}
