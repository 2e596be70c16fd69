package ipsversion

import (
	"testing"

	"pkgbuild/manifest"
)

func TestConvertKeepsTheOrder(t *testing.T) {
	ascending := [][2]string{
		{"v0.0.0-20250101120000-abcdef123456", "0.0.0-0.0.0.20250101120000"},
		{"v0.0.0-20260101120000-123456789012", "0.0.0-0.0.0.20260101120000"},
		{"1.0.2z", "1.0.2-3.26"},
		{"1.0.2z-3-gabcdef0", "1.0.2-3.26.0.3"},
		{"1.0.2za", "1.0.2-3.26.1"},
		{"1.1.1a1", "1.1.1-0.1.1"},
		{"1.1.1", "1.1.1-1"},
		{"1.1.1-9-gabcdef0", "1.1.1-2.9"},
		{"1.1.1a", "1.1.1-3.1"},
		{"1.1.1b", "1.1.1-3.2"},
		{"1.1.1w", "1.1.1-3.23"},
		{"1.2.3-SNAPSHOT", "1.2.3-0.0"},
		{"v1.2.3-0.20260101120000-abcdef123456", "1.2.3-0.0.0.20260101120000"},
		{"1.2.3-dev.4", "1.2.3-0.0.4"},
		{"1.2.3-nightly.20261224", "1.2.3-0.0.20261224"},
		{"1.2.3-nightly-2026-12-25", "1.2.3-0.0.20261225"},
		{"1.2.3-nightly.20261225T0130.abcdef0", "1.2.3-0.0.20261225.130"},
		{"1.2.3-SNAPSHOT-20261226", "1.2.3-0.0.20261226"},
		{"1.2.3-alpha", "1.2.3-0.1"},
		{"1.2.3-alpha-2-gabcdef0", "1.2.3-0.1.0.2"},
		{"1.2.3a1", "1.2.3-0.1.1"},
		{"1.2.3-alpha.4", "1.2.3-0.1.4"},
		{"1.2.3-beta4", "1.2.3-0.2.4"},
		{"1.2.3-pre.1", "1.2.3-0.3.0.1"},
		{"1.2.3-pre.2", "1.2.3-0.3.0.2"},
		{"1.2.3-rc.1", "1.2.3-0.3.1"},
		{"v1.2.3-rc.1.0.20260101120000-abcdef123456", "1.2.3-0.3.1.0.20260101120000"},
		{"1.2.3rc4", "1.2.3-0.3.4"},
		{"1.2.3-rc4-dirty", "1.2.3-0.3.4.0.1"},
		{"v1.2.3-rc4-2-gabcdef0", "1.2.3-0.3.4.2"},
		{"1.2.3-RC.10+x", "1.2.3-0.3.10"},
		{"v1.2.3+build.5", "1.2.3-1"},
		{"v1.2.3-dirty", "1.2.3-2.0.1"},
		{"v1.2.3-1-g1a2b3c4", "1.2.3-2.1"},
		{"v1.2.3-14-g1a2b3c4", "1.2.3-2.14"},
		{"v1.2.3-14-g1a2b3c4-dirty", "1.2.3-2.14.1"},
		{"v1.2.3-15-g1a2b3c4", "1.2.3-2.15"},
		{"1.10.00", "1.10.0-1"},
		{"9.8p1", "9.8-3.1"},
		{"2024.01.05", "2024.1.5-1"},
	}
	var previous manifest.Version
	for _, c := range ascending {
		got, _ := Convert(c[0])
		v, err := manifest.ParseVersion(got)
		if got != c[1] || err != nil || v.Compare(previous) <= 0 {
			t.Errorf("%s gives %q (%v), want %s, after %s", c[0], got, err, c[1], previous)
		}
		previous = v
	}
}

func TestConvertIgnoresCommits(t *testing.T) {
	for _, s := range []string{"1.2-SNAPSHOT-abcdef0", "1.2-SNAPSHOT-1234567", "1.2-abcdef0-nightly", "1.2-next", "1.2-dev-abcdef0"} {
		if got, _ := Convert(s); got != "1.2-0.0" {
			t.Errorf("%s gives %q", s, got)
		}
	}
}

func TestConvertRefusesWhatHasNoOrder(t *testing.T) {
	for _, s := range []string{"", "v", "1.", "1..2", "1.2.3-a", "1.2.3-4", "1.2.3-abcdef0", "1.2xy", "1.2-feature", "main", "abcdef0-dirty"} {
		if got, ok := Convert(s); ok {
			t.Errorf("%q gives %s", s, got)
		}
	}
}

func FuzzConvert(f *testing.F) {
	f.Add("v1.2.3-rc.1-14-g1a2b3c4-dirty+x")
	f.Add("1.2.3-nightly-2026-12-24t01.abcdef0")
	f.Fuzz(func(t *testing.T, s string) {
		got, ok := Convert(s)
		if _, err := manifest.ParseVersion(got); ok && err != nil {
			t.Errorf("%q gives %q: %v", s, got, err)
		}
	})
}
