package lang

import (
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"sync"
)

// outerProject is a project in a folder above those that the user has named.
type outerProject struct {
	dir   string
	files []string // its own and those that it lists, as absolute names
	// broken means that what it lists could not be worked out. Reading it again will say why.
	broken bool
}

// findOuterProject returns the nearest project above a request that lists it, or nil.
func (l *loader) findOuterProject(requests []request) *outerProject {
	for _, r := range requests {
		outer := l.nearestProject(r)
		if outer == nil {
			continue
		}
		isListed := func(name string) bool { return slices.Contains(outer.files, l.absolute(name)) }
		if outer.broken || slices.ContainsFunc(l.selectedBy(r, outer), isListed) {
			return outer
		}
	}
	return nil
}

func (l *loader) nearestProject(r request) *outerProject {
	dir := r.folder
	if !r.isFile() {
		dir = filepath.Join(dir, "..")
	}
	for ; ; dir = filepath.Join(dir, "..") {
		// Anyone could have put a project into a folder such as /tmp.
		if info, err := os.Stat(dir); err != nil || info.Mode()&fs.ModeSticky != 0 {
			return nil
		}
		if outer := l.projectIn(dir); outer != nil || l.absolute(dir) == "/" {
			return outer
		}
	}
}

// mayListRecipes is a quick test, which spares parsing the recipes of folders that only happen to lie above.
var mayListRecipes = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`(?m)(^|\{)\s*recipes\s*=`) })

// projectIn returns the project that lists recipes in a folder, if there is one. It leaves no trace in l.
func (l *loader) projectIn(dir string) *outerProject {
	probe := newLoader(l.opts)
	probe.confineTo(dir)
	var outer *outerProject
	probe.Run(func() {
		own := probe.listRecipes(dir, false)
		for _, name := range own {
			if !mayListRecipes().MatchString(probe.Peek(name)) {
				continue
			}
			outer = &outerProject{dir: dir, broken: true} // This stands if reading the list fails or passes a limit.
			listed := probe.listedBy(recipe{name: name, file: probe.ParseFile(name, false)})
			if probe.Failed() {
				return
			}
			if listed == nil {
				outer = nil
				continue
			}
			outer.broken = false
			for _, name := range slices.Concat(own, listed) {
				outer.files = append(outer.files, l.absolute(name))
			}
			return
		}
	})
	return outer
}

// selectedBy returns the files that a request stands for within a project. A folder without recipes means
// those of the project below it, or else those of the nearest folder above that the project lists.
func (l *loader) selectedBy(r request, outer *outerProject) []string {
	if r.files != nil {
		return r.files
	}
	among := func(keep func(dir string) bool) (files []string) {
		for _, name := range outer.files {
			if keep(filepath.Dir(name)) {
				files = append(files, name)
			}
		}
		return files
	}
	folder := l.absolute(r.folder)
	files := among(func(dir string) bool { return holds(folder, dir) })
	for files == nil && holds(l.absolute(outer.dir), folder) && folder != l.absolute(outer.dir) {
		files = among(func(dir string) bool { return dir == folder })
		folder = filepath.Dir(folder)
	}
	return files
}
