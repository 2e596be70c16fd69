package main

import (
	"context"
	"encoding/json"
	"io"
	"os"
	"runtime"
	"runtime/debug"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"
	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
)

// TestInputScripts gives the commands text as people save it, odd names, and too much.
func TestInputScripts(t *testing.T) {
	runScripts(t, "../../testdata/script/input", scriptCommands{
		"resave": scriptResave, "repeat": scriptRepeat, "refused": scriptRefused, "depot": scriptDepot,
	})
}

// scriptResave is "resave FORM[,FORM...] DIR FILE...": it writes the files to DIR, changed in those ways.
func scriptResave(ts *testscript.TestScript, _ bool, args []string) {
	encode := func(e encoding.Encoding) func(string) string {
		return func(text string) string {
			text, err := e.NewEncoder().String(text)
			ts.Check(err)
			return text
		}
	}
	forms := map[string]func(string) string{
		"bom":     encode(unicode.UTF8BOM),
		"utf16le": encode(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM)),
		"utf16be": encode(unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)),
		"cp1252":  encode(charmap.Windows1252),
		"crlf":    strings.NewReplacer("\n", "\r\n").Replace,
		"blanks":  strings.NewReplacer("\n", " \t\n").Replace,
		"tabs":    strings.NewReplacer("  ", "\t", " = ", "\t=\t", " path=", "\tpath=").Replace,
		"curly":   strings.NewReplacer(`"Zoë B"`, "“Zoë B”").Replace,
		"unended": func(text string) string { return strings.TrimSuffix(text, "\n") },
	}
	ts.Check(os.MkdirAll(ts.MkAbs(args[1]), 0o755))
	for _, name := range args[2:] {
		text := ts.ReadFile(name)
		for form := range strings.SplitSeq(args[0], ",") {
			text = forms[form](text)
		}
		ts.Check(os.WriteFile(ts.MkAbs(args[1]+"/"+name), []byte(text), 0o644))
	}
}

// scriptRepeat is "repeat FILE START TEXT COUNT": it writes START, and then TEXT so many times.
func scriptRepeat(ts *testscript.TestScript, _ bool, args []string) {
	count, err := strconv.Atoi(args[3])
	ts.Check(err)
	ts.Check(os.WriteFile(ts.MkAbs(args[0]), []byte(args[1]+strings.Repeat(args[2], count)), 0o644))
}

// scriptRefused is "refused PROGRAM ARG...": it must exit 1 within 1 GiB and 30 s of processor time.
func scriptRefused(ts *testscript.TestScript, _ bool, args []string) {
	caps := "ulimit -d 1048576 && ulimit -t 30 && "
	// The race detector multiplies both, and only Linux counts Go's heap as data.
	if info, _ := debug.ReadBuildInfo(); runtime.GOOS != "linux" || slices.Contains(info.Settings, debug.BuildSetting{Key: "-race", Value: "true"}) {
		caps = ""
	}
	scriptStatus(ts, false, append([]string{"1", "sh", "-c", caps + `exec "$@"`, "sh"}, args...))
}

// scriptDepot is "depot DIR": it serves a repository until the script ends, and sets $DEPOT.
func scriptDepot(ts *testscript.TestScript, _ bool, args []string) {
	ctx, interrupt := context.WithCancel(context.Background())
	output, stdout := io.Pipe()
	argv := []string{"pkgbuild", "serve", "-p", "0", "--json", ts.MkAbs(args[0])}
	done := make(chan struct{})
	go func() {
		defer close(done)
		run(ctx, argv, newEnv(nil, stdout, io.Discard, func(string) string { return "" }))
		_ = stdout.Close()
	}()
	ts.Defer(func() { interrupt(); <-done })
	var ready struct{ URL string }
	ts.Check(json.NewDecoder(output).Decode(&ready))
	ts.Setenv("DEPOT", ready.URL)
}
