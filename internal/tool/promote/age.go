package promote

import (
	"cmp"
	"slices"

	"pkgbuild/manifest"
	"pkgbuild/repo"
)

// release says when the packages that are promoted were published, which is what tells the versions that
// belong with them from those of a later build.
type release struct {
	named      []repo.Entry
	timestamps []string
	isSnapshot bool // one of the named packages is a snapshot
	isNewest   bool // none of them has a higher version with the same timestamp
}

func releaseOf(c *repo.Catalog, named []repo.Entry) *release {
	r := &release{named: named, isNewest: true}
	for _, e := range named {
		r.timestamps = append(r.timestamps, e.FMRI.Version.Timestamp())
		r.isSnapshot = r.isSnapshot || isSnapshot(e)
		for _, other := range c.Versions(e.FMRI.Publisher, e.FMRI.Name) {
			isAsOld := other.FMRI.Version.Timestamp() == e.FMRI.Version.Timestamp()
			if isAsOld && other.FMRI.Compare(e.FMRI) > 0 && !isSnapshot(other) {
				r.isNewest = false
			}
		}
	}
	slices.Sort(r.timestamps)
	r.timestamps = slices.Compact(r.timestamps)
	return r
}

// age is how a version stands to a release. A lower one belongs with it more surely.
type age int

const (
	publishedWith age = iota
	snapshotWith
	publishedBefore
	snapshotBefore
	publishedAfter
	snapshotAfter
)

func (r *release) ageOf(e repo.Entry) age {
	timestamp := e.FMRI.Version.Timestamp()
	isAfter := timestamp > slices.Max(r.timestamps)
	// A snapshot ranks below a release of the same age, unless a snapshot is what is being promoted.
	isLesser := isSnapshot(e) && (isAfter || !r.isSnapshot)
	switch isWith := slices.Contains(r.timestamps, timestamp); {
	case isWith && isLesser:
		return snapshotWith
	case isWith:
		return publishedWith
	case isAfter && isLesser:
		return snapshotAfter
	case isAfter:
		return publishedAfter
	case isLesser:
		return snapshotBefore
	}
	return publishedBefore
}

// sort puts the versions of one name in the order in which they belong with the release.
func (r *release) sort(versions []repo.Entry) {
	slices.SortStableFunc(versions, func(a, b repo.Entry) int {
		age := r.ageOf(a)
		ascending := a.FMRI.Version.Compare(b.FMRI.Version)
		if c := cmp.Or(r.preferNamed(a, b, samePublisher), cmp.Compare(age, r.ageOf(b))); c != 0 {
			return c
		}
		switch age {
		case publishedWith, snapshotWith:
			// Several builds have one timestamp under a fixed SOURCE_DATE_EPOCH. The versions then have to tell.
			if r.isNewest {
				ascending = -ascending
			}
			return cmp.Or(r.preferNamed(a, b, sameVersion), ascending)
		case publishedBefore, snapshotBefore:
			return -ascending
		default:
			return ascending
		}
	})
}

func samePublisher(f, g manifest.FMRI) bool { return f.Publisher == g.Publisher }

func sameVersion(f, g manifest.FMRI) bool { return f.Version.Short() == g.Version.Short() }

// preferNamed orders first the entry that is like one of the named packages, if only one is.
func (r *release) preferNamed(a, b repo.Entry, alike func(f, g manifest.FMRI) bool) int {
	rank := func(e repo.Entry) int {
		if slices.ContainsFunc(r.named, func(named repo.Entry) bool { return alike(named.FMRI, e.FMRI) }) {
			return 0
		}
		return 1
	}
	return rank(a) - rank(b)
}
