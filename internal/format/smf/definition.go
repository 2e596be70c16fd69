package smf

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
)

// Mode says how a service's program behaves.
type Mode string

// The modes.
const (
	Foreground Mode = "foreground" // it runs until it is stopped
	Daemon     Mode = "daemon"     // it detaches by itself
	Once       Mode = "once"       // it does its work and exits
)

// Definition is an instance that svc.startd runs.
type Definition struct {
	FMRI    FMRI
	Summary string
	Enabled bool
	// Shared means that other manifests add instances to the service, which must not inherit from this one.
	Shared bool

	Mode                 Mode
	Start, Stop, Refresh string // method lines; the last two may be empty
	Timeout              int    // in seconds
	Requires             []FMRI

	User, Group      string
	Privileges       []string // beyond the basic set
	WorkingDirectory string
	Environment      map[string]string
	Properties       []Property // of the group config
}

// PropertyType is the type of a property's values.
type PropertyType string

// The types that a [Definition] can have. SMF knows more.
const (
	ASCIIString PropertyType = "astring"
	UTF8String  PropertyType = "ustring"
	Boolean     PropertyType = "boolean"
	Count       PropertyType = "count" // a whole number that is not negative
	Integer     PropertyType = "integer"
)

// Property is a typed value, or a list of them.
type Property struct {
	Name   string
	Type   PropertyType
	Values []string
	IsList bool
}

// Manifest returns the XML.
func (d *Definition) Manifest() string {
	settings := slices.Concat(d.dependencies(), []*node{d.context()}, d.methods(), d.propertyGroups())
	title := element("loctext", "xml:lang", "C")
	title.text = cmp.Or(d.Summary, d.FMRI.Service)
	settings = append(settings, element("template").with(element("common_name").with(title)))

	enabled := strconv.FormatBool(d.Enabled)
	service := element("service", "name", d.FMRI.Service, "type", "service", "version", "1")
	if d.FMRI.Instance == DefaultInstance && !d.Shared {
		service.with(element("create_default_instance", "enabled", enabled)).with(settings...)
	} else {
		service.with(element("instance", "name", d.FMRI.Instance, "enabled", enabled).with(settings...))
	}
	var out strings.Builder
	fmt.Fprintf(&out, "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<!DOCTYPE service_bundle SYSTEM %q>\n", DTD)
	element("service_bundle", "type", "manifest", "name", d.FMRI.Service+":"+d.FMRI.Instance).with(service).write(&out, "")
	return out.String()
}

func (d *Definition) dependencies() []*node {
	var nodes []*node
	taken := map[string]int{}
	for _, required := range d.Requires {
		// The name is that of a property group, so it must not be one such as start or config.
		name := "requires-" + strings.NewReplacer("/", "-", ",", "-", ".", "-").Replace(required.Service)
		taken[name]++
		if taken[name] > 1 {
			name += "_" + strconv.Itoa(taken[name])
		}
		dependency := element("dependency", "name", name, "grouping", "require_all", "restart_on", "none", "type", "service")
		nodes = append(nodes, dependency.with(element("service_fmri", "value", required.String())))
	}
	return nodes
}

func (d *Definition) context() *node {
	context := element("method_context", "working_directory", d.WorkingDirectory)
	if d.User != "" || d.Group != "" || d.Privileges != nil {
		credential := element("method_credential", "user", cmp.Or(d.User, "root"))
		if d.Group != "" {
			credential.attributes = append(credential.attributes, "group", d.Group)
		}
		if d.Privileges != nil {
			privileges := slices.Compact(slices.Concat([]string{"basic"}, d.Privileges))
			credential.attributes = append(credential.attributes, "privileges", strings.Join(privileges, ","))
		}
		context.with(credential)
	}
	if len(d.Environment) > 0 {
		environment := element("method_environment")
		for _, name := range slices.Sorted(maps.Keys(d.Environment)) {
			environment.with(element("envvar", "name", name, "value", d.Environment[name]))
		}
		context.with(environment)
	}
	return context
}

func (d *Definition) methods() []*node {
	start := strings.TrimSpace(d.Start)
	stop := cmp.Or(d.Stop, ":kill")
	switch {
	case d.Mode == Once:
		stop = cmp.Or(d.Stop, ":true")
	case d.Mode == Foreground && !strings.HasSuffix(start, "&") && !strings.HasPrefix(start, ":"):
		// In the background the program stays in the service's contract. When that empties, svc.startd starts it again,
		// and gives up if that happens too often. With the duration "child" it would try for ever.
		start += " &"
	}
	nodes := []*node{d.method("start", start), d.method("stop", stop)}
	if d.Refresh != "" {
		nodes = append(nodes, d.method("refresh", d.Refresh))
	}
	return nodes
}

func (d *Definition) method(name, exec string) *node {
	return element("exec_method", "type", "method", "name", name, "exec", exec, "timeout_seconds", strconv.Itoa(d.Timeout))
}

func (d *Definition) propertyGroups() []*node {
	var groups []*node
	if d.Mode == Once {
		duration := Property{Name: "duration", Type: ASCIIString, Values: []string{"transient"}}
		groups = append(groups, element("property_group", "name", "startd", "type", "framework").with(duration.node()))
	}
	if d.Properties != nil {
		config := element("property_group", "name", "config", "type", "application")
		for _, p := range d.Properties {
			config.with(p.node())
		}
		groups = append(groups, config)
	}
	return groups
}

func (p Property) node() *node {
	if !p.IsList {
		return element("propval", "name", p.Name, "type", string(p.Type), "value", p.Values[0])
	}
	property := element("property", "name", p.Name, "type", string(p.Type))
	if len(p.Values) == 0 {
		return property
	}
	list := element(string(p.Type) + "_list")
	for _, value := range p.Values {
		list.with(element("value_node", "value", value))
	}
	return property.with(list)
}
