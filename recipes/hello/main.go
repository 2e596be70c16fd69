// Hello is the program of the example package: it greets whoever connects.
// Generating builds it for illumos into proto/, packages that as hello.p5p, and verifies the package.
//
//go:generate env GOOS=illumos GOARCH=amd64 CGO_ENABLED=0 go build -trimpath -buildvcs=false -o proto/opt/hello/bin/hello .
//go:generate go run ../../cmd/pkgbuild build --archive hello.p5p --verify
package main

import (
	"fmt"
	"log"
	"net/http"
	"os"
	"strings"
	"time"
)

func main() {
	address, err := os.ReadFile("/etc/hello.conf")
	if err != nil {
		log.Fatal(err)
	}
	server := http.Server{
		Addr:              strings.TrimSpace(string(address)),
		ReadHeaderTimeout: 10 * time.Second,
		Handler:           http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { fmt.Fprintln(w, "Hello from illumos") }),
	}
	log.Fatal(server.ListenAndServe())
}
