package inventory

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"
	"time"

	"pkgbuild/internal/base/wording"
	"pkgbuild/internal/image"
	"pkgbuild/internal/image/plan"
	"pkgbuild/manifest"
)

// Info describes one package.
type Info struct {
	Row
	Description  string    `json:"description,omitempty"`
	Categories   []string  `json:"categories,omitempty"`
	RenamedTo    []string  `json:"renamed_to,omitempty"`
	HumanVersion string    `json:"human_version,omitempty"`
	InstallTime  time.Time `json:"install_time,omitzero"`
	UpdateTime   time.Time `json:"update_time,omitzero"`
	Size         int64     `json:"size"`
	ProjectURL   string    `json:"project_url,omitempty"`
	SourceURL    string    `json:"source_url,omitempty"`
}

// admitted returns the actions of a package that exist in the image.
func admitted(ctx context.Context, img *image.Image, r Row) (*manifest.Manifest, error) {
	m, err := img.Manifest(ctx, r.entry)
	if err != nil {
		return nil, err
	}
	m.Actions = slices.DeleteFunc(m.Actions, func(a *manifest.Action) bool { return !img.Config.Filter.Admits(a) })
	return m, nil
}

// Describe reads the manifests of some rows.
func Describe(ctx context.Context, img *image.Image, rows []Row) ([]Info, error) {
	infos := []Info{}
	for _, r := range rows {
		m, err := admitted(ctx, img, r)
		if err != nil {
			return nil, err
		}
		info := Info{
			Row: r, Description: m.Get("pkg.description"), HumanVersion: m.Get("pkg.human-version"),
			ProjectURL: m.Get("info.upstream-url"), SourceURL: m.Get("info.source-url"),
		}
		info.Summary = cmp.Or(m.Get("pkg.summary"), m.Get("description"))
		for _, value := range m.Values("info.classification") {
			info.Categories = append(info.Categories, value[strings.IndexByte(value, ':')+1:])
		}
		if r.Installed {
			info.InstallTime = img.Record(r.FMRI.Name).Installed
			info.UpdateTime = img.Record(r.FMRI.Name).Updated
		}
		for _, a := range m.Actions {
			size, _ := strconv.ParseInt(a.Get("pkg.size"), 10, 64)
			info.Size += size
			if r.Renamed && a.Get("type") == string(manifest.Require) {
				info.RenamedTo = append(info.RenamedTo, a.Get("fmri"))
			}
		}
		infos = append(infos, info)
	}
	return infos, nil
}

func (i Info) state() string {
	state := "Not installed"
	if i.Installed {
		state = "Installed"
	}
	switch {
	case i.Obsolete:
		state += " (Obsolete)"
	case i.Renamed:
		state += " (Renamed)"
	case i.Legacy:
		state += " (Legacy)"
	case i.Manual:
		state += " (Manually installed)"
	}
	return state
}

func (i Info) fields() [][2]string {
	date := func(t time.Time) string {
		if t.IsZero() {
			return ""
		}
		return t.Format(time.ANSIC)
	}
	v := i.FMRI.Version
	version := v.Release()
	if i.HumanVersion != "" && i.HumanVersion != version {
		version += " (" + i.HumanVersion + ")"
	}
	return slices.DeleteFunc([][2]string{
		{"Name", i.FMRI.Name}, {"Summary", i.Summary}, {"Description", i.Description}, {"Category", strings.Join(i.Categories, "\n")},
		{"State", i.state()}, {"Renamed to", strings.Join(i.RenamedTo, "\n")}, {"Publisher", i.FMRI.Publisher},
		{"Version", version}, {"Branch", cmp.Or(v.Branch(), "None")}, {"Packaging Date", date(v.Time())},
		{"Last Install Time", date(i.InstallTime)}, {"Last Update Time", date(i.UpdateTime)},
		{"Size", wording.ClassicSize(i.Size)}, {"FMRI", i.FMRI.Display()},
		{"Project URL", i.ProjectURL}, {"Source URL", i.SourceURL},
	}, func(field [2]string) bool { return field[1] == "" })
}

// WriteInfo prints descriptions as pkg info does.
func WriteInfo(w io.Writer, infos []Info) error {
	const columns = 80
	var out strings.Builder
	for n, info := range infos {
		if n > 0 {
			out.WriteByte('\n')
		}
		fields := info.fields()
		width := 0
		for _, field := range fields {
			width = max(width, len(field[0]))
		}
		for _, field := range fields {
			if field[0] == "Description" {
				field[1] = wrap(field[1], columns-width-2)
			}
			fmt.Fprintf(&out, "%*s: %s\n", width, field[0], strings.ReplaceAll(field[1], "\n", "\n"+strings.Repeat(" ", width+2)))
		}
	}
	_, err := io.WriteString(w, out.String())
	return err
}

func wrap(text string, width int) string {
	var out strings.Builder
	used := 0
	for word := range strings.FieldsSeq(text) {
		if used > 0 && used+1+len(word) > width {
			out.WriteByte('\n')
			used = 0
		} else if used > 0 {
			out.WriteByte(' ')
			used++
		}
		out.WriteString(word)
		used += len(word)
	}
	return out.String()
}

// Licenses returns the licenses of some rows in manifest order, and the packages that have none.
func Licenses(ctx context.Context, img *image.Image, rows []Row) (texts []image.LicenseText, without []manifest.FMRI, err error) {
	for _, r := range rows {
		m, err := admitted(ctx, img, r)
		if err != nil {
			return nil, nil, err
		}
		before := len(texts)
		for a := range m.OfType(manifest.License) {
			text, err := img.LicenseText(ctx, &plan.Package{FMRI: r.FMRI}, a)
			if err != nil {
				return nil, nil, err
			}
			texts = append(texts, image.LicenseText{Package: r.FMRI, Name: a.Key(), MustAccept: strings.EqualFold(a.Get("must-accept"), "true"), Text: text})
		}
		if len(texts) == before {
			without = append(without, r.FMRI)
		}
	}
	return texts, without, nil
}
