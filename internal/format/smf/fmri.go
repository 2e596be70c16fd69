package smf

import (
	"strings"
)

// DefaultInstance is the instance that create_default_instance makes.
const DefaultInstance = "default"

// FMRI names a service, or an instance of one.
type FMRI struct {
	Service  string
	Instance string // "" for the service as a whole
}

// ParseFMRI takes svc:/name:instance, in which the instance may be left out. As SMF does, it also takes
// svc://localhost/name and a bare name.
func ParseFMRI(text string) FMRI {
	text = strings.TrimPrefix(strings.TrimPrefix(text, "svc:"), "//localhost/")
	service, instance, _ := strings.Cut(strings.TrimLeft(text, "/"), ":")
	return FMRI{service, instance}
}

func (f FMRI) String() string {
	if f.Instance == "" {
		return "svc:/" + f.Service
	}
	return "svc:/" + f.Service + ":" + f.Instance
}

// IsName reports whether SMF takes a name for an instance, a property or a group of them. It may have
// a provider in front, as in com.example,name.
func IsName(name string) bool {
	const maxLength = 119
	provider, own, hasProvider := strings.Cut(name, ",")
	if !hasProvider {
		return len(name) <= maxLength && isIdentifier(name)
	}
	return len(name) <= maxLength && isIdentifier(own) && all(strings.Split(provider, "."), isIdentifier)
}

// IsServiceName reports whether SMF takes a name for a service. It may have several components.
func IsServiceName(name string) bool { return all(strings.Split(name, "/"), IsName) }

func isIdentifier(name string) bool {
	for i, c := range []byte(name) {
		isLetter := c >= 'a' && c <= 'z' || c >= 'A' && c <= 'Z'
		if !isLetter && (i == 0 || (c < '0' || c > '9') && c != '-' && c != '_') {
			return false
		}
	}
	return name != ""
}

func all(parts []string, test func(string) bool) bool {
	for _, part := range parts {
		if !test(part) {
			return false
		}
	}
	return true
}
