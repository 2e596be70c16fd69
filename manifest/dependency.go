package manifest

// Dependency is a depend action with its FMRIs parsed.
type Dependency struct {
	Type      DependType
	FMRIs     []FMRI // several only for require-any and group-any
	Predicate FMRI   // only for conditional
}

// Dependency parses the FMRIs of a depend action.
func (a *Action) Dependency() (Dependency, error) {
	d := Dependency{Type: DependType(a.Get("type"))}
	for _, text := range a.Values("fmri") {
		f, err := ParseFMRI(text)
		if err != nil {
			return Dependency{}, a.errorf("fmri", "%v", err)
		}
		d.FMRIs = append(d.FMRIs, f)
	}
	if a.Has("predicate") {
		var err error
		d.Predicate, err = ParseFMRI(a.Get("predicate"))
		if err != nil {
			return Dependency{}, a.errorf("predicate", "%v", err)
		}
	}
	return d, nil
}

// Required returns the names of the packages that installing m can bring in, in the order written.
// It passes over a depend action that does not parse.
func (m *Manifest) Required() (names []string) {
	for a := range m.OfType(Depend) {
		if d, _ := a.Dependency(); d.Type.Installs() {
			for _, f := range d.FMRIs {
				names = append(names, f.Name)
			}
		}
	}
	return names
}

// Installs reports whether a dependency of this type can bring its package into an image. The other
// types only restrict a package that is there for another reason.
func (t DependType) Installs() bool {
	switch t {
	case Require, RequireAny, Conditional, GroupMember, GroupAny:
		return true
	default:
		return false
	}
}
