// Pkgbuild builds IPS packages from recipes, and stands in for the classic pkg5 tools.
package main

import (
	"context"
	"os"
	"os/signal"
	"syscall"

	_ "pkgbuild/cmd/pkgbuild/internal/hugepages" // for its effect on the heap
)

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	context.AfterFunc(ctx, stop) // a second signal ends the process at once
	os.Exit(run(ctx, os.Args, newEnv(os.Stdin, os.Stdout, os.Stderr, os.Getenv)))
}
