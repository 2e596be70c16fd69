package recv

import (
	"cmp"
	"context"
	"fmt"
	"runtime"
	"slices"
	"sync"

	"pkgbuild/diag"
	"pkgbuild/internal/base/parallel"
	"pkgbuild/internal/base/wording"
	"pkgbuild/internal/format/layout"
	"pkgbuild/internal/store/verify"
	"pkgbuild/manifest"
	"pkgbuild/mogrify"
	"pkgbuild/repo"
)

// Job says what to copy, and how.
type Job struct {
	Source     repo.Source
	Entries    []repo.Entry
	Transforms *Transforms // nil to leave the manifests as they are
	CacheDir   string      // keeps fetched payloads for a later run; "" for none
	DryRun     bool
}

// Transforms change each manifest on its way.
type Transforms struct {
	Rules   []*mogrify.Rule
	Actions []*manifest.Action // added to each manifest, after its pkg.fmri, before the rules run
}

// Result says what was copied or, in a dry run, what would be.
type Result struct {
	Copied   []manifest.FMRI `json:"copied"`
	Present  []manifest.FMRI `json:"present"`           // the destination had them already
	Removed  []manifest.FMRI `json:"removed,omitempty"` // by a clone
	Payloads int             `json:"payloads"`
	Bytes    int64           `json:"bytes"` // of the payloads, compressed
	Printed  []string        `json:"printed,omitempty"`
}

// Summary returns the result in a sentence.
func (r Result) Summary(dryRun bool) string {
	copied, removed := "Copied", "removed"
	if dryRun {
		copied, removed = "Would copy", "would remove"
	}
	text := fmt.Sprintf("%s %s (%s, %.1f MB)", copied, wording.Count(len(r.Copied), "package"), wording.Count(r.Payloads, "payload"), float64(r.Bytes)/1e6)
	if len(r.Removed) > 0 {
		text += fmt.Sprintf("; %s %d", removed, len(r.Removed))
	}
	if len(r.Present) > 0 {
		text += fmt.Sprintf("; %d already there", len(r.Present))
	}
	return text + "."
}

// tally is a Result that goroutines add to.
type tally struct {
	mu sync.Mutex
	Result
}

func newTally() *tally {
	return &tally{Result: Result{Copied: []manifest.FMRI{}, Present: []manifest.FMRI{}}}
}

func (t *tally) note(list *[]manifest.FMRI, f manifest.FMRI) {
	t.mu.Lock()
	defer t.mu.Unlock()
	*list = append(*list, f)
}

func (t *tally) notePayload(size int64) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.Payloads++
	t.Bytes += size
}

// parcel is a package on its way.
type parcel struct {
	from, to manifest.FMRI
	manifest *manifest.Manifest
	text     []byte // the stored bytes; nil once the manifest has changed
}

func (p *parcel) bytes() []byte {
	if p.text != nil {
		return p.text
	}
	return p.manifest.Bytes()
}

// each calls deliver for every package that the destination, whose catalog is have, lacks.
func (j Job) each(ctx context.Context, have *repo.Catalog, t *tally, deliver func(context.Context, *parcel) error) error {
	printed := make([][]string, len(j.Entries))
	present := func(f manifest.FMRI) bool {
		_, found := have.Find(f)
		if found {
			t.note(&t.Present, f)
		}
		return found
	}
	err := parallel.Each(ctx, len(j.Entries), min(requests, 2*runtime.GOMAXPROCS(0)), func(ctx context.Context, i int) error {
		e := j.Entries[i]
		if j.Transforms == nil && present(e.FMRI) {
			return nil
		}
		p, err := j.read(ctx, e)
		if err == nil && j.Transforms != nil {
			printed[i], err = j.Transforms.apply(ctx, p)
			if err == nil && present(p.to) {
				return nil
			}
		}
		if err != nil {
			return err
		}
		if err := deliver(ctx, p); err != nil {
			return fmt.Errorf("%s: %w", e.FMRI, err)
		}
		t.note(&t.Copied, p.to)
		return nil
	})
	slices.SortFunc(t.Copied, manifest.FMRI.Compare)
	slices.SortFunc(t.Present, manifest.FMRI.Compare)
	t.Printed = slices.Concat(printed...)
	return err
}

func (j Job) read(ctx context.Context, e repo.Entry) (*parcel, error) {
	text, err := repo.ReadManifestText(ctx, j.Source, e)
	if err != nil {
		return nil, err
	}
	m, err := manifest.Parse(e.FMRI.String(), string(text))
	return &parcel{from: e.FMRI, to: e.FMRI, manifest: m, text: text}, err
}

// eachClaim calls visit for every payload of a package. Calls for one action come in turn.
func (p *parcel) eachClaim(ctx context.Context, visit func(context.Context, *manifest.Action, verify.Payload) error) error {
	return parallel.Each(ctx, len(p.manifest.Actions), requests, func(ctx context.Context, i int) error {
		claims, err := verify.Claims(p.manifest.Actions[i])
		for _, claim := range claims {
			if err := visit(ctx, p.manifest.Actions[i], claim); err != nil {
				return err
			}
		}
		return err
	})
}

// estimate is a dry run, which goes by the manifests and reads no payload.
func (j Job) estimate(ctx context.Context, have *repo.Catalog) (Result, error) {
	t := newTally()
	var seen parallel.Once[payloadKey, struct{}]
	err := j.each(ctx, have, t, func(ctx context.Context, p *parcel) error {
		return p.eachClaim(ctx, func(_ context.Context, _ *manifest.Action, claim verify.Payload) error {
			_, err := seen.Do(payloadKey{p.to.Publisher, claim.Digest}, func() (struct{}, error) {
				t.notePayload(claim.Stored.Size)
				return struct{}{}, nil
			})
			return err
		})
	})
	return t.Result, err
}

func (t *Transforms) apply(ctx context.Context, p *parcel) (printed []string, _ error) {
	added := manifest.Manifest{Actions: t.Actions}
	result, err := mogrify.Apply(ctx, t.Rules, slices.Insert(p.manifest.Actions, min(1, len(p.manifest.Actions)), added.Clone().Actions...))
	if err != nil {
		return nil, fmt.Errorf("%s: %w", p.from, err)
	}
	p.manifest.Actions = slices.DeleteFunc(result.Actions, func(a *manifest.Action) bool { return a.Type == manifest.Signature })
	p.text = nil
	for a := range p.manifest.OfType(manifest.File, manifest.License) {
		if !a.Has("pkg.size") {
			return nil, diag.Errorf(a.Origin.Position, "after the transforms, %s %s has no pkg.size", a.Type, a.Key()).
				Hintf("Transforms can change and drop files, but cannot add any: publish those with pkgbuild send.")
		}
	}
	if err := p.manifest.Validate(); err != nil {
		return nil, err
	}
	p.to, err = p.manifest.FMRI()
	if err != nil {
		return nil, err
	}
	if p.to.Publisher == "" {
		p.to.Publisher = p.from.Publisher
	}
	if p.to.Version.Timestamp() == "" && !p.to.Version.IsZero() {
		p.to.Version = p.to.Version.WithTime(p.from.Version.Time())
	}
	cmp.Or(p.manifest.Find("pkg.fmri"), p.manifest.Find("fmri")).Set("value", p.to.String())
	return result.Printed, layout.CheckFMRI(p.to)
}
