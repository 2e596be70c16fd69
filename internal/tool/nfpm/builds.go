package nfpm

import (
	"cmp"
	"path"
	"slices"
	"strings"
)

// build is an entry of GoReleaser's builds.
type build struct {
	setting
	id, builder string
	binary      text
	targets     []string // as the builder writes them; for Go, such as linux_amd64
}

func (r *release) readBuild(s setting) build {
	b := build{setting: s, id: cmp.Or(s.get("id").String(), r.name), builder: cmp.Or(s.get("builder").String(), "go")}
	b.targets = s.get("targets").strings()
	if b.targets != nil {
		return b
	}
	systems := s.get("goos").strings()
	if systems == nil {
		systems = []string{"linux"}
	}
	processors := s.get("goarch").strings()
	if processors == nil {
		processors = []string{"amd64"}
	}
	for _, system := range systems {
		if slices.Contains(processors, "amd64") {
			system += "_amd64"
		}
		b.targets = append(b.targets, system)
	}
	return b
}

// has reports whether one of the targets has all the words.
func (b build) has(words ...string) bool {
	return slices.ContainsFunc(b.targets, func(target string) bool {
		return !slices.ContainsFunc(words, func(word string) bool { return !strings.Contains(target, word) })
	})
}

func (b build) runsOnIllumos() bool { return b.has("illumos") || b.has("solaris") }

// fitness says how likely a build is to make a program for illumos. A higher one is likelier.
type fitness int

const (
	forOtherSystems fitness = iota
	forLinux
	forLinuxOnAMD64
	forSolaris
	forIllumos
)

func (b build) fitness() fitness {
	switch {
	case b.has("illumos"):
		return forIllumos
	case b.has("solaris"):
		return forSolaris
	case b.has("linux", "amd64"):
		return forLinuxOnAMD64
	case b.has("linux"), b.has("go_"): // A target such as go_first_class stands for several, Linux among them.
		return forLinux
	}
	return forOtherSystems
}

// addBinaries adds the programs that GoReleaser puts into a package without being asked.
func (r *release) addBinaries(c *converter) {
	ids := c.config.get("ids", "builds").strings()
	bindir := cmp.Or(c.expand(c.overridable("bindir")), "/usr/bin")
	if c.config.get("meta").isTrue() {
		return
	}
	settings := r.top.get("builds", "build").items()
	if settings == nil {
		settings = []setting{{doc: r.top.doc, at: r.top.at}} // GoReleaser then builds the module with its defaults
	}
	var builds []build
	var wanted []text
	for _, s := range settings {
		b := r.readBuild(s)
		isListed := ids == nil || slices.Contains(ids, b.id)
		// A build for illumos is the one to take, even if the package for Linux does not list it.
		if b.fitness() == forOtherSystems || s.get("skip").isTrue() || !isListed && !b.runsOnIllumos() {
			continue
		}
		b.binary = cmp.Or(r.expand(c, s.get("binary"), ""), text(r.name))
		builds = append(builds, b)
		if isListed && !slices.Contains(wanted, b.binary) {
			wanted = append(wanted, b.binary)
		}
	}
	if wanted == nil {
		c.note(c.config, "Add a file block for each program.", "no build makes a program for this package")
	}
	slices.SortStableFunc(builds, func(a, b build) int { return cmp.Compare(b.fitness(), a.fitness()) })
	for _, name := range wanted {
		i := slices.IndexFunc(builds, func(b build) bool { return b.binary == name })
		r.addBinary(c, builds[i], bindir)
	}
}

func (r *release) addBinary(c *converter, b build, bindir text) {
	name := b.binary
	target, addition, ok := b.illumosTarget()
	if !ok {
		c.note(b.setting, "Make the program in another way, and add a file block for it.",
			"%s is left out, as the builder %s makes nothing for illumos", r.sample(name), b.builder)
		return
	}
	folder := path.Join(string(r.dist), b.id+"_"+target)
	if b.get("no_unique_dist_dir").isTrue() {
		folder = string(r.dist)
	}
	add := func(file, into text, mode string) {
		source := text(path.Join(folder, string(file)))
		if b.builder == "prebuilt" {
			source = r.expand(c, b.get("prebuilt").get("path"), name)
		}
		if !b.runsOnIllumos() && !exists(c.onDisk(source)) {
			c.note(b.setting, "Add "+addition+".", "the build %s does not make %s yet", b.id, r.sample(source))
		}
		c.add(&entry{setting: setting{doc: b.doc, at: b.at}, source: source, destination: into + "/" + file, mode: mode})
	}
	libdir := func(key string, usual text) text { return cmp.Or(c.expand(c.config.get("libdirs").get(key)), usual) }
	switch b.get("buildmode").String() {
	case "c-shared":
		add(name+".so", libdir("cshared", "/usr/lib"), "0755")
		add(name+".h", libdir("header", "/usr/include"), "")
	case "c-archive":
		add(name+".a", libdir("carchive", "/usr/lib"), "")
		add(name+".h", libdir("header", "/usr/include"), "")
	default:
		add(name, bindir, "0755")
	}
}

// illumosTarget returns the end of the name of the folder in which the build leaves a program for illumos, and
// what the build needs in order to make one.
func (b build) illumosTarget() (target, addition string, ok bool) {
	system := "illumos"
	if b.has("solaris") && !b.has("illumos") {
		system = "solaris" // such a program runs on both
	}
	if i := slices.IndexFunc(b.targets, func(t string) bool { return strings.Contains(t, system) && t != system+"_amd64" && t != system }); i >= 0 {
		return b.targets[i], "", true
	}
	switch b.builder {
	case "go", "prebuilt":
		addition = "illumos to its goos, and amd64 to its goarch"
		if b.get("targets").isSet() {
			addition = "illumos_amd64 to its targets"
		}
		level := "v1"
		if levels := b.get("goamd64").strings(); levels != nil {
			level = cmp.Or(levels[0], level)
		}
		return system + "_amd64_" + level, addition, true
	case "rust":
		return "x86_64-unknown-illumos", "x86_64-unknown-illumos to its targets", true
	case "zig":
		return "x86_64-illumos", "x86_64-illumos to its targets", true
	}
	return "", "", false
}
