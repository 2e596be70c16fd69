package recv

import (
	"context"
	"errors"
	"fmt"
	"runtime"
	"slices"
	"sync"

	"pkgbuild/diag"
	"pkgbuild/internal/base/parallel"
	"pkgbuild/internal/base/wording"
	"pkgbuild/internal/format/catalog"
	"pkgbuild/internal/format/layout"
	"pkgbuild/internal/format/payloadfile"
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

	// SkipInvalid leaves out each package that has an invalid action, and notes it in the result.
	// Otherwise actions are copied as they are, and a manifest that cannot be parsed ends the job.
	SkipInvalid bool

	pinned bool // the manifests must be those of Entries, since their catalog is copied too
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
	Invalid  diag.List       `json:"invalid,omitempty"` // why packages were left out
}

// Summary returns the result in a sentence.
func (r Result) Summary(dryRun bool) string {
	copied, removed := "Copied", "removed"
	if dryRun {
		copied, removed = "Would copy", "would remove"
	}
	text := fmt.Sprintf("%s %s (%s, %s)", copied, wording.Count(len(r.Copied), "package"), wording.Count(r.Payloads, "payload"), wording.Size(r.Bytes))
	if len(r.Removed) > 0 {
		text += fmt.Sprintf("; %s %d", removed, len(r.Removed))
	}
	if len(r.Present) > 0 {
		text += fmt.Sprintf("; %d already there", len(r.Present))
	}
	if len(r.Invalid) > 0 {
		text += "; packages with invalid actions are left out"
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

func (t *tally) addCopied(f manifest.FMRI) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.Copied = append(t.Copied, f)
}

func (t *tally) addPresent(f manifest.FMRI) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.Present = append(t.Present, f)
}

func (t *tally) addPayload(size int64) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.Payloads++
	t.Bytes += size
}

// transfer is a package that is being copied.
type transfer struct {
	from, to manifest.FMRI // they differ if transforms have renamed it
	manifest *manifest.Manifest
	text     []byte   // the stored bytes; nil once the manifest has changed
	printed  []string // by the transforms
}

func (t *transfer) bytes() []byte {
	if t.text != nil {
		return t.text
	}
	return t.manifest.Bytes()
}

// each calls deliver for every package that the destination, whose catalog is have, lacks.
func (j Job) each(ctx context.Context, have *repo.Catalog, counts *tally, deliver func(context.Context, *transfer) error) error {
	printed := make([][]string, len(j.Entries))
	invalid := make([]error, len(j.Entries))
	err := parallel.Each(ctx, len(j.Entries), min(requests, 2*runtime.GOMAXPROCS(0)), func(ctx context.Context, i int) error {
		e := j.Entries[i]
		// Without transforms the name cannot change, so a package that is present need not be read.
		if _, present := have.Find(e.FMRI); present && j.Transforms == nil {
			counts.addPresent(e.FMRI)
			return nil
		}
		t, err := j.read(ctx, e)
		if faults, ok := errors.AsType[invalidError](err); ok && j.SkipInvalid {
			invalid[i] = faults.error
			return nil
		}
		if err != nil {
			return err
		}
		printed[i] = t.printed
		if _, present := have.Find(t.to); present {
			counts.addPresent(t.to)
			return nil
		}
		if err := deliver(ctx, t); err != nil {
			return fmt.Errorf("%s: %w", e.FMRI, err)
		}
		counts.addCopied(t.to)
		return nil
	})
	slices.SortFunc(counts.Copied, manifest.FMRI.Compare)
	slices.SortFunc(counts.Present, manifest.FMRI.Compare)
	counts.Copied = slices.Compact(counts.Copied)
	counts.Printed = slices.Concat(printed...)
	for _, faults := range invalid {
		counts.Invalid.Add(faults)
	}
	return err
}

// invalidError says what is wrong with the actions of a manifest in the source.
type invalidError struct{ error }

func (e invalidError) Unwrap() error { return e.error }

// read returns a package of the source, with its transforms applied.
func (j Job) read(ctx context.Context, e repo.Entry) (*transfer, error) {
	text, err := repo.ReadManifestText(ctx, j.Source, e)
	if err != nil {
		return nil, err
	}
	if j.pinned && e.ManifestHash != "" && e.ManifestHash != catalog.HashManifest(text) {
		return nil, fmt.Errorf("the manifest %s of %s was replaced during the copy", e.ManifestHash, e.FMRI)
	}
	m, err := manifest.Parse(e.FMRI.String(), string(text))
	if err != nil {
		return nil, invalidError{err}
	}
	t := &transfer{from: e.FMRI, to: e.FMRI, manifest: m, text: text}
	var faults diag.List
	if j.SkipInvalid {
		for _, a := range m.Actions {
			faults.Add(a.Validate())
		}
	}
	if j.Transforms != nil {
		err := j.Transforms.apply(ctx, t)
		if err == nil || faults == nil {
			return t, err // If there were faults, the transforms have mended them.
		}
	}
	if faults != nil {
		return nil, invalidError{faults}
	}
	return t, nil
}

// eachClaim calls visit for every payload of a package. Calls for one action come in turn.
func (t *transfer) eachClaim(ctx context.Context, visit func(context.Context, *manifest.Action, payloadfile.Claim) error) error {
	return parallel.Each(ctx, len(t.manifest.Actions), requests, func(ctx context.Context, i int) error {
		a := t.manifest.Actions[i]
		claims, err := payloadfile.Claims(a)
		if err != nil {
			return diag.Errorf(a.Origin.Position, "%v", err)
		}
		for _, claim := range claims {
			if err := visit(ctx, a, claim); err != nil {
				return err
			}
		}
		return nil
	})
}

// estimate is a dry run, which goes by the manifests and reads no payload.
func (j Job) estimate(ctx context.Context, have *repo.Catalog) (Result, error) {
	counts := newTally()
	var seen sync.Map // of payloadKey
	err := j.each(ctx, have, counts, func(ctx context.Context, t *transfer) error {
		return t.eachClaim(ctx, func(_ context.Context, _ *manifest.Action, claim payloadfile.Claim) error {
			_, counted := seen.LoadOrStore(payloadKey{t.to.Publisher, claim.Digest}, true)
			if !counted {
				counts.addPayload(claim.Stored.Size)
			}
			return nil
		})
	})
	return counts.Result, err
}

// apply transforms the manifest of a package.
func (x *Transforms) apply(ctx context.Context, t *transfer) error {
	added := (&manifest.Manifest{Actions: x.Actions}).Clone().Actions
	afterFMRI := min(1, len(t.manifest.Actions))
	result, err := mogrify.Apply(ctx, x.Rules, slices.Insert(t.manifest.Actions, afterFMRI, added...))
	if err != nil {
		return fmt.Errorf("%s: %w", t.from, err)
	}
	t.manifest.Actions = slices.DeleteFunc(result.Actions, isSignature)
	t.text = nil
	t.printed = result.Printed
	for a := range t.manifest.OfType(manifest.File, manifest.License) {
		if !a.Has("pkg.size") {
			return diag.Errorf(a.Origin.Position, "after the transforms, %s %s has no pkg.size", a.Type, a.Key()).
				Hintf("Transforms can change and drop files, but cannot add any: publish those with pkgbuild send.")
		}
	}
	if err := t.manifest.Validate(); err != nil {
		return err
	}
	return t.rename()
}

func isSignature(a *manifest.Action) bool { return a.Type == manifest.Signature }

// rename takes the package's new name from its transformed manifest. The old name supplies a
// publisher or timestamp that is missing.
func (t *transfer) rename() (err error) {
	t.to, err = t.manifest.FMRI()
	if err != nil {
		return err
	}
	if t.to.Publisher == "" {
		t.to.Publisher = t.from.Publisher
	}
	if t.to.Version.Timestamp() == "" && !t.to.Version.IsZero() {
		t.to.Version = t.to.Version.WithTime(t.from.Version.Time())
	}
	t.manifest.FMRIAction().Set("value", t.to.String())
	return layout.CheckFMRI(t.to)
}
