package query

import (
	"bufio"
	"encoding/json"
	"fmt"
	"io"
	"slices"
	"strings"
	"time"

	"pkgbuild/internal/base/location"
	"pkgbuild/repo"
)

// Difference is how two catalogs differ. Minus is only in the first, plus only in the second.
type Difference struct {
	Minus  []LonePublisher   `json:"minus_pubs"`
	Plus   []LonePublisher   `json:"plus_pubs"`
	Common []CommonPublisher `json:"common_pubs"`
}

// LonePublisher is a publisher that only one side has.
type LonePublisher struct {
	Publisher string `json:"publisher"`
	Count
}

// CommonPublisher is a publisher that both sides have, with differences.
type CommonPublisher struct {
	Publisher string        `json:"publisher"`
	Minus     []string      `json:"-,"` //nolint:staticcheck // the key is a minus sign
	Plus      []string      `json:"+"`
	Catalog   *CatalogTimes `json:"catalog,omitempty"`
	Common    Count         `json:"common"`

	onlyFirst, onlySecond, total Count
}

// CatalogTimes are the times of two catalogs, as sentences.
type CatalogTimes struct {
	Minus string `json:"-,"` //nolint:staticcheck // the key is a minus sign
	Plus  string `json:"+"`
}

// FormatTime writes the time of a catalog, without its zone, which is UTC, or a fraction of zero.
func FormatTime(t time.Time) string {
	return strings.TrimSuffix(t.UTC().Format("2006-01-02T15:04:05.000000"), ".000000")
}

// Compare compares publishers and FMRIs and, if strict, the times of the catalogs.
func Compare(a, b *repo.Catalog, strict bool) Difference {
	d := Difference{Minus: []LonePublisher{}, Plus: []LonePublisher{}, Common: []CommonPublisher{}}
	first, second := ByPublisher(a), ByPublisher(b)
	for _, p := range a.Publishers {
		i := slices.IndexFunc(b.Publishers, func(q repo.Publisher) bool { return q.Name == p.Name })
		if i < 0 {
			d.Minus = append(d.Minus, LonePublisher{p.Name, CountOf(first[p.Name])})
			continue
		}
		common := compareEntries(p.Name, first[p.Name], second[p.Name])
		if other := b.Publishers[i].Updated; strict && !p.Updated.Equal(other) {
			common.Catalog = &CatalogTimes{"catalog last modified: " + FormatTime(p.Updated), "catalog last modified: " + FormatTime(other)}
		}
		if len(common.Minus)+len(common.Plus) > 0 || common.Catalog != nil {
			d.Common = append(d.Common, common)
		}
	}
	for _, p := range b.Publishers {
		if !a.HasPublisher(p.Name) {
			d.Plus = append(d.Plus, LonePublisher{p.Name, CountOf(second[p.Name])})
		}
	}
	return d
}

func compareEntries(publisher string, a, b []repo.Entry) CommonPublisher {
	var minus, plus, both, all []repo.Entry
	for len(a)+len(b) > 0 {
		switch {
		case len(b) == 0 || len(a) > 0 && a[0].FMRI.Compare(b[0].FMRI) < 0:
			minus = append(minus, a[0])
			all = append(all, a[0])
			a = a[1:]
		case len(a) == 0 || a[0].FMRI.Compare(b[0].FMRI) > 0:
			plus = append(plus, b[0])
			all = append(all, b[0])
			b = b[1:]
		default:
			both = append(both, a[0])
			all = append(all, a[0])
			a = a[1:]
			b = b[1:]
		}
	}
	p := CommonPublisher{Publisher: publisher, Minus: names(minus), Plus: names(plus), Common: CountOf(both), total: CountOf(all)}
	// A name counts for one side only if the other has no version of it.
	p.onlyFirst = Count{p.total.Packages - CountOf(merged(plus, both)).Packages, len(minus)}
	p.onlySecond = Count{p.total.Packages - CountOf(merged(minus, both)).Packages, len(plus)}
	return p
}

func merged(a, b []repo.Entry) []repo.Entry {
	return slices.SortedFunc(slices.Values(slices.Concat(a, b)), func(x, y repo.Entry) int { return x.FMRI.Compare(y.FMRI) })
}

func names(entries []repo.Entry) []string {
	all := make([]string, len(entries))
	for i, e := range entries {
		all[i] = e.FMRI.String()
	}
	slices.Sort(all)
	return all
}

// Empty reports whether the catalogs agree.
func (d Difference) Empty() bool { return len(d.Minus)+len(d.Plus)+len(d.Common) == 0 }

// WriteDetails prints each package that only one side has.
func (d Difference) WriteDetails(w io.Writer) error {
	out := bufio.NewWriter(w)
	writeLone := func(sign string, publishers []LonePublisher) {
		for _, p := range publishers {
			fmt.Fprintf(out, "%s %s\n", sign, p.Publisher)
			fmt.Fprintf(out, "        %s (%d package(s) with %d different version(s))\n", sign, p.Packages, p.Versions)
		}
	}
	writeLone("-", d.Minus)
	writeLone("+", d.Plus)
	for _, p := range d.Common {
		fmt.Fprintln(out, p.Publisher)
		for _, name := range p.Minus {
			fmt.Fprintf(out, "        - %s\n", name)
		}
		for _, name := range p.Plus {
			fmt.Fprintf(out, "        + %s\n", name)
		}
		if p.Catalog != nil {
			fmt.Fprintf(out, "        - %s\n        + %s\n", p.Catalog.Minus, p.Catalog.Plus)
		}
		fmt.Fprintf(out, "        (%d pkg(s) with %d version(s) are in both repositories.)\n", p.Common.Packages, p.Common.Versions)
	}
	return out.Flush()
}

// Summary counts the differences for each publisher. Its JSON is that of pkgrepo diff --parsable.
type Summary struct {
	Legend [2][2]string `json:"table_legend"`
	Header []string     `json:"table_header"`
	Rows   []summaryRow `json:"table_data"`
	Stale  []string     `json:"nonstrict_pubs,omitempty"` // those whose catalogs have other times
}

type summaryRow struct {
	publisher string
	counts    [4]*Count // nil on the side that lacks the publisher
}

func (r summaryRow) MarshalJSON() ([]byte, error) {
	return json.Marshal([]any{r.publisher, r.counts[0], r.counts[1], r.counts[2], r.counts[3]})
}

// Summary returns the counts, for two sources at the given locations.
func (d Difference) Summary(first, second location.Location) Summary {
	s := Summary{
		Legend: [2][2]string{{"Repo1", first.String()}, {"Repo2", second.String()}},
		Header: []string{"Publisher", "Repo1 only", "Repo2 only", "In both", "Total"},
		Rows:   []summaryRow{},
	}
	for _, p := range d.Minus {
		s.Rows = append(s.Rows, summaryRow{p.Publisher, [4]*Count{&p.Count, nil, {}, &p.Count}})
	}
	for _, p := range d.Plus {
		s.Rows = append(s.Rows, summaryRow{p.Publisher, [4]*Count{nil, &p.Count, {}, &p.Count}})
	}
	for _, p := range d.Common {
		if len(p.Minus)+len(p.Plus) > 0 {
			s.Rows = append(s.Rows, summaryRow{p.Publisher, [4]*Count{&p.onlyFirst, &p.onlySecond, &p.Common, &p.total}})
		}
		if p.Catalog != nil {
			s.Stale = append(s.Stale, p.Publisher)
		}
	}
	return s
}

// Write prints the summary as a table.
func (s Summary) Write(w io.Writer) error {
	err := s.writeRows(w)
	for _, publisher := range s.Stale {
		fmt.Fprintf(w, "The catalogs of %s were last changed at different times.\n", publisher)
	}
	return err
}

func (s Summary) writeRows(w io.Writer) error {
	if len(s.Rows) == 0 {
		return nil
	}
	fmt.Fprintf(w, "Repo1: %s\nRepo2: %s\nCounts are of packages [versions].\n\n", s.Legend[0][1], s.Legend[1][1])
	var columns []Column
	for _, name := range s.Header {
		columns = append(columns, Column{name, 12})
	}
	var lines [][]string
	for _, row := range s.Rows {
		line := []string{row.publisher}
		columns[0].Width = max(columns[0].Width, len(row.publisher))
		for _, n := range row.counts {
			text := "-"
			if n != nil {
				text = fmt.Sprintf("%d [%d]", n.Packages, n.Versions)
			}
			line = append(line, text)
		}
		lines = append(lines, line)
	}
	return Style{}.writeLines(w, columns, lines)
}
