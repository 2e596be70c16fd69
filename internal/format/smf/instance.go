package smf

import (
	"slices"
	"strings"
)

// Instance is an instance with all that it inherits from its service. A service that has no instance
// is given as one without a name, since an administrator may add some.
type Instance struct {
	FMRI FMRI
	Line int

	scopes []*Element // the instance, if it has an element, and then the service
}

// Services returns the service elements.
func (d *Document) Services() []*Element {
	return slices.DeleteFunc(d.Root.All(), func(e *Element) bool { return e.Name != "service" })
}

// Instances returns the instances of every service in the bundle.
func (d *Document) Instances() []Instance {
	var instances []Instance
	for _, service := range d.Services() {
		name := strings.TrimPrefix(service.Get("name"), "/")
		before := len(instances)
		for e := range service.Each("create_default_instance", "instance") {
			instance := Instance{FMRI: FMRI{name, e.Get("name")}, Line: e.Line, scopes: []*Element{e, service}}
			if e.Name != "instance" {
				instance.FMRI.Instance = DefaultInstance
			}
			instances = append(instances, instance)
		}
		if len(instances) == before {
			instances = append(instances, Instance{FMRI: FMRI{Service: name}, Line: service.Line, scopes: []*Element{service}})
		}
	}
	return instances
}

// Inherited returns the children of some kinds that the instance has, and those of the service that it
// does not replace with one of the same name.
func (i Instance) Inherited(kinds ...string) []*Element {
	var found []*Element
	taken := map[string]bool{}
	for _, scope := range i.scopes {
		for e := range scope.Each(kinds...) {
			if name := e.Get("name"); !taken[name] {
				taken[name] = true
				found = append(found, e)
			}
		}
	}
	return slices.DeleteFunc(found, func(e *Element) bool { return e.Get("delete") == "true" })
}

// Property returns the values of a property.
func (i Instance) Property(group, name string) (values []string, found bool) {
	for _, scope := range i.scopes {
		for _, holder := range scope.Children {
			if holder.Get("name") != group || holder.Name == "instance" {
				continue
			}
			for property := range holder.Each("propval", "property") {
				if property.Get("name") == name {
					return valuesOf(property), true
				}
			}
		}
	}
	return nil, false
}

func valuesOf(property *Element) []string {
	var values []string
	for _, e := range property.All() {
		if value, found := e.Lookup("value"); found {
			values = append(values, value.Value)
		}
	}
	return values
}

// IsRunByStartd reports whether the instance is left to the master restarter, and not to one such as inetd.
func (i Instance) IsRunByStartd() bool {
	for _, restarter := range i.Inherited("restarter") {
		if named := restarter.First("service_fmri"); named != nil {
			return ParseFMRI(named.Get("value")).Service == "system/svc/restarter"
		}
	}
	return len(i.Inherited("periodic_method", "scheduled_method")) == 0
}

// Method is a command with the context in which it runs.
type Method struct {
	Name       string
	Exec       Attribute
	Credential *Element  // nil for root, or for a profile
	Directory  Attribute // the working directory; empty for the account's home
	Path       []string  // the folders in which a bare name is sought
}

// Methods returns the methods of an instance, with those that it inherits.
func (i Instance) Methods() []Method {
	var methods []Method
	for _, e := range i.Inherited("exec_method", "periodic_method", "scheduled_method") {
		m := Method{Name: e.Get("name"), Exec: e.Attribute("exec"), Path: []string{"/usr/sbin", "/usr/bin"}}
		if e.Name != "exec_method" {
			m.Name = "start"
		}
		// Each setting comes from the nearest context that has it.
		for _, scope := range slices.Backward(slices.Concat([]*Element{e}, i.scopes)) {
			if context := scope.First("method_context"); context != nil {
				m.apply(context)
			}
		}
		methods = append(methods, m)
	}
	return methods
}

func (m *Method) apply(context *Element) {
	if dir, found := context.Lookup("working_directory"); found {
		m.Directory = dir
		if dir.Value == ":default" || dir.Value == ":home" {
			m.Directory.Value = ""
		}
	}
	for _, e := range context.All() {
		switch {
		case e.Name == "method_credential":
			m.Credential = e
		case e.Name == "method_profile":
			m.Credential = nil
		case e.Name == "envvar" && e.Get("name") == "PATH":
			m.Path = strings.Split(e.Get("value"), ":")
		}
	}
}
