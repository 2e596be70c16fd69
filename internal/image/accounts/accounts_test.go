package accounts

import (
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"pkgbuild/diag"
	"pkgbuild/manifest"
)

func action(t testing.TB, line string) *manifest.Action {
	if line == "" {
		return nil
	}
	a, err := manifest.ParseAction(line, diag.Position{})
	if err != nil {
		t.Fatal(err)
	}
	return a
}

func sample() map[string]string {
	return map[string]string{
		Passwd: "# local\nsvc:x:100:0:& User:/:\n", Shadow: "svc:chosen:9:7:::::\n", Group: "root::0:\nstaff::10:svc\n", FTPUsers: "",
	}
}

func TestInstall(t *testing.T) {
	for _, tt := range []struct {
		action, old string
		want        map[string]string
		fails       string
	}{
		{action: "group groupname=web", want: map[string]string{Group: "root::0:\nstaff::10:svc\nweb::100:\n"}},
		{action: "group groupname=staff gid=11", want: map[string]string{Group: "root::0:\nstaff::11:svc\n"}},
		{action: "group groupname=root gid=1", want: map[string]string{Group: "root::1:\nstaff::10:svc\n", Passwd: "# local\nsvc:x:100:1:& User:/:\n"}},
		{action: "user username=web group=staff group-list=staff ftpuser=false", want: map[string]string{
			Passwd: "# local\nsvc:x:100:0:& User:/:\nweb:x:101:10:& User:/:\n", Shadow: "svc:chosen:9:7:::::\nweb:*LK*:3::::::\n",
			Group: "root::0:\nstaff::10:svc,web\n", FTPUsers: "web\n",
		}},
		{action: "user username=svc group=root password=UP max=5", old: "user username=svc group=root password=UP group-list=staff",
			want: map[string]string{Shadow: "svc:chosen:9:7:5::::\n", Group: "root::0:\nstaff::10:\n"}},
		{action: "user username=svc group=root password=NP", want: map[string]string{Shadow: "svc:NP:3::::::\n", Group: "root::0:\nstaff::10:\n"}},
		{action: "user username=svc group=root password=UP", want: map[string]string{Group: "root::0:\nstaff::10:\n"}},
		{action: "user username=svc group=root group-list=staff password=chosen min=7 lastchg=8", want: map[string]string{Shadow: "svc:chosen:8:7:::::\n"}},
		{action: "user username=web group=none", fails: `group "none" is not in etc/group`},
		{action: "user username=web group=root group-list=none", fails: "of its group-list"},
		{action: "user username=web group=root gcos-field=a:0:0", fails: "a colon ends a field"},
		{action: "user username=web group=root uid=-1", fails: "is not a number"},
		{action: "group groupname=+", fails: "cannot be the name"},
	} {
		db, a := Parse(sample()), action(t, tt.action)
		if err := db.Install(a, action(t, tt.old), time.Unix(3*86400, 0)); tt.fails != "" || err != nil {
			if err == nil || tt.fails == "" || !strings.Contains(err.Error(), tt.fails) {
				t.Errorf("%s: %v, want %q", tt.action, err, tt.fails)
			}
			continue
		}
		got, err := db.Changed()
		if diff := cmp.Diff(tt.want, got); err != nil || diff != "" || db.Check(a) != nil || Parse(sample()).Check(a) == nil && tt.old == "" {
			t.Errorf("%s: %v, faults %v\n%s", tt.action, err, db.Check(a), diff)
		}
	}
}

func TestMissingFileCannotChange(t *testing.T) {
	db := Parse(nil)
	if err := db.Install(action(t, "group groupname=g"), nil, time.Now()); err != nil {
		t.Fatal(err)
	}
	if _, err := db.Changed(); err == nil {
		t.Error("etc/group was made from nothing")
	}
}

// FuzzRemoveUndoesInstall holds for any files that lack the account.
func FuzzRemoveUndoesInstall(f *testing.F) {
	f.Add("root:x:0:0::/:\n\n+::::::\n", "root::0:\nshort\n")
	f.Fuzz(func(t *testing.T, passwd, group string) {
		files := map[string]string{Passwd: passwd + "\n", Shadow: "", Group: group + "\n"}
		if strings.Contains(passwd+group, "fresh") {
			return
		}
		db := Parse(files)
		actions := []*manifest.Action{action(t, "group groupname=fresh"), action(t, "user username=fresh group=fresh")}
		for _, a := range actions {
			if err := db.Install(a, nil, time.Now()); err == nil && db.Check(a) != nil {
				t.Errorf("%s: %v", a, db.Check(a))
			}
		}
		for _, a := range actions {
			db.Remove(a)
		}
		if changed, err := db.Changed(); err != nil || len(changed) > 0 {
			t.Errorf("%q, %v", changed, err)
		}
	})
}

func TestAValueCannotLeaveItsColumn(t *testing.T) {
	for _, value := range []string{"a:b", "a\nb", "a\rb"} {
		db := Parse(map[string]string{Passwd: "", Shadow: "", Group: "staff::10:\n"})
		user := manifest.NewAction(manifest.User, "username", "kit", "group", "staff", "gcos-field", value)
		if err := db.Install(user, nil, time.Now()); err == nil || !strings.Contains(err.Error(), "cannot be written") {
			t.Errorf("Install with the gcos-field %q = %v, want a refusal", value, err)
		}
		if changed, _ := db.Changed(); len(changed) > 0 {
			t.Errorf("the gcos-field %q changed %q", value, changed)
		}
	}
}
