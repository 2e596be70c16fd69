package systemd

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"
)

func words(all ...string) Method { return Method{Words: all} }

func TestConvert(t *testing.T) {
	program := words("/usr/bin/app")
	for name, c := range map[string]struct {
		settings string
		want     Service
		notes    []string
	}{
		"quotes and escapes": {
			settings: "ExecStart=\nExecStart=-app 'a b' \"c\\\"d\" e\\sf \\x41 \"\" 100%% \\\n# a comment\n  --name=%N",
			want:     Service{Exec: words("/usr/bin/app", "a b", `c"d`, "e f", "A", "", "100%", "--name=app")},
		},
		"bytes of a character": {settings: `ExecStart=` + "\n" + `ExecStart=/a caf\xc3\xa9 \u00e9`, want: Service{Exec: words("/a", "café", "é")}},
		"variables": {
			settings: "Environment=A=1 \"B=x y\"\nExecStart=\nExecStart=/a $B ${B} -${A} $$A $UNSET",
			want:     Service{Exec: words("/a", "x", "y", "x y", "-1", "$A"), Environment: map[string]string{"A": "1", "B": "x y"}},
		},
		"signals": {
			settings: "ExecReload=/bin/kill -s SIGUSR2 $MAINPID\nKillSignal=SIGINT",
			want:     Service{Exec: program, Refresh: Method{Signal: "USR2"}, Stop: Method{Signal: "INT"}},
		},
		"reload by command": {
			settings: "ExecReload=/usr/bin/app reload\nExecStop=/bin/kill ${MAINPID}",
			want:     Service{Exec: program, Refresh: words("/usr/bin/app", "reload")},
		},
		"main process": {settings: "ExecReload=/usr/bin/app reload $MAINPID", want: Service{Exec: program}, notes: []string{"ExecReload is left out"}},
		"daemon":       {settings: "Type=forking\nPIDFile=/run/a\nTimeoutStartSec=1min 30s", want: Service{Exec: program, Mode: "daemon", Timeout: new(90)}},
		"account": {
			settings: "User=app\nGroup=web\nAmbientCapabilities=CAP_NET_BIND_SERVICE CAP_BPF\nStateDirectory=app\nWorkingDirectory=%S/app",
			want: Service{
				Exec: program, User: "app", Group: "web", Privileges: []string{"net_privaddr"}, WorkingDirectory: "/var/lib/app",
				Directories: []string{"/var/lib/app"}, Environment: map[string]string{"STATE_DIRECTORY": "/var/lib/app"},
			},
			notes: []string{"CAP_BPF"},
		},
		"root keeps its privileges": {settings: "User=root\nGroup=root\nAmbientCapabilities=CAP_NET_RAW", want: Service{Exec: program}},
		"dynamic user":              {settings: "DynamicUser=yes", want: Service{Exec: program, User: "app"}},
		"usual dependencies":        {settings: "[Unit]\nAfter=network-online.target local-fs.target", want: Service{Exec: program}},
		"dependencies": {
			settings: "[Unit]\nAfter=db.service docker.service\nRequires=db.service",
			want: Service{Exec: program, Requires: []string{
				"svc:/milestone/network:default", "svc:/system/filesystem/local:default", "svc:/application/db:default",
			}},
			notes: []string{"does not wait for docker.service"},
		},
		"the rest": {
			settings: "Restart=always\nExecStartPre=/bin/true\nProtectHome=yes\nLimitNOFILE=9\nKillSignal=SIGRTMIN",
			want:     Service{Exec: program},
			notes:    []string{"ExecStartPre=/bin/true", "ProtectHome, LimitNOFILE, KillSignal"},
		},
	} {
		t.Run(name, func(t *testing.T) {
			got, err := Convert("app.service", "unit", "[Service]\nExecStart=/usr/bin/app\n"+c.settings, []string{"db.service"})
			if err != nil {
				t.Fatal(err)
			}
			c.want.FMRI = "svc:/application/app"
			if diff := cmp.Diff(c.want, *got, cmpopts.EquateEmpty(), cmpopts.IgnoreFields(Service{}, "Notes")); diff != "" {
				t.Errorf("(-want +got):\n%s", diff)
			}
			if len(got.Notes) != len(c.notes) {
				t.Fatalf("notes: %v", got.Notes)
			}
			for i, want := range c.notes {
				if !strings.Contains(got.Notes[i].Summary, want) {
					t.Errorf("the note %q lacks %q", got.Notes[i].Summary, want)
				}
			}
		})
	}
}

func TestEnvironmentFileReachesTheProgram(t *testing.T) {
	file := filepath.Join(t.TempDir(), "the defaults")
	if err := os.WriteFile(file, []byte("OPTS=\"-a *\"\nNAME='x y'\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	unit := "[Service]\nEnvironmentFile=-/absent\nEnvironmentFile=" + file + "\nExecStart=printf <%%s> $OPTS n=${NAME} \"`id` $$x $(id)\" a;b"
	s, err := Convert("app.service", "unit", unit, nil)
	if err != nil {
		t.Fatal(err)
	}
	got, err := exec.CommandContext(t.Context(), s.Exec.Words[0], s.Exec.Words[1:]...).Output()
	if want := "<-a><*><n=x y><`id` $x $(id)><a;b>"; string(got) != want || err != nil {
		t.Errorf("%q prints %s (%v), want %s", s.Exec.Words, got, err, want)
	}
}

func TestBadUnits(t *testing.T) {
	for text, want := range map[string]string{
		"[Service]\n\nExecStart /a":                            "unit:3: ",
		"ExecStart=/a":                                         "unit:1: ",
		"[Service\nExecStart=/a":                               "unit:1: ",
		"[Service]\nExecStart=- /a":                            "no ExecStart",
		"[Service]\nType=simple":                               "no ExecStart",
		"[Service]\nExecStart=/a " + strings.Repeat("x", 3000): "longer than 2047 bytes",
	} {
		if _, err := Convert("a.service", "unit", text, nil); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.40q gives %v, want %q", text, err, want)
		}
	}
}

func FuzzConvert(f *testing.F) {
	f.Add("[Unit]\nAfter=a.service\n[Service]\nUser=%i\nEnvironment='A=b c'\nExecStart=@/a b \\\n $A\nExecReload=kill -1 $MAINPID\nTimeoutSec=5\n")
	f.Add("[Service]\nType=oneshot\nEnvironmentFile=-/a\nExecStart=-a ${A}\nExecStart=b\nStateDirectory=a:b\n")
	f.Fuzz(func(t *testing.T, text string) {
		if s, err := Convert("a@.service", "unit", text, nil); err == nil && len(s.Exec.Words) == 0 {
			t.Error("a service without a program")
		}
	})
}
