package image

import "testing"

func TestAnAlteredManifestIsNotTrusted(t *testing.T) {
	f := newFixture(t, "a@1; dir path=opt/a owner=root group=bin mode=0755")
	must(t, f.run("install a"))
	var stored string
	must(t, f.with(func(img *Image) error {
		stored = img.storedManifest(img.Installed()[0].FMRI)
		return nil
	}))
	// Uninstalling by this manifest would remove a file that the package never delivered.
	f.write(stored, "set name=pkg.fmri value=a@1\nfile path=etc/passwd owner=root group=bin mode=0644\n")
	f.refuses("uninstall a", "it is not the manifest that was installed")
}
