package finder

import (
	"fmt"
	"slices"
	"testing"
)

// What a query finds is tested in package pages, on a depot and in a browser.

func distribution(packages, files int) []Package {
	var all []Package
	for i := range packages {
		p := Package{Publisher: "example", Name: fmt.Sprintf("library/thing-%d", i), Version: "1.2.3-2026.0.0.1", Summary: "One of the things of a distribution"}
		for j := range files {
			p.Paths = append(p.Paths, fmt.Sprintf("usr/share/thing-%d/part-%d/File%x.txt", i, j%7, i*files+j))
		}
		all = append(all, p)
	}
	return all
}

func shardNames(t *testing.T, packages []Package) (names []string) {
	t.Helper()
	files, err := Files(packages)
	if err != nil {
		t.Fatal(err)
	}
	for _, f := range files[:len(files)-1] {
		names = append(names, f.Name)
	}
	return names
}

func TestANewPackageChangesFewShards(t *testing.T) {
	packages := distribution(400, 100)
	before := shardNames(t, packages)
	after := shardNames(t, append(packages, Package{Publisher: "example", Name: "first", Paths: []string{"usr/bin/aardvark"}}))
	changed := slices.DeleteFunc(after, func(name string) bool { return slices.Contains(before, name) })
	if len(before) < 10 || len(changed) == 0 || len(changed) > 2 {
		t.Errorf("%d of %d shards changed", len(changed), len(before))
	}
}

func BenchmarkFind(b *testing.B) {
	packages := distribution(8000, 100)
	for b.Loop() {
		if hits := Find(packages, Parse("fileabcde")); len(hits) != 1 {
			b.Fatal(hits)
		}
	}
}

func BenchmarkFiles(b *testing.B) {
	packages := distribution(8000, 100)
	for b.Loop() {
		files, err := Files(packages)
		if err != nil {
			b.Fatal(err)
		}
		shards := files[:len(files)-1]
		total := 0
		for _, f := range shards {
			total += len(f.Data)
		}
		b.ReportMetric(float64(len(shards)), "shards")
		b.ReportMetric(float64(total/len(shards))/1000, "kB/shard")
		b.ReportMetric(float64(len(files[len(shards)].Data))/1000, "kB/index")
	}
}
