package platform

import (
	"slices"
	"strings"

	"github.com/bmatcuk/doublestar/v4"

	"pkgbuild/lang"
	"pkgbuild/manifest"
)

// Convention is an attribute that a system's own packages give to the files and links at some paths.
type Convention struct {
	Name             string // completes "the convention for ..."
	Attribute, Value string
	systems          []lang.Platform // none means everywhere
	filesOnly        bool
	paths, except    []string
}

// ImportActuator is the service whose restart imports new SMF manifests.
const ImportActuator = "svc:/system/manifest-import:default"

// ArchVariant tells processors apart.
const ArchVariant = "variant.arch"

// Architectures returns the values of ArchVariant.
func Architectures() []string { return []string{"i386", "sparc", "aarch64"} }

// IsArchitecture reports whether some system runs on a processor. Objects for others are firmware, or strays.
func IsArchitecture(name string) bool { return slices.Contains(Architectures(), name) }

// IsDebugFile reports whether a path is where the debugging data of a program is kept apart.
func IsDebugFile(name string) bool {
	return strings.HasSuffix(name, ".debug") || strings.Contains(name, "/lib/debug/") || strings.Contains(name, "/.debug/")
}

// ZoneVariant tells the global zone from the others.
const ZoneVariant = "variant.opensolaris.zone"

var (
	// Helios follows the conventions of OmniOS. OpenIndiana shares most of its own with Solaris.
	omniosLike    = []lang.Platform{lang.OmniOS, lang.Helios}
	userlands     = []lang.Platform{lang.OpenIndiana, lang.Solaris}
	distributions = slices.Concat(omniosLike, userlands)

	// Under opt, only the names that leave no doubt count. A folder called include may hold an
	// application's code, which must not vanish with a facet.
	manuals = []string{"usr/**/man/*/**", "opt/**/man/man*/*"}
	devel   = []string{
		"usr/include/**", "usr/**/include/**/*.{h,hh,hpp,hxx}", "opt/**/include/**/*.{h,hh,hpp,hxx}",
		"usr/**/pkgconfig/*.pc", "opt/**/pkgconfig/*.pc", "usr/lib/**/*.a", "opt/*/lib/**/*.a",
	}
	kernel = []string{"kernel/**", "usr/kernel/**", "platform/*/kernel/**"}
)

// conventions come from lib/mog/global-transforms.mog of omniosorg/omnios-build and omnios-extra, the
// folder transforms of OpenIndiana/oi-userland and oracle/solaris-userland, and usr/src/pkg of
// illumos/illumos-gate. OpenIndiana writes those for kernel modules by hand. Oracle publishes none
// for them, nor for RBAC, so on Solaris these are unconfirmed.
var conventions = []Convention{
	{
		Name: "SMF manifests", Attribute: "restart_fmri", Value: ImportActuator,
		paths: []string{"lib/svc/manifest/**/*.xml", "var/svc/manifest/**/*.xml"},
	},
	{
		Name: "RBAC fragments", Attribute: "restart_fmri", Value: "svc:/system/rbac:default", filesOnly: true,
		paths: []string{"etc/security/{auth,exec,prof}_attr.d/*", "etc/user_attr.d/*"},
	},
	{
		Name: "logadm fragments", Attribute: "refresh_fmri", Value: "svc:/system/logadm-upgrade:default", filesOnly: true,
		paths: []string{"etc/logadm.d/*"},
	},
	{
		Name: "fragments of etc/services", Attribute: "restart_fmri", Value: "svc:/system/config-assemble:services", filesOnly: true,
		systems: []lang.Platform{lang.OmniOS}, paths: []string{"etc/inet/services.d/*"},
	},
	{
		Name: "the index of manuals", Attribute: "restart_fmri", Value: "svc:/system/update-man-index:default",
		systems: omniosLike, paths: []string{"usr/share/man/*/*", "opt/ooce/share/man/*/*"},
	},
	{
		Name: "the index of manuals", Attribute: "restart_fmri", Value: "svc:/application/man-index:default",
		systems: []lang.Platform{lang.Solaris}, paths: []string{"usr/share/man/*/*"},
	},
	{
		Name: "the index of info pages", Attribute: "restart_fmri", Value: "svc:/application/texinfo-update:default", filesOnly: true,
		systems: userlands, paths: []string{"usr/share/info/*"},
	},
	{
		Name: "desktop entries", Attribute: "restart_fmri", Value: "svc:/application/desktop-cache/desktop-mime-cache:default", filesOnly: true,
		systems: []lang.Platform{lang.OpenIndiana}, paths: []string{"usr/share/applications/*.desktop"},
	},
	{
		Name: "icons", Attribute: "restart_fmri", Value: "svc:/application/desktop-cache/icon-cache:default", filesOnly: true,
		systems: []lang.Platform{lang.OpenIndiana}, paths: []string{"usr/share/icons/**"},
	},
	{Name: "manuals", Attribute: "facet.doc.man", Value: "true", systems: omniosLike, paths: manuals},
	{Name: "manuals", Attribute: "facet.doc.man", Value: "all", systems: userlands, paths: manuals},
	{Name: "info pages", Attribute: "facet.doc.info", Value: "all", systems: userlands, paths: []string{"usr/share/info/*"}},
	{Name: "development files", Attribute: "facet.devel", Value: "true", systems: omniosLike, paths: devel},
	{Name: "development files", Attribute: "facet.devel", Value: "all", systems: userlands, paths: devel},
	{Name: "kernel modules", Attribute: "group", Value: "sys", systems: distributions, filesOnly: true, paths: kernel},
	{Name: "kernel modules", Attribute: ZoneVariant, Value: "global", systems: distributions, paths: kernel},
	{
		Name: "kernel modules", Attribute: "reboot-needed", Value: "true", filesOnly: true,
		systems: distributions, paths: kernel, except: []string{"**/*.conf"},
	},
}

// Conventions are those of one platform. They are kept by the first name of the paths that they are
// about, which rules out most of them for most paths.
type Conventions map[string][]*Convention

// Conventions returns the conventions that hold on the platform.
func (f *Facts) Conventions() Conventions {
	byTop := Conventions{}
	for i := range conventions {
		c := &conventions[i]
		if c.systems != nil && !slices.Contains(c.systems, f.Family()) {
			continue
		}
		for _, glob := range c.paths {
			if top, _, _ := strings.Cut(glob, "/"); !slices.Contains(byTop[top], c) {
				byTop[top] = append(byTop[top], c)
			}
		}
	}
	return byTop
}

// For returns the conventions that are about an action.
func (all Conventions) For(a *manifest.Action) []*Convention {
	var found []*Convention
	top, _, _ := strings.Cut(a.Key(), "/")
	for _, c := range all[top] {
		if c.covers(a) {
			found = append(found, c)
		}
	}
	return found
}

func (c *Convention) covers(a *manifest.Action) bool {
	isLink := a.Type == manifest.Link || a.Type == manifest.Hardlink
	if a.Type != manifest.File && (!isLink || c.filesOnly) {
		return false
	}
	matches := func(glob string) bool { return doublestar.MatchUnvalidated(glob, a.Key()) }
	return slices.ContainsFunc(c.paths, matches) && !slices.ContainsFunc(c.except, matches)
}
