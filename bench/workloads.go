package main

import (
	"fmt"
	"slices"
	"sync"
)

const (
	coldBuild = "publish the toolchain"
	payloads  = "publisher/*/file"
	walk      = `find toolchain/proto -printf '%s %T@ %i\n' >/dev/null`
	newRepo   = `pkgrepo create "$OUT"; pkgrepo set -s "$OUT" publisher/prefix=example.com`
)

func (b *bench) workloads() []workload {
	return slices.Concat(b.treeWorkloads(), b.distributionWorkloads(), b.componentWorkloads(), b.corpusWorkloads())
}

// script returns a step of set-up that runs at most once.
func (b *bench) script(text string) func() error {
	return sync.OnceValue(func() error {
		_, err := b.shell(text)
		return err
	})
}

func coldBuildOf(tool, project, flags string) contender {
	return contender{tool: tool, before: "rm -rf cache", command: `pkgbuild build --repo "$OUT" ` + flags + " " + project + "; sync", stored: payloads}
}

func floorOf(project string) contender {
	return contender{tool: "floor", command: "floor " + project + `/proto "$OUT"; sync`, stored: "."}
}

func pkg5PublishOf(project string) contender {
	return contender{
		tool: "pkg5", needs: "pkgsend", once: true, stored: payloads,
		// pkgsend refuses files that only look like ELF.
		before:  newRepo + "; pkgbuild send generate " + project + `/proto | grep -v 'testdata.*\.\(golden\|base64\)\|elf/testdata' >generated`,
		command: `echo 'set name=pkg.fmri value=go@1' | cat - generated | pkgsend publish -s "$OUT" -d ` + project + "/proto; sync",
	}
}

func (b *bench) treeWorkloads() []workload {
	toolchain := sync.OnceValue(func() error { return b.stageTree("toolchain", ".") })
	programs := sync.OnceValue(func() error { return b.stageTree("programs", "bin", "pkg") })
	large := sync.OnceValue(b.stageLargeFile)
	built := b.script("pkgbuild build --repo repo toolchain")
	archived := b.script("pkgbuild build --archive go.p5p toolchain; tar -czf go.tgz -C toolchain/proto opt")
	apk := contender{tool: "nfpm (apk)", needs: "nfpm", command: `cd toolchain; nfpm package -p apk -t "$OUT"; sync`, stored: "."}
	cold := []contender{
		coldBuildOf("pkgbuild", "toolchain", ""), floorOf("toolchain"),
		{tool: "tar + pigz -6", needs: "pigz", command: `tar -c -C toolchain/proto . | pigz -6 >"$OUT"; sync`, stored: "."},
		apk,
	}
	if b.slow {
		cold = append(cold, pkg5PublishOf("toolchain"))
	}
	const image = ` image-create -F --variant variant.arch=i386 "$OUT"`
	return []workload{
		{coldBuild, steps(toolchain), cold},
		{"publish its programs", steps(programs), []contender{
			coldBuildOf("pkgbuild", "programs", ""), floorOf("programs"),
			coldBuildOf("pkgbuild, best", "programs", "--compression best"), pkg5PublishOf("programs"),
		}},
		{"publish one large file", steps(large), []contender{
			coldBuildOf("pkgbuild", "large", ""),
			{tool: "pigz -6", needs: "pigz", command: `pigz -6 <large/proto/opt/data >"$OUT"; sync`, stored: "."},
		}},
		{"the toolchain as a .p5p", steps(toolchain), []contender{
			{tool: "pkgbuild", before: "rm -rf cache", command: `pkgbuild build --archive "$OUT" toolchain; sync`, stored: "."},
			apk, floorOf("toolchain"),
		}},
		// Without a cache, every file is as new as in a fresh checkout.
		{"a new checkout over the last archive, one file changed", steps(toolchain, archived), []contender{
			{
				tool: "pkgbuild", before: `rm -rf cache; cp go.p5p "$OUT"; date +%N >>toolchain/proto/opt/go/VERSION`,
				command: `pkgbuild build --archive "$OUT" toolchain; sync`,
			},
			{tool: "hashing and cp", command: `floor toolchain/proto; cp go.p5p "$OUT"; sync`},
		}},
		{"rebuild, nothing changed", steps(toolchain, built), []contender{
			{tool: "pkgbuild", before: "pkgbuild build --repo repo toolchain", command: "pkgbuild build --repo repo toolchain"},
			{tool: "find", command: walk},
		}},
		{"watch, one new file", steps(toolchain, built), []contender{{tool: "pkgbuild", timed: b.timeWatch}, {tool: "find", command: walk}}},
		{"install the toolchain", steps(toolchain, archived), []contender{
			{tool: "pkgbuild", before: "pkgbuild image" + image, command: `pkgbuild image -R "$OUT" install -g go.p5p go; sync`},
			{tool: "tar xzf", before: `mkdir "$OUT"`, command: `tar -xzf go.tgz -C "$OUT"; sync`},
			{tool: "pkg5", needs: "pkgsend", once: true, before: "pkg" + image, command: `pkg -R "$OUT" install -g go.p5p go; sync`},
		}},
	}
}

func steps(all ...func() error) []func() error { return all }

// versus runs one command line as pkgbuild and as the classic tool. In it, %[1]s is the program.
func versus(ours, classic, before, command string) []contender {
	format := func(text, program string) string {
		if text == "" {
			return ""
		}
		return fmt.Sprintf(text, program)
	}
	return []contender{
		{tool: "pkgbuild", before: format(before, "pkgbuild "+ours), command: format(command, "pkgbuild "+ours)},
		{tool: "pkg5", needs: "pkgsend", once: true, before: format(before, classic), command: format(command, classic)},
	}
}

func (b *bench) distributionWorkloads() []workload {
	manifests := sync.OnceValue(func() error { return b.writeManifests(1000 * b.scale) })
	distribution := sync.OnceValue(func() error { return b.writeRepository(2000 * b.scale) })
	catalogued := b.script("pkgbuild repo rebuild -s distribution")
	recipes := sync.OnceValue(func() error { return b.writeProject(2000 * b.scale) })
	resolve := versus("depend", "pkgdepend", "", `%[1]s -R "$OUT" resolve -S -o manifests/*.p5m >/dev/null`)
	resolve[0].before = `pkgbuild image create -F "$OUT"`
	resolve[1].before = `pkg image-create -F "$OUT"`
	return []workload{
		{"resolve dependencies", steps(manifests), resolve},
		{"rebuild a catalog", steps(distribution), versus("repo", "pkgrepo", "", "%[1]s rebuild --no-index -s distribution")},
		{"solve an install", steps(distribution, catalogued), versus("image", "pkg",
			`%[1]s image-create -F -p example=distribution "$OUT"`, `%[1]s -R "$OUT" install -n entire >/dev/null`)},
		{"publish many packages", steps(recipes), []contender{coldBuildOf("pkgbuild", "many", "")}},
	}
}

// componentWorkloads are what make does for each component of a distribution: work on one manifest,
// beside a repository of all the others.
func (b *bench) componentWorkloads() []workload {
	const (
		resolve = "pkgbuild depend resolve --source system -o component.p5m >/dev/null"
		lint    = "pkgbuild lint -c lint-cache -r system linted.p5m"
		publish = "pkgbuild send publish --no-catalog -d component -s %s linted.p5m"
	)
	system := steps(
		sync.OnceValue(func() error { return b.writeSystem(8000 * b.scale) }),
		b.script("pkgbuild repo rebuild -s system"),
	)
	snapshot := slices.Concat(system, steps(b.script("pkgbuild platform snapshot system -o system.platform")))
	rebuild := contender{tool: "a catalog rebuild", command: "pkgbuild repo rebuild --no-index -s system"}
	return []workload{
		{"resolve one manifest again", system, []contender{{tool: "pkgbuild", before: resolve, command: resolve}, rebuild}},
		{"lint one manifest again", system, []contender{{tool: "pkgbuild", before: lint, command: lint}, rebuild}},
		{"build one package for a snapshot", snapshot, []contender{
			{tool: "pkgbuild", command: `pkgbuild build --platform system.platform --archive "$OUT" component`},
			{tool: "for a built-in platform", command: `pkgbuild build --platform omnios --archive "$OUT" component`},
		}},
		{"publish one manifest with --no-catalog", system, []contender{
			// A package is stamped to the second, and would wait for a new one.
			{tool: "pkgbuild", before: "sleep 1", command: fmt.Sprintf(publish, "system")},
			{
				tool: "into an empty repository", command: fmt.Sprintf(publish, `"$OUT"`),
				before: `pkgbuild repo create "$OUT"; pkgbuild repo set -s "$OUT" publisher/prefix=example; sleep 1`,
			},
		}},
	}
}

// corpusWorkloads need a folder of oi-userland manifests, with their arguments one a line in the
// file args and their names in the first column of expected.tsv.
func (b *bench) corpusWorkloads() []workload {
	if b.corpus == "" {
		return nil
	}
	each := func(list string) string {
		return fmt.Sprintf(`cd %q; mapfile -t args <args; for m in $(%s); do %%[1]s "${args[@]/#@MANIFEST@/$m}" >/dev/null; done`, b.corpus, list)
	}
	// Only its files are repeated: a package has one FMRI.
	boost := b.script(fmt.Sprintf(`m=%q; { cat "$m"; for ((i = 1; i < %d; i++)); do grep '^file .*[^\\]$' "$m"; done; } >boost.p5m`,
		b.corpus+"/components/library/boost/boost.p5m", b.scale))
	return []workload{
		{"mogrify 50 manifests", nil, versus("mogrify", "pkgmogrify", "", each("cut -f1 expected.tsv | sed -n '1~8p' | head -50"))},
		{"mogrify boost.p5m", steps(boost), versus("mogrify", "pkgmogrify", "", each("echo "+b.dir+"/boost.p5m"))},
	}
}
