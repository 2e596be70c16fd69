package main

import (
	"crypto/sha1"
	"crypto/sha512"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"

	"pkgbuild/manifest"
)

// providers picks packages before the ith, mostly among the first, as a real system's libraries are.
func providers(r *rand.Rand, i, count int) []int {
	var picked []int
	for range count * min(i, 1) {
		picked = append(picked, int(float64(i)*math.Pow(r.Float64(), 3)))
	}
	slices.Sort(picked)
	return slices.Compact(picked)
}

// writeManifests writes n manifests of 150 files, whose programs need each other's libraries.
func (b *bench) writeManifests(n int) (err error) {
	r := rand.New(rand.NewPCG(1, 1))
	for i := 0; i < n && err == nil; i++ {
		var m strings.Builder
		file := func(path string) { fmt.Fprintf(&m, "file path=%s owner=root group=bin mode=0555\n", path) }
		fmt.Fprintf(&m, "set name=pkg.fmri value=pkg:/library/p%d@1.0-1\n", i)
		fmt.Fprintf(&m, "link path=usr/lib/amd64/libp%d.so.1 target=libp%[1]d.so.1.0\n", i)
		file(fmt.Sprintf("usr/lib/amd64/libp%d.so.1.0", i))
		if i == 0 {
			m.WriteString("link path=usr/lib/64 target=amd64\n")
		}
		for j := range 145 {
			file(fmt.Sprintf("usr/share/p%d/d%d/f%d", i, j%9, j))
		}
		for j := range 4 {
			program := fmt.Sprintf("usr/bin/p%d-%d", i, j)
			file(program)
			for _, p := range providers(r, i, 5) {
				fmt.Fprintf(&m, "depend fmri=__TBD type=require %[1]sfile=libp%[2]d.so.1 %[1]spath=lib/64 %[1]spath=usr/lib/64 %[1]sreason=%[3]s %[1]stype=elf\n",
					"pkg.debug.depend.", p, program)
			}
		}
		err = b.write(fmt.Sprintf("manifests/p%d.p5m", i), m.String())
	}
	return err
}

func (b *bench) writeSettings(repository string) error {
	return b.write(repository+"/pkg5.repository", "[publisher]\nprefix = example\n[repository]\nversion = 4\n[CONFIGURATION]\nversion = 4\n")
}

// storeManifest puts version 1.minor of a package into a repository, and leaves the catalog alone.
func (b *bench) storeManifest(repository, name string, minor int, actions string) error {
	version := fmt.Sprintf("1.%d,5.11:20260101T000000Z", minor)
	path := repository + "/publisher/example/pkg/" + manifest.Escape(name) + "/" + manifest.Escape(version)
	return b.write(path, fmt.Sprintf("set name=pkg.fmri value=pkg://example/%s@%s\n%s", name, version, actions))
}

const componentManifest = `set name=pkg.fmri value=pkg:/application/app@1
set name=pkg.summary value="A component"
file app path=usr/bin/app owner=root group=bin mode=0555
`

const componentRecipe = `project { publisher = "example" }
package "application/app" {
  version = "1"
  summary = "A component"
  file "usr/share/app/text" { source = "app" }
}
`

// writeSystem writes, without a catalog, n packages of 85 files, and a component that needs one of them.
func (b *bench) writeSystem(n int) error {
	const need = "depend fmri=__TBD type=require %[1]sfile=libp77.so.1 %[1]spath=usr/lib/amd64 %[1]sreason=usr/bin/app %[1]stype=elf\n"
	err := errors.Join(
		b.writeSettings("system"),
		b.write("component/app", "A program\n"),
		b.write("component/app.pkg.hcl", componentRecipe),
		b.write("component.p5m", componentManifest+fmt.Sprintf(need, "pkg.debug.depend.")),
		b.write("linted.p5m", componentManifest+"depend fmri=library/p77@1.0 type=require\n"),
	)
	r := rand.New(rand.NewPCG(4, 4))
	for i := 0; i < n && err == nil; i++ {
		var m strings.Builder
		file := func(path string) {
			fmt.Fprintf(&m, "file %x chash=%x group=bin mode=0444 owner=root path=%s pkg.content-hash=file:sha512t_256:%x pkg.csize=400 pkg.size=900\n",
				sha1.Sum([]byte(path)), sha1.Sum([]byte(path+".gz")), path, sha512.Sum512_256([]byte(path)))
		}
		fmt.Fprintf(&m, "set name=pkg.summary value=p%d\n", i)
		file(fmt.Sprintf("usr/lib/amd64/libp%d.so.1", i))
		for j := range 84 {
			file(fmt.Sprintf("usr/share/p%d/d%d/f%d", i, j%9, j))
		}
		for _, p := range providers(r, i, 4) {
			fmt.Fprintf(&m, "depend fmri=library/p%d type=require\n", p)
		}
		err = b.storeManifest("system", fmt.Sprint("library/p", i), 0, m.String())
	}
	return err
}

// writeRepository writes, without a catalog, n packages in ten versions and two incorporations.
func (b *bench) writeRepository(n int) error {
	err := b.writeSettings("distribution")
	store := func(name string, minor int, actions string) {
		err = errors.Join(err, b.storeManifest("distribution", name, minor, actions))
	}
	r := rand.New(rand.NewPCG(2, 2))
	for i := 0; i < n && err == nil; i++ {
		needs := providers(r, i, 6)
		for minor := range 10 {
			var m strings.Builder
			for _, p := range needs {
				fmt.Fprintf(&m, "depend fmri=library/p%d@1.%d type=require\n", p, r.IntN(minor+1))
			}
			store(fmt.Sprint("library/p", i), minor, m.String())
		}
	}
	for _, minor := range []int{3, 6} {
		var m strings.Builder
		for i := range n {
			fmt.Fprintf(&m, "depend fmri=library/p%d@1.%d type=incorporate\ndepend fmri=library/p%[1]d@1.%[2]d type=require\n", i, minor)
		}
		store("entire", minor, m.String())
	}
	return err
}

// writeProject writes one recipe for n packages, which share a proto area and an incorporation.
func (b *bench) writeProject(n int) (err error) {
	var text strings.Builder
	text.WriteString("project { publisher = \"example.com\" }\nincorporation \"entire\" {\n version = \"1\"\n summary = \"All\"\n members = \"*\"\n}\n")
	r := rand.New(rand.NewPCG(3, 3))
	for i := 0; i < n && err == nil; i++ {
		fmt.Fprintf(&text, "package \"library/p%d\" {\n version = \"1\"\n summary = \"P\"\n proto = \"proto\"\n files { include = \"opt/p%[1]d/**\" }\n", i)
		for _, p := range providers(r, i, 3) {
			fmt.Fprintf(&text, " depend \"require\" { fmri = \"library/p%d\" }\n", p)
		}
		text.WriteString("}\n")
		for j := range 3 {
			err = errors.Join(err, b.write(fmt.Sprintf("many/proto/opt/p%d/f%d", i, j), fmt.Sprintln(i, j)))
		}
	}
	return errors.Join(err, b.write("many/many.pkg.hcl", text.String()))
}
