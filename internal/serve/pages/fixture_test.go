package pages_test

import (
	"fmt"
	"testing"

	"pkgbuild/internal/store/sign"
	"pkgbuild/internal/testing/repotest"
	"pkgbuild/internal/testing/signtest"
	"pkgbuild/manifest"
	"pkgbuild/repo"
)

var must = repotest.Must

const longVersion = "4.12.2.20240101-2024.0.0.12"

// shop returns a repository with a package for each thing that a page can show, and the authority under
// which the packages of the publisher "admin" are signed.
func shop(t *testing.T) (*repo.Repository, *signtest.Identity) {
	t.Helper()
	var packages []repotest.Package
	add := func(fmri, summary string, actions ...string) {
		packages = append(packages, repotest.New(t, fmri, append(actions, "set name=pkg.summary value="+manifest.Quote(summary))...))
	}
	add("app/greet@1.0:20260101T100001Z", "Says good day",
		"file path=usr/bin/greet mode=0755 content=first", "file path=usr/lib/libgreet.so.1", "file path=etc/greet.conf preserve=true",
		"depend type=require fmri=text/phrases@1")
	add("app/greet@2.0:20260301T093010Z", "Says good day",
		"file path=usr/bin/greet mode=0555 content=second", "file path=etc/greet.conf preserve=renamenew",
		"file path=lib/svc/manifest/greet.xml refresh_fmri=svc:/greet:default", "set name=org.opensolaris.smf.fmri value=svc:/greet:default",
		"link path=usr/bin/hello target=greet mediator=hello mediator-version=2", "group groupname=greet gid=90", "user username=greet uid=90 group=greet ftpuser=true",
		"depend type=require fmri=library/greet@2.0", "depend type=require fmri=text/phrases@2")
	add("app/greet@2.1:20260301T093040Z", "Says good day", "file path=usr/bin/greet mode=0555 content=third",
		"depend type=require fmri=library/greet@2.0", "depend type=require fmri=text/phrases@2")
	add("library/greet@2.0:20260301T093010Z", "The library of greet", "set name=variant.arch value=i386 value=sparc",
		"file path=usr/lib/libgreet.so.1 variant.arch=i386 content=four", "file path=usr/lib/libgreet.so.1 variant.arch=sparc content=sixsix",
		"link path=usr/lib/libgreet.so target=libgreet.so.1", "file path=usr/share/doc/greet facet.optional.doc=true")
	add("pkg://admin/text/phrases@1", "Phrases for greetings")
	add("pkg://admin/text/phrases@2:20260201T000000Z", "Phrases for greetings", `file path="usr/share/Read Me.txt"`, "license license=EULA must-accept=true")
	add("pkg://info/greet-incorporation@1", "Holds greet at version 1", "depend type=incorporate fmri=app/greet@1.0")
	add("hello@1", "The old name", "file path=usr/lib/node_modules/@scope/index.js")
	add("hello@2:20260102T000000Z", "The old name", "set name=pkg.renamed value=true", "depend type=require fmri=app/greet@1.0")
	add("gone@1", "Retired", "file path=opt/usr/bin/greet")
	add("gone@2", "Retired", "set name=pkg.obsolete value=true")
	add("tools/chroot-kit@1", "A small root", "file path=opt/kit/usr/bin/greet", "file path=opt/kit/@scope/tool")
	add("library/c++/a-rather-long-name-that-has-nowhere_to_break_on_a_small_screen@"+longVersion, "Long in every way",
		"file path=usr/include/c++/a_very_long_header_name_that_has_nowhere_to_break_at_all.hpp preserve=renameold",
		"depend type=conditional fmri=text/phrases@"+longVersion+" predicate=library/greet@"+longVersion)
	for i := range 60 {
		add(fmt.Sprintf("filler/p%02d@1", i), "Stuffing", fmt.Sprintf("file path=opt/p%02d/NOTICE", i))
	}
	r := repotest.Repository(t, packages...)

	root := signtest.New(t, "Example Root CA", nil, signtest.CA)
	middle := signtest.New(t, "Example Intermediate", root, signtest.CA)
	leaf := signtest.New(t, "Example Releases", middle)
	signer, err := sign.NewSigner(sign.Config{Key: leaf.KeyPEM(), Certificate: leaf.PEM(), Chain: [][]byte{middle.PEM()}})
	must(t, err)
	pattern, err := manifest.ParsePattern("pkg://admin/*")
	must(t, err)
	_, err = sign.Packages(t.Context(), signer, r, []manifest.Pattern{pattern}, sign.Options{})
	must(t, err)
	return r, root
}

// searches has what the box finds in the shop, in order: the name, version and note of each result.
// A depot and an export must agree on all of them.
var searches = map[string][]string{
	"greet": {
		"app/greet 2.1 /usr/bin/greet", "library/greet 2.0 /usr/share/doc/greet", "tools/chroot-kit 1 /opt/kit/usr/bin/greet",
		"greet-incorporation 1", "text/phrases 2",
	},
	"library/greet":        {"library/greet 2.0"},
	"App Greet":            {"app/greet 2.1"},
	"chroot kit":           {"tools/chroot-kit 1"},
	"good day":             {"app/greet 2.1"},
	"hello":                {"hello 2"},
	"libgreet":             {"library/greet 2.0 /usr/lib/libgreet.so and 1 more"},
	"libgreet.so*":         {"library/greet 2.0 /usr/lib/libgreet.so"},
	"usr/lib/libgreet.s":   {"library/greet 2.0 /usr/lib/libgreet.so and 1 more"},
	"usr/bin/greet":        {"app/greet 2.1 /usr/bin/greet", "tools/chroot-kit 1 /opt/kit/usr/bin/greet"},
	" /usr/bin/greet ":     {"app/greet 2.1 /usr/bin/greet", "tools/chroot-kit 1 /opt/kit/usr/bin/greet"},
	"sr/bin/greet":         nil,
	`"read me.txt"`:        {"text/phrases 2 /usr/share/Read Me.txt"},
	"@scope/tool":          {"tools/chroot-kit 1 /opt/kit/@scope/tool"},
	"f*/p59":               {"filler/p59 1"},
	"c++":                  {"library/c++/a-rather-long-name-that-has-nowhere_to_break_on_a_small_screen " + longVersion},
	"app/greet@2.0":        {"app/greet 2.0 The newest version is 2.1."},
	"app/greet@2":          {"app/greet 2.1"},
	"app/greet@3":          {"app/greet 2.1 There is no version 3."},
	"pkg:/hello@latest":    {"hello 2"},
	"pkg://admin/phrases":  {"text/phrases 2"},
	"pkg://nobody/phrases": nil,
	"(":                    nil,

	"pkg://example/app/greet@1.0,5.11:20260101T100001Z": {"app/greet 1.0 The newest version is 2.1."},
}
