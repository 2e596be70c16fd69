package main

import (
	"cmp"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"
	"time"

	"github.com/spf13/pflag"
	"gopkg.in/ini.v1"

	"pkgbuild/cmd/pkgbuild/internal/ui"
	"pkgbuild/diag"
	"pkgbuild/internal/base/location"
	"pkgbuild/internal/base/textfile"
	"pkgbuild/internal/serve/depot"
	"pkgbuild/internal/store/protocol"
	"pkgbuild/internal/store/sign"
)

func (f *serveFlags) options(e *env) (opts depot.Options, err error) {
	opts = depot.Options{
		Version: version, Anyone: f.anyone,
		Timeout: time.Duration(f.timeout) * time.Second, MaxUpload: f.maxUpload << 20,
	}
	if f.mirror {
		opts.Mode = depot.Mirror
	} else if f.writable {
		opts.Mode = depot.Writable
	}
	if f.proxy != "" {
		loc, err := location.Parse(f.proxy)
		if err != nil || loc.Kind() != location.Web {
			return opts, usagef("--proxy-base takes a whole URL, such as https://example.com/packages")
		}
		opts.PublicURL = loc.Anonymous().String() // it is shown on every page
	}
	opts.Disabled, err = depot.ParseOperations(f.disabled)
	if err != nil {
		return opts, asUsage(err)
	}
	opts.Properties, err = parseDottedProperties(f.properties)
	if err != nil {
		return opts, err
	}
	opts.Token = strings.TrimSpace(e.getenv(protocol.TokenVariable))
	if f.tokenFile != "" {
		text, err := textfile.Read(f.tokenFile)
		if err != nil {
			return opts, err
		}
		opts.Token = strings.TrimSpace(text)
		if opts.Token == "" || strings.Contains(opts.Token, "\n") {
			return opts, fmt.Errorf("%s must hold the token, on one line", f.tokenFile)
		}
	}
	if f.certFile != "" {
		opts.TLS, err = f.tlsConfig()
	}
	return opts, err
}

func (f *serveFlags) tlsConfig() (*tls.Config, error) {
	pair, err := tls.LoadX509KeyPair(f.certFile, f.keyFile)
	if err != nil {
		return nil, diag.Errorf(diag.Position{}, "cannot use %s and %s: %v", f.certFile, f.keyFile, err).
			Hintf("Both must be PEM, and the key unencrypted; openssl pkey decrypts one.")
	}
	config := &tls.Config{Certificates: []tls.Certificate{pair}}
	if f.clientCA == "" {
		return config, nil
	}
	text, err := sign.ReadFile(f.clientCA)
	if err != nil {
		return nil, err
	}
	config.ClientAuth = tls.VerifyClientCertIfGiven // a client that only reads needs no certificate
	config.ClientCAs = x509.NewCertPool()
	if !config.ClientCAs.AppendCertsFromPEM(text) {
		return nil, fmt.Errorf("%s holds no PEM certificate", f.clientCA)
	}
	return config, nil
}

func (f *serveFlags) openLogs(e *env, opts *depot.Options) (closeAll func(), err error) {
	var files []*os.File
	open := func(destination string) io.Writer {
		switch destination {
		case "", "none":
			return nil
		case "stdout":
			return e.stdout
		case "stderr":
			return e.stderr
		}
		file, failure := os.OpenFile(destination, os.O_WRONLY|os.O_CREATE|os.O_APPEND, 0o644)
		files = append(files, file)
		err = errors.Join(err, failure)
		return file
	}
	if !f.json && ui.IsTerminal(e.stdout) {
		f.accessLog = cmp.Or(f.accessLog, "stdout")
	}
	opts.AccessLog = open(f.accessLog)
	opts.ErrorLog = open(f.errorLog)
	return func() {
		for _, file := range files {
			file.Close()
		}
	}, err
}

// readServeConfig gives the flags that were not set the values in a pkg.depotd configuration file.
func readServeConfig(path string, flags *pflag.FlagSet) error {
	if path == "" {
		return nil
	}
	if strings.HasPrefix(path, "svc:") {
		return diag.Errorf(diag.Position{}, "--cfg cannot read an SMF service").Hintf("Name a file, or pass the properties as flags in the start method.")
	}
	text, err := textfile.Read(path)
	if err != nil {
		return err
	}
	file, err := ini.LoadSources(ini.LoadOptions{IgnoreInlineComment: true}, []byte(text))
	if err != nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	renamed := map[string]string{"inst_root": "directory", "socket_timeout": "timeout"}
	for _, key := range file.Section("pkg").Keys() {
		name := cmp.Or(renamed[key.Name()], strings.ReplaceAll(key.Name(), "_", "-"))
		value := key.Value()
		if name == "disable-ops" {
			value = strings.NewReplacer("[", "", "]", "", "'", "", `"`, "", " ", "").Replace(value)
		}
		if flag := flags.Lookup(name); flag != nil && !flag.Changed && value != "" {
			if err := flags.Set(name, value); err != nil {
				return fmt.Errorf("%s: %s: %w", path, key.Name(), err)
			}
		}
	}
	return nil
}
