package autodepend

import (
	"os"
	"path/filepath"
	"testing"

	"pkgbuild/internal/build"
	"pkgbuild/internal/testing/elftest"
	"pkgbuild/internal/testing/repotest"
	"pkgbuild/lang"
)

func library(t *testing.T, fmri string) repotest.Package {
	return repotest.New(t, fmri, x86, "file path=usr/lib/amd64/liba.so.1 "+amd64)
}

func withLibrary(t *testing.T) (*fixture, *build.Package) {
	f := newFixture(t)
	app := f.add("app@1", x86)
	f.file(app, "usr/bin/app", elftest.Program("liba.so.1", "libc.so.1"))
	f.publish("os", library(t, "lib@1.0"), library(t, "lib@1.1-2"))
	return f, app
}

func TestASourceOverridesThePlatformAndLaterSources(t *testing.T) {
	f, _ := withLibrary(t)
	f.publish("os", repotest.New(t, "system/library@0.5.11-151054", x86, "link path=usr/lib/64 target=amd64", "file path=usr/lib/amd64/libc.so.1 "+amd64))
	f.publish("later", library(t, "lib@9"), library(t, "other@1"))
	f.equal(f.resolve(), "lib@1.1; system/library@0.5.11-151054")
}

func TestTheLockAnswersWithoutTheSource(t *testing.T) {
	f, app := withLibrary(t)
	f.opts.Locked = true
	f.contains(f.resolve(), "--locked needs the lock file")
	f.opts.Locked = false
	f.equal(f.resolve(), "lib@1.1; system/library")

	origin := f.project.Sources[0].Origin
	repotest.Must(t, os.Rename(origin, origin+".away"))
	repotest.Must(t, os.RemoveAll(f.opts.CacheDir))
	f.opts.Locked = true
	f.equal(f.resolve(), "lib@1.1; system/library")

	f.file(app, "usr/bin/script", []byte("#!/bin/bash\n"))
	f.contains(f.resolve(), "the lock file is out of date", "/bin/bash")
	f.opts.Locked = false
	f.contains(f.resolve(), `cannot read the source "os"`)
}

func TestLockedVersionsStayUntilAnUpgrade(t *testing.T) {
	f, app := withLibrary(t)
	f.equal(f.resolve(), "lib@1.1; system/library")
	f.publish("os", library(t, "lib@2"), repotest.New(t, "shell@5", "file path=usr/bin/fish"))
	f.file(app, "usr/bin/script", []byte("#!/usr/bin/fish\n"))
	f.equal(f.resolve(), "lib@1.1; shell@5; system/library")
	f.opts.Upgrade = true
	f.equal(f.resolve(), "lib@2; shell@5; system/library")
	f.opts.Upgrade, f.opts.Locked = false, true
	f.equal(f.resolve(), "lib@2; shell@5; system/library")
}

func TestAnUnchangedLockIsNotWritten(t *testing.T) {
	f, _ := withLibrary(t)
	path := filepath.Join(f.project.Dir, lang.LockFile)
	f.resolve()
	before, err := os.Stat(path)
	repotest.Must(t, err)
	f.opts.Upgrade = true
	f.resolve()
	if after, err := os.Stat(path); err != nil || !os.SameFile(before, after) {
		t.Errorf("it was replaced: %v", err)
	}
}

func TestAStaleLock(t *testing.T) {
	f, app := withLibrary(t)
	f.resolve()
	repotest.Must(t, os.RemoveAll(f.project.Sources[0].Origin))
	f.project.Sources = nil
	f.publish("os", library(t, "lib@3"))
	f.file(app, "usr/bin/script", []byte("#!/bin/sh\n"))
	f.contains(f.resolve(), `the source "os" no longer has pkg://example/lib@1.1`, "--upgrade")

	f.project.Sources = nil
	f.publish("next", library(t, "lib@4"))
	f.project.Sources[0].Name, f.opts.Locked = "os", true
	f.contains(f.resolve(), "out of date")
	f.opts.Locked = false
	f.equal(f.resolve(), "lib@4; shell/ksh93; system/library")
}

func TestAProviderSuitsWrittenIncorporations(t *testing.T) {
	f, _ := withLibrary(t)
	f.equal(f.resolve(), "lib@1.1; system/library")
	f.add("pins@1", "depend type=incorporate fmri=lib@1.0")
	f.equal(f.resolve(), "lib@1.0; system/library")
	f.opts.Locked = true
	f.equal(f.resolve(), "lib@1.0; system/library")

	f, _ = withLibrary(t)
	f.publish("os", repotest.New(t, "entire@1", "depend type=incorporate fmri=lib@1.0"))
	f.add("meta@1", "depend type=require fmri=entire")
	f.equal(f.resolve(), "lib@1.0; system/library")
}

func TestTheIndexIsCachedAndMayBeDamaged(t *testing.T) {
	f, _ := withLibrary(t)
	f.opts.Upgrade = true
	f.resolve()
	cached, err := filepath.Glob(filepath.Join(f.opts.CacheDir, "sources", "*"))
	if err != nil || len(cached) != 1 {
		t.Fatal(cached, err)
	}
	repotest.Must(t, os.Truncate(cached[0], 70))
	f.equal(f.resolve(), "lib@1.1; system/library")
	repotest.Must(t, os.RemoveAll(filepath.Join(f.project.Sources[0].Origin, "publisher/example/pkg")))
	f.equal(f.resolve(), "lib@1.1; system/library")
}

func TestTheLockHoldsNoSecretOrHostPath(t *testing.T) {
	f := newFixture(t)
	f.equal(lockedOrigin("a", "https://user:secret@example.com/r/?token=x"), "https://example.com/r")
	f.equal(lockedOrigin("/a/b", "/a/repo"), "../repo")
}
