package payload

import "testing"

// The objects have a section of each name that is not hashed, some whose names only begin like
// those, and one without bits. The hashes were recorded from pkgsend of OmniOS pkg5 b8546e93.
func TestELFHashesAreThoseOfPkg5(t *testing.T) {
	for name, want := range map[string]struct{ sha1, sha512 string }{
		"x86_64.o": {"f8d86541d7c17faa7b09b8de41aeed26c92c5d77", "09467610d1adf8c340c106611c33fec3d7a3b431a282e74d8c9ec8a41940ae4f"},
		"sparc.o":  {"ce7774082b2586e1b0a5a2db1e102b45336ec365", "5e1e0df57249553e9f7404bf209fdc0049d4df95b05aa5d0d6a298c15a3fc7ce"},
	} {
		file, err := Stat("testdata/" + name)
		if err != nil {
			t.Fatal(err)
		}
		item := &Item{File: file}
		if err := Ingest(t.Context(), []*Item{item}, Options{}); err != nil {
			t.Fatal(err)
		}
		if got := item.Content.ELF; got == nil || got.SHA1 != want.sha1 || got.SHA512 != want.sha512 {
			t.Errorf("%s has the hashes %+v, want %+v", name, got, want)
		}
	}
}
