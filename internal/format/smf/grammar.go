package smf

import (
	"maps"
	"strings"
	"sync"
)

// Dialect is a system's version of the grammar.
type Dialect int

// The dialects.
const (
	Illumos Dialect = iota
	// Solaris has what the published manifests of Solaris 11.4 use. Its DTD is not public, and may allow more.
	Solaris
)

// rule is what an element may hold.
type rule struct {
	steps      []step // its children, in order
	hasText    bool
	attributes []attributeRule
}

// step is a run of children.
type step struct {
	names             []string
	required, repeats bool
}

type attributeRule struct {
	name     string
	required bool
	values   []string // nil if any will do
}

const (
	boolean       = "=true|false"
	propertyTypes = "count|integer|opaque|host|hostname|net_address|net_address_v4|net_address_v6|time|astring|ustring|boolean|fmri|uri"
	ownProperties = "stability? propval|property*"
	relation      = "name! grouping!=require_all|require_any|exclude_all|optional_all restart_on!=error|restart|refresh|none delete" + boolean
	described     = "common_name? description? "
	onlyText      = "#text"
)

// declaration is what an element may hold, in a short form of the DTD.
type declaration struct {
	// Children are in order. A "|" separates those that may be mixed, and "?", "*" and "+" say how many there may be.
	children string
	// An attribute that is required has a "!", and one that is an enumeration has its values after "=".
	attributes string
}

// illumosGrammar declares each element. The typed lists are added in [newGrammar].
var illumosGrammar = map[string]declaration{
	"service_bundle": {"service|service_bundle*", "type! name!"},
	"service": {
		"create_default_instance? single_instance? restarter? dependency* dependent* method_context? managed_paths* exec_method* " +
			"notification_parameters* property_group* instance* stability? template?",
		"name! version! type!=service|restarter|milestone",
	},
	"instance": {
		"restarter? dependency* dependent* method_context? managed_paths* exec_method* notification_parameters* property_group* template?",
		"name! enabled!" + boolean,
	},
	"create_default_instance": {"", "enabled!" + boolean},
	"single_instance":         {"", ""},
	"restarter":               {"service_fmri", ""},
	"stability":               {"", "value!=Standard|Stable|Evolving|Unstable|External|Obsolete"},

	"dependency":   {"service_fmri* " + ownProperties, relation + " type!"},
	"dependent":    {"service_fmri " + ownProperties, relation + " override" + boolean},
	"service_fmri": {"", "value!"},

	"exec_method":        {"method_context? " + ownProperties, "type!=method|monitor name! exec! timeout_seconds! delete" + boolean},
	"method_context":     {"method_profile|method_credential? method_environment?", "security_flags working_directory project resource_pool"},
	"method_profile":     {"", "name!"},
	"method_credential":  {"", "user! group supp_groups privileges limit_privileges"},
	"method_environment": {"envvar+", ""},
	"envvar":             {"", "name! value!"},
	"managed_paths":      {"directory+", ""},
	"directory":          {"", "path! user group mode env empty" + boolean},

	"property_group": {ownProperties, "name! type! delete" + boolean},
	"property":       {strings.ReplaceAll(propertyTypes, "|", "_list|") + "_list?", "name! type!=" + propertyTypes + " override" + boolean},
	"propval":        {"", "name! type!=" + propertyTypes + " value! override" + boolean},
	"value_node":     {"", "value!"},

	"notification_parameters": {"event type+", ""},
	"event":                   {"", "value!"},
	"type":                    {"parameter|paramval*", "name! active" + boolean},
	"parameter":               {"value_node*", "name!"},
	"paramval":                {"", "name! value!"},

	"template":      {"common_name description? documentation? pg_pattern*", ""},
	"common_name":   {"loctext+", ""},
	"description":   {"loctext+", ""},
	"units":         {"loctext+", ""},
	"loctext":       {onlyText, "xml:lang!"},
	"documentation": {"doc_link|manpage*", ""},
	"doc_link":      {"", "name! uri!"},
	"manpage":       {"", "title! section! manpath"},
	"pg_pattern":    {described + "prop_pattern*", "name type required" + boolean + " target=this|instance|delegate|all"},
	"prop_pattern": {
		described + "units? visibility? cardinality? internal_separators? values? constraints? choices?",
		"name! type=" + propertyTypes + " required" + boolean,
	},
	"visibility":          {"", "value!=hidden|readonly|readwrite"},
	"cardinality":         {"", "min max"},
	"internal_separators": {onlyText, ""},
	"values":              {"value+", ""},
	"value":               {described, "name!"},
	"constraints":         {"value* range*", ""},
	"range":               {"", "min! max!"},
	"choices":             {"value* range* include_values*", ""},
	"include_values":      {"", "type!=constraints|values"},
}

// solarisGrammar returns the table with the differences of Solaris.
func solarisGrammar() map[string]declaration {
	const timed = "exec! timeout_seconds recover" + boolean
	table := maps.Clone(illumosGrammar)
	table["periodic_method"] = declaration{"method_context?", "period! delay jitter persistent" + boolean + " " + timed}
	table["scheduled_method"] = declaration{
		"method_context?", "interval! frequency timezone year week_of_year month day_of_month weekday_of_month day hour minute " + timed,
	}
	for _, name := range []string{"service", "instance"} {
		entry := table[name]
		entry.children = strings.Replace(entry.children, "managed_paths* exec_method*", "exec_method|periodic_method|scheduled_method*", 1)
		table[name] = entry
	}
	table["logfile_attributes"] = declaration{"", "permissions"}
	table["instance"] = declaration{"logfile_attributes? " + table["instance"].children, table["instance"].attributes + " complete" + boolean}
	table["property_group"] = declaration{"stability? propval|property|property_group*", table["property_group"].attributes}
	table["method_credential"] = declaration{"", "user group supp_groups privileges limit_privileges clearance trusted_path" + boolean}
	return table
}

var grammars = map[Dialect]func() map[string]*rule{
	Illumos: sync.OnceValue(func() map[string]*rule { return newGrammar(illumosGrammar) }),
	Solaris: sync.OnceValue(func() map[string]*rule { return newGrammar(solarisGrammar()) }),
}

func newGrammar(table map[string]declaration) map[string]*rule {
	grammar := map[string]*rule{}
	for name, entry := range table {
		grammar[name] = newRule(entry.children, entry.attributes)
	}
	for t := range strings.SplitSeq(propertyTypes, "|") {
		grammar[t+"_list"] = newRule("value_node+", "")
	}
	return grammar
}

func newRule(children, attributes string) *rule {
	r := &rule{hasText: children == onlyText}
	for field := range strings.FieldsSeq(strings.TrimPrefix(children, onlyText)) {
		names := strings.TrimRight(field, "?*+")
		count := field[len(names):]
		r.steps = append(r.steps, step{names: strings.Split(names, "|"), required: count == "" || count == "+", repeats: count == "*" || count == "+"})
	}
	for field := range strings.FieldsSeq(attributes) {
		name, values, isEnumeration := strings.Cut(field, "=")
		var a attributeRule
		a.name, a.required = strings.CutSuffix(name, "!")
		if isEnumeration {
			a.values = strings.Split(values, "|")
		}
		r.attributes = append(r.attributes, a)
	}
	return r
}
