package lint

import (
	"errors"
	"slices"
	"strings"
	"testing"
	"time"

	"pkgbuild/depend"
	"pkgbuild/manifest"
)

const (
	openIndianaRC = "[pkglint]\npkglint.ext.content = pkglint.userland\nuserland.manifest.allowed_pubs = userland\n"
	solarisRC     = "[pkglint]\npkglint.ext.a = pkglint.userland\npkglint.ext.b = pkglint.lic_pkglint\nuserland.manifest002.allowed_pubs = solaris\n"
)

// fakeProtos has a payload for each base name that it knows, wherever that is sought.
type fakeProtos map[string]Payload

func (f fakeProtos) Find(name string) (*Payload, error) {
	base := name[strings.LastIndexByte(name, '/')+1:]
	if base == "unreadable" {
		return nil, errors.New("permission denied")
	}
	p, ok := f[base]
	if !ok {
		return nil, nil
	}
	p.Path = "proto/" + name
	return &p, nil
}

func (fakeProtos) Read(p *Payload) ([]byte, error) {
	if strings.HasSuffix(p.Path, "latin1") {
		return []byte("caf\xe9"), nil
	}
	return []byte("café"), nil
}

func testProtos() fakeProtos {
	object := func(bits int, runpath ...string) Payload {
		return Payload{Facts: depend.Facts{ELF: &depend.ELF{Bits: bits, Runpath: runpath}}}
	}
	code := func(c depend.Bytecode) Payload { return Payload{Facts: depend.Facts{Bytecode: &c}} }
	return fakeProtos{
		"text": {}, "latin1": {}, "lib32": object(32), "lib64": object(64),
		"pie64":   {Facts: depend.Facts{ELF: &depend.ELF{Bits: 64, Executable: true}}},
		"exe64":   {Facts: depend.Facts{ELF: &depend.ELF{Bits: 64, Executable: true}}, FixedAddress: true},
		"origin":  object(64, "$ORIGIN/../amd64", ""),
		"default": object(32, "/usr/lib"), "outside": object(32, "/opt/lib"), "mixed": object(32, "/usr/gcc/lib/amd64"),
		"beneath": object(64, "/usr/lib/64/x"),
		"bad.xml": {Facts: depend.Facts{BadXML: "unclosed"}}, "good.xml": {Facts: depend.Facts{SMF: &depend.SMF{}}},
		"m.py":              {Size: 3, ModTime: time.Unix(7, 0)},
		"m.cpython-311.pyc": code(depend.Bytecode{Magic: 3495, SourceTime: 7, SourceSize: 3}),
		"m.cpython-313.pyc": code(depend.Bytecode{Magic: 3495, SourceTime: 8, SourceSize: 3}),
		"m.cpython-399.pyc": code(depend.Bytecode{Magic: 3999, Flags: 0b101}),
	}
}

// plugInIDs lints a package with a license against a small system, and returns the findings of the plug-ins.
func plugInIDs(t *testing.T, rc string, host Host, actions string) string {
	t.Helper()
	cfg, err := readConfig(t, rc+"pkglint.exclude = pkg.lint.pkglint_action pkg.lint.pkglint_manifest")
	if err != nil {
		t.Fatal(err)
	}
	cfg.Host = host
	if !strings.Contains(actions, "set bare=true") {
		actions += "; license text license=MIT; set org.opensolaris.arc-caseid=1"
	}
	linted := packages(t, "a: "+actions)
	reference := packages(t, "base: file path=usr/bin/sh OWNED; file path=usr/lib/libc.so OWNED; link path=usr/lib/64 target=amd64 | "+
		"//other/foreign: file path=usr/gcc/lib/amd64/libgcc.so OWNED")
	for _, p := range reference {
		keepOnly(RelevantTo(cfg, linted), p.Manifest)
	}
	return strings.ReplaceAll(ids(t, cfg, linted, reference), "userland.", "")
}

func TestOpenIndianaPlugIn(t *testing.T) {
	for _, c := range [][2]string{
		{"file path=usr/text OWNED", ""},
		{"file path=usr/text owner=o group=g mode=0644", "action001.0"},
		{"file path=usr/text owner=o group=g mode=0644 preserve=true", ""},
		{"file path=usr/text preserve=true", "action001.3"},
		{"file path=usr/absent OWNED", "action001.1"},
		{"file path=usr/unreadable OWNED", "lint.error"},
		{"file path=usr/lib/lib32 OWNED; file path=usr/lib/amd64/lib64 OWNED; file path=usr/bin/exe64 OWNED", ""},
		{"file path=usr/lib/amd64/lib32 OWNED", "action001.2"},
		{"file path=usr/lib/lib64 OWNED", "action001.2"},
		{"file amd64/lib64 path=usr/lib/lib64 OWNED", ""},
		{"file path=usr/bin/i86/exe64 OWNED", "action001.2"},
		{"file path=usr/lib/64/origin OWNED", ""},
		{"file path=usr/default OWNED; file path=usr/outside OWNED; file path=usr/mixed OWNED", "action001.3 action001.3 action001.3"},
		{"link path=usr/x/a target=../bin/sh; link path=b target=usr/gcc/; hardlink path=usr/c target=/usr/bin/sh", ""},
		{"link path=usr/a target=bin/s", "action002.0"},
		{"dir path=etc/rc2.d OWNED; dir path=etc/init OWNED", "action003.0"},
		{"set bare=true; dir path=usr OWNED", ""},
		{"set bare=true; file path=text OWNED", "manifest001.0"},
		{"depend type=require fmri=base; depend type=require-any fmri=unknown fmri=foreign", "manifest1001.1"},
	} {
		if got := plugInIDs(t, openIndianaRC, Host{Protos: testProtos()}, c[0]); got != c[1] {
			t.Errorf("%s\ngot %q, want %q", c[0], got, c[1])
		}
	}
}

func TestTheHostDecidesWhosePackageADependencyIs(t *testing.T) {
	installed := func(publisher string) func() ([]manifest.FMRI, error) {
		return func() ([]manifest.FMRI, error) { return []manifest.FMRI{{Publisher: publisher, Name: "foreign"}}, nil }
	}
	failing := func() ([]manifest.FMRI, error) { return nil, errors.New("locked") }
	for want, hosts := range map[string][]Host{
		"":               {{Installed: installed("userland")}, {Installed: installed("other"), Encumbered: true}},
		"manifest1001.1": {{Installed: installed("other")}},
		"lint.error":     {{Installed: failing}},
	} {
		for _, host := range hosts {
			if got := plugInIDs(t, openIndianaRC, host, "depend type=require fmri=foreign"); got != want {
				t.Errorf("got %q, want %q", got, want)
			}
		}
	}
}

func TestSolarisPlugIns(t *testing.T) {
	const module = "file path=usr/m.py OWNED; file path=usr/__pycache__/m.cpython-"
	for _, c := range [][2]string{
		{"file path=usr/text OWNED; set variant.arch=i386", ""},
		{"file path=usr/text OWNED preserve=true", "action001.4"},
		{"file amd64/lib64 path=usr/lib/lib64 OWNED", "action001.2"},
		{"file path=usr/amd64/32/lib32 OWNED; file path=usr/amd64-solaris2.11/lib64 OWNED; file path=usr/lib/xorg/modules/lib64 OWNED", ""},
		{"file path=usr/default OWNED", ""},
		{"file path=usr/mixed OWNED; file path=usr/amd64/beneath OWNED", "action001.3 action001.3"},
		{"file path=usr/bin/pie64 OWNED; file path=usr/bin/exe64 OWNED", "lint.plugin002 action001.PIE"},
		{"dir path=opt/a OWNED; dir path=var/share/a OWNED", "osnet.action002 action004.0 action004.0"},
		{"legacy pkg=a; file text path=usr/a_solaris_dep OWNED", "action005.0 action006.0"},
		{"file path=lib/svc/manifest/good.xml OWNED; file path=lib/svc/manifest/bad.xml OWNED", "action008.0"},
		{"link path=usr/a target=../usr/bin/sh; link path=usr/b target=../../usr/bin/sh", "action009.RELPATH"},
		{"set bare=true; file path=usr/text OWNED", "manifest001.0 manifest001.0"},
		{"set a=$(A); set b=é", "manifest004.0 manifest007.0"},
		{"set variant.arch=i386 variant.arch=sparc; dir path=usr/a OWNED variant.arch=sparc", "manifest005.1 manifest005.2"},
		{module + "311.pyc OWNED", ""},
		{module + "313.pyc OWNED", "manifest006.1 manifest006.5"},
		{module + "399.pyc OWNED", "manifest006.2 manifest006.3 manifest006.4"},
		{"file path=usr/m.py OWNED; file path=usr/bin/m.py OWNED; file path=usr/x/m.cpython-311.pyc OWNED", "manifest006.0 manifest006.9"},
		{"license latin1 license=old", "manifest008.0"},
		{"file text path=var/.migrate/a OWNED salvage-from=b", "osnet.action001.1 osnet.action001.2"},
		{"file text path=opt/onbld/test/a OWNED pkg.linted.userland=true", "osnet.manifest001 pkglint001.5"},
		{"license text license=MIT; set com.oracle.info.tpno=1", "re.pkglint.license000 re.pkglint.license005"},
		{"set com.oracle.info.baid=x; set com.oracle.info.name=n", "re.pkglint.license003.1 re.pkglint.license004.3 re.pkglint.license004.4"},
		{"license text license=a com.oracle.info.baid=1 com.oracle.info.description=d; set com.oracle.info.version=1", "re.pkglint.license004.2"},
	} {
		if got := plugInIDs(t, solarisRC, Host{Protos: testProtos(), Arch: "i386", SolarisVersion: "2.11"}, c[0]); got != c[1] {
			t.Errorf("%s\ngot %q, want %q", c[0], got, c[1])
		}
	}
}

func TestOnlyConfiguredPlugInsAddChecks(t *testing.T) {
	isUserland := func(c Check) bool { return strings.HasPrefix(c.ID, "userland.") }
	if slices.ContainsFunc(DefaultConfig().Checks(), isUserland) {
		t.Error("the userland checks run without being configured")
	}
	cfg, err := readConfig(t, openIndianaRC+"pkglint.ext.more = house\npkglint.ext.core = pkg.lint.opensolaris")
	if err != nil {
		t.Fatal(err)
	}
	if notRun := cfg.PlugInsNotRun(); len(notRun) != 1 || !strings.Contains(notRun[0].Message, "house") {
		t.Errorf("the plug-ins that are not run: %v", notRun)
	}
}
