//go:build browser

package pages_test

import (
	"context"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/chromedp/chromedp"
)

// patience is how long anything may take on a loaded machine.
const patience = time.Minute

// browser is a tab of a headless Chromium, which can reach only this machine.
type browser struct {
	t   *testing.T
	ctx context.Context
}

// newBrowser fails the test for an exception on a page, and for whatever its security policy refuses.
func newBrowser(t *testing.T) browser {
	t.Helper()
	options := append(chromedp.DefaultExecAllocatorOptions[:],
		chromedp.DisableGPU, chromedp.Flag("disable-component-update", true), chromedp.Flag("disable-quic", true),
		chromedp.Flag("no-proxy-server", true), chromedp.Flag("host-resolver-rules", "MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"))
	if os.Geteuid() == 0 {
		options = append(options, chromedp.NoSandbox)
	}
	ctx, stopBrowser := chromedp.NewExecAllocator(context.Background(), options...)
	ctx, closeTab := chromedp.NewContext(ctx)
	messages := chromedp.Console(ctx)
	done := make(chan struct{})
	go func() {
		defer close(done)
		for m, err := range messages {
			if err == nil && (m.IsException() || m.Source == "security") {
				t.Errorf("in the browser: %s", m)
			}
		}
	}()
	t.Cleanup(func() {
		closeTab()
		stopBrowser()
		<-done
	})
	b := browser{t, ctx}
	b.do(chromedp.EmulateViewport(1000, 700))
	return b
}

func (b browser) do(steps ...chromedp.Action[chromedp.Void]) {
	b.t.Helper()
	ctx, cancel := context.WithTimeout(b.ctx, patience)
	defer cancel()
	must(b.t, chromedp.Do(ctx, steps...))
}

func (b browser) open(address string) {
	b.t.Helper()
	b.do(chromedp.Navigate(address))
	b.await(`document.readyState === "complete" && !document.querySelector("[aria-busy=true]")`)
}

func evaluate[T any](b browser, expression string) T {
	b.t.Helper()
	value, err := chromedp.Run(b.ctx, chromedp.Evaluate[T](expression))
	must(b.t, err)
	return value
}

// await waits until an expression is true. An error only means that the page is being replaced.
func (b browser) await(expression string) {
	b.t.Helper()
	for start := time.Now(); time.Since(start) < patience; time.Sleep(20 * time.Millisecond) {
		if holds, _ := chromedp.Run(b.ctx, chromedp.Evaluate[bool]("Boolean("+expression+")")); holds {
			return
		}
	}
	b.t.Fatalf("never true: %s\nat %s", expression, evaluate[string](b, `location + "\n" + document.body.innerText`))
}

func (b browser) awaitText(text string) {
	b.t.Helper()
	b.await(fmt.Sprintf(`document.readyState === "complete" && document.body.innerText.includes(%q)`, text))
}

func (b browser) click(selector string) {
	b.t.Helper()
	b.await(fmt.Sprintf("document.querySelector(%q)?.checkVisibility()", selector))
	evaluate[bool](b, fmt.Sprintf("document.querySelector(%q).click(), true", selector))
}

// screenshot saves the page in the folder that PKGBUILD_TEST_SCREENSHOTS names, if it names one.
func (b browser) screenshot(name string) {
	b.t.Helper()
	dir := os.Getenv("PKGBUILD_TEST_SCREENSHOTS")
	if dir == "" {
		return
	}
	image, err := chromedp.Run(b.ctx, chromedp.FullScreenshot(100))
	must(b.t, err)
	must(b.t, os.WriteFile(filepath.Join(dir, strings.ReplaceAll(b.t.Name(), "/", "-")+"-"+name+".png"), image, 0o644))
}

// startNginx serves some location blocks on loopback, and returns the address without a final slash.
func startNginx(t *testing.T, locations string) string {
	t.Helper()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	must(t, listener.Close()) // it has served to find a free port

	dir := t.TempDir()
	config := fmt.Sprintf(`daemon off; master_process off; pid nginx.pid; error_log stderr error;
events {}
http {
	types { text/html html; text/css css; text/javascript js; application/json json; }
	access_log off; log_not_found off;
	client_body_temp_path tmp; proxy_temp_path tmp; fastcgi_temp_path tmp; uwsgi_temp_path tmp; scgi_temp_path tmp;
	server { listen %s; %s }
}`, listener.Addr(), locations)
	must(t, os.WriteFile(filepath.Join(dir, "nginx.conf"), []byte(config), 0o644))
	nginx := exec.CommandContext(t.Context(), "nginx", "-p", dir, "-c", "nginx.conf", "-e", "stderr")
	nginx.Stderr = t.Output()
	must(t, nginx.Start())
	t.Cleanup(func() { _ = nginx.Wait() })
	// Nginx writes this file once it has the port.
	for start := time.Now(); time.Since(start) < patience; time.Sleep(10 * time.Millisecond) {
		if _, err := os.Stat(filepath.Join(dir, "nginx.pid")); err == nil {
			return "http://" + listener.Addr().String()
		}
	}
	t.Fatal("nginx did not start")
	return ""
}
