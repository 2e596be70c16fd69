package inventory

import (
	"context"
	"maps"
	"slices"
	"strconv"
	"strings"
	"time"

	"pkgbuild/internal/base/location"
	"pkgbuild/internal/image"
	"pkgbuild/manifest"
)

// Publishers tabulates the origins and mirrors of each publisher, by rank.
func Publishers(_ context.Context, img *image.Image) (Table, error) {
	t := Table{Columns: []string{"publisher", "sticky", "enabled", "type", "location"}}
	for _, p := range img.Config.Publishers {
		add := func(kind string, locations ...string) {
			for _, address := range locations {
				t.Rows = append(t.Rows, []string{p.Name, strconv.FormatBool(!p.NonSticky), strconv.FormatBool(!p.Disabled), kind, location.Public(address)})
			}
		}
		add("origin", p.Origins...)
		if len(p.Origins) == 0 {
			add("", "")
		}
		add("mirror", p.Mirrors...)
	}
	return t, nil
}

func settings[V any](column, prefix string, values map[string]V, format func(V) string) Table {
	t := Table{Columns: []string{column, "value"}}
	for _, name := range slices.Sorted(maps.Keys(values)) {
		t.Rows = append(t.Rows, []string{strings.TrimPrefix(name, prefix), format(values[name])})
	}
	return t
}

func verbatim(text string) string { return text }

// Properties tabulates the image's properties.
func Properties(_ context.Context, img *image.Image) (Table, error) {
	return settings("property", "", img.Config.AllProperties(), location.ScrubPasswords), nil
}

// Variants tabulates the variants that are set.
func Variants(_ context.Context, img *image.Image) (Table, error) {
	return settings("variant", manifest.VariantPrefix, img.Config.Filter.Variants, verbatim), nil
}

// Facets tabulates the facets that are set.
func Facets(_ context.Context, img *image.Image) (Table, error) {
	return settings("facet", manifest.FacetPrefix, img.Config.Filter.Facets, func(on bool) string {
		if on {
			return "True"
		}
		return "False"
	}), nil
}

// Mediators tabulates the mediation in force for each mediator, and who chose it.
func Mediators(ctx context.Context, img *image.Image) (Table, error) {
	state, err := img.State(ctx)
	if err != nil {
		return Table{}, err
	}
	t := Table{Columns: []string{"mediator", "ver. src.", "version", "impl. src.", "implementation"}}
	winners := state.Mediations()
	for name, chosen := range img.Config.Mediators {
		if _, ok := winners[name]; !ok {
			winners[name] = chosen
		}
	}
	for _, name := range slices.Sorted(maps.Keys(winners)) {
		m := winners[name]
		chosen := img.Config.Mediators[name]
		source := func(choice string) string {
			if choice != "" {
				return "local"
			}
			if m.Priority != "" {
				return m.Priority
			}
			return "system"
		}
		t.Rows = append(t.Rows, []string{name, source(chosen.Version), m.Version, source(chosen.Implementation), m.Implementation})
	}
	return t, nil
}

// History tabulates events; long adds a row for each detail.
func History(events []image.Event, long bool) Table {
	t := Table{Columns: []string{"start", "operation", "client", "outcome"}}
	if long {
		t.Columns = append(t.Columns, "details")
	}
	for _, e := range events {
		row := []string{e.Start.In(time.Local).Format("2006-01-02T15:04:05"), e.Operation, e.Client, e.Outcome, strings.Join(e.Command, " ")}
		t.Rows = append(t.Rows, row[:len(t.Columns)])
		for _, detail := range slices.Concat(e.Details, strings.Split(e.Error, "\n")) {
			if long && detail != "" {
				t.Rows = append(t.Rows, []string{"", "", "", "", detail})
			}
		}
	}
	return t
}
