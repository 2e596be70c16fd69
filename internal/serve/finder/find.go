package finder

import (
	"cmp"
	"path"
	"slices"
	"strings"

	"pkgbuild/manifest"
)

// minPrefix is the length from which a text also finds the files whose names only begin with it.
const minPrefix = 3

// Package is the newest version of a package.
type Package struct {
	Publisher, Name, Version, Summary string

	State string   // obsolete, renamed, legacy or ""
	Paths []string // of its files and links, sorted, without the first slash
}

// rank says how well a package fits a query. Lower is better.
type rank int

const (
	wholeName rank = iota
	lastOfName
	wholePath
	lastOfPath
	withinName
	startOfFileName
	withinSummary
	noMatch
)

// Hit is a package that fits a query.
type Hit struct {
	*Package
	Files []string // the paths that fit best, if any do
	rank  rank
}

// IsNamed reports whether the query is the name of the package, or the end of that.
func (h Hit) IsNamed() bool { return h.rank <= lastOfName }

// Find returns the packages that fit, best first.
func Find(packages []Package, q Query) []Hit {
	var hits []Hit
	for i := range packages {
		p := &packages[i]
		if q.Publisher != "" && q.Publisher != p.Publisher {
			continue
		}
		files, fileRank := q.bestFiles(p.Paths)
		if best := min(q.rankName(p), fileRank); best != noMatch {
			hits = append(hits, Hit{Package: p, Files: files, rank: best})
		}
	}
	slices.SortFunc(hits, func(a, b Hit) int {
		return cmp.Or(
			cmp.Compare(a.rank, b.rank),
			cmp.Compare(min(len(a.State), 1), min(len(b.State), 1)), // ordinary packages come before retired ones
			cmp.Compare(a.Name, b.Name),
			cmp.Compare(a.Publisher, b.Publisher),
		)
	})
	return hits
}

func (q Query) rankName(p *Package) rank {
	name := strings.ToLower(p.Name)
	if name == q.text {
		return wholeName
	}
	for tail := name; tail != ""; _, tail, _ = strings.Cut(tail, "/") {
		if spaced(tail) == q.spaced {
			return lastOfName
		}
	}
	switch {
	case q.hasEveryWordIn(name):
		return withinName
	case q.hasEveryWordIn(name + " " + strings.ToLower(p.Summary)):
		return withinSummary
	}
	return noMatch
}

func (q Query) hasEveryWordIn(text string) bool {
	for word := range strings.FieldsSeq(q.text) {
		if !manifest.MatchGlob("*"+word+"*", text) {
			return false
		}
	}
	return true
}

func (q Query) bestFiles(paths []string) (files []string, best rank) {
	best = noMatch
	for _, file := range paths {
		r := q.rankPath(strings.ToLower(file))
		if r < best {
			best = r
			files = nil
		}
		if r == best && r != noMatch {
			files = append(files, file)
		}
	}
	return files, best
}

func (q Query) rankPath(file string) rank {
	if !strings.Contains(file, q.text) {
		return noMatch
	}
	dir, base := path.Split("/" + file)
	wantedDir, wantedBase := path.Split("/" + q.text)
	switch {
	case file == q.text:
		return wholePath
	case !strings.HasSuffix(dir, wantedDir):
		return noMatch
	case base == wantedBase:
		return lastOfPath
	case len(wantedBase) >= minPrefix && strings.HasPrefix(base, wantedBase):
		return startOfFileName
	}
	return noMatch
}
