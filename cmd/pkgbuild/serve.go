package main

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"net"
	"strconv"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"pkgbuild/diag"
	"pkgbuild/internal/base/location"
	"pkgbuild/internal/serve/depot"
)

type serveFlags struct {
	location, address               string
	port, timeout, threads          int
	writable, readOnly, mirror      bool
	disabled, properties            []string
	refresh, rebuild, exitReady     bool
	tokenFile, clientCA             string
	anyone, reindex                 bool
	certFile, keyFile               string
	accessLog, errorLog, proxy, cfg string
	maxUpload                       int64
	json                            bool
}

func newServeCmd(e *env) *cobra.Command {
	var f serveFlags
	cmd := &cobra.Command{
		Use:   "serve [REPO | ARCHIVE.p5p]",
		Short: "Serve a repository or an archive over HTTP (pkg.depotd)",
		Long: `Serve packages to pkg and the other clients, with pages for people, until interrupted.
What other processes publish shows at once.

It listens on 127.0.0.1 and is read-only unless told otherwise. Called as pkg.depotd it listens on
port 80 of every address and is writable unless --readonly. Under either name, publishing from
another host needs --token-file, --client-ca or --anyone-may-publish.`,
		Example: `  pkgbuild serve out/repo
  pkgbuild serve hello.p5p -a 0.0.0.0 -p 8080
  pkgbuild serve /srv/repo --writable -a 0.0.0.0 --token-file token --ssl-cert-file cert.pem --ssl-key-file key.pem`,
		RunE: func(c *cobra.Command, args []string) error {
			if err := f.complete(c, e, args); err != nil {
				return asUsage(err)
			}
			return f.run(c.Context(), e)
		},
	}
	flags := cmd.Flags()
	flags.SetInterspersed(!e.classic)
	flags.StringVarP(&f.location, "directory", "d", "", "serve `REPO` (default $PKG_REPO)")
	flags.StringVarP(&f.address, "address", "a", "", "listen on `ADDRESS` (default 127.0.0.1)")
	flags.IntVarP(&f.port, "port", "p", 10000, "listen on `PORT`; 0 picks a free one")
	flags.BoolVarP(&f.writable, "writable", "w", false, "take packages, and create the repository if it is absent")
	flags.BoolVar(&f.readOnly, "readonly", false, "take no packages")
	flags.BoolVar(&f.mirror, "mirror", false, "serve payloads only")
	flags.StringSliceVar(&f.disabled, "disable-ops", nil, "leave out the operations in `LIST`, each NAME or NAME/VERSION")
	flags.StringVar(&f.tokenFile, "token-file", "", "publishing needs the token in `FILE` (default $PKGBUILD_DEPOT_TOKEN)")
	flags.StringVar(&f.clientCA, "client-ca", "", "publishing needs a client certificate issued by one in `FILE`")
	flags.BoolVar(&f.anyone, "anyone-may-publish", false, "let every host publish, without any check")
	flags.StringVar(&f.certFile, "ssl-cert-file", "", "serve HTTPS with the certificate in `FILE`")
	flags.StringVar(&f.keyFile, "ssl-key-file", "", "the unencrypted key of that certificate, a PEM `FILE`")
	flags.StringArrayVar(&f.properties, "set-property", nil, "set `SECTION.NAME=VALUE` in the repository")
	flags.BoolVar(&f.refresh, "add-content", false, "first list the stored packages that the catalog lacks")
	flags.BoolVar(&f.rebuild, "rebuild", false, "first make the catalog again")
	flags.BoolVar(&f.exitReady, "exit-ready", false, "do the start-up work, and exit")
	flags.StringVar(&f.accessLog, "log-access", "", "log requests to `DEST`: stdout, stderr, none or a file (default stdout on a terminal)")
	flags.StringVar(&f.errorLog, "log-errors", "stderr", "log errors to `DEST`")
	flags.StringVar(&f.proxy, "proxy-base", "", "the `URL` at which a reverse proxy shows this depot")
	flags.IntVarP(&f.timeout, "timeout", "t", int(depot.DefaultTimeout.Seconds()), "drop a connection that stalls for `SECONDS`")
	flags.Int64Var(&f.maxUpload, "max-upload", depot.DefaultMaxUpload>>20, "refuse an upload larger than `MIB`")
	flags.StringVar(&f.cfg, "cfg", "", "take defaults from the [pkg] section of `FILE`")
	flags.BoolVar(&f.json, "json", false, "print the URL as JSON once listening")
	f.addHiddenFlags(flags)
	return cmd
}

// addHiddenFlags adds the flags of pkg.depotd that are for things which need no setting here.
func (f *serveFlags) addHiddenFlags(flags *pflag.FlagSet) {
	hidden := pflag.NewFlagSet("", pflag.ContinueOnError)
	hidden.IntVarP(&f.threads, "threads", "s", 1, "")
	hidden.BoolVar(&f.reindex, "refresh-index", false, "") // There is no index to refresh, so it only exits.
	for _, name := range []string{"cfg-file", "content-root", "debug", "sort-file-max-size", "ssl-dialog", "writable-root"} {
		hidden.String(name, "", "")
	}
	hidden.VisitAll(func(flag *pflag.Flag) { flag.Hidden = true })
	flags.AddFlagSet(hidden)
}

// takeOperands reads what is left of the command line once the flags are parsed. Under the classic
// name that is all from the first word that is no flag.
func (f *serveFlags) takeOperands(flags *pflag.FlagSet, e *env, args []string) error {
	if len(args) == 0 {
		return nil
	}
	if e.classic && f.location != "" {
		e.console.Report(diag.List{diag.Warningf(diag.Position{}, "%q is not a flag, so it and all after it are ignored", args[0])})
		return nil
	}
	if e.classic {
		flags.SetInterspersed(true)
		if err := flags.Parse(args); err != nil {
			return err
		}
		args = flags.Args()
	}
	if f.location != "" {
		return usagef("unexpected operand %q: -d names the repository already", args[0])
	}
	if len(args) > 1 {
		return usagef("unexpected operand %q: a depot serves one repository or archive", args[1])
	}
	return flags.Set("directory", args[0])
}

// complete fills in the defaults, which depend on the program's name, and checks the flags.
func (f *serveFlags) complete(c *cobra.Command, e *env, args []string) error {
	if err := f.takeOperands(c.Flags(), e, args); err != nil {
		return err
	}
	if c.Flags().Changed("cfg-file") {
		e.console.Report(diag.List{diag.Warningf(diag.Position{}, "--cfg-file is not read").Hintf("Put the settings in the repository, with pkgbuild repo set.")})
	}
	if err := readServeConfig(f.cfg, c.Flags()); err != nil {
		return exit(exitFailure, err)
	}
	f.location = cmp.Or(f.location, e.getenv("PKG_REPO"))
	for _, file := range []*string{&f.certFile, &f.keyFile} {
		if *file == "none" { // as SMF spells an unset property
			*file = ""
		}
	}
	restricted := f.readOnly || f.mirror
	switch {
	case f.location == "":
		return usagef("name the repository or archive to serve")
	case f.port < 0 || f.port > 65535:
		return usagef("the port must be from 0 to 65535")
	case min(int64(f.timeout), int64(f.threads), f.maxUpload) < 1 || max(int64(f.timeout), f.maxUpload) > math.MaxInt32:
		return usagef("--timeout, --threads and --max-upload must be from 1 to %d", math.MaxInt32)
	case f.refresh && f.rebuild:
		return usagef("--add-content and --rebuild do not go together")
	case restricted && (f.writable || f.refresh || f.rebuild):
		return usagef("--readonly and --mirror do not go with --writable, --add-content or --rebuild")
	case f.reindex && (f.rebuild || f.mirror || f.readOnly && !c.Flags().Changed("writable-root")):
		return usagef("--refresh-index does not go with --rebuild or --mirror, nor with --readonly unless there is a --writable-root")
	case (f.certFile == "") != (f.keyFile == ""):
		return usagef("--ssl-cert-file and --ssl-key-file go together")
	case f.clientCA != "" && f.certFile == "":
		return usagef("--client-ca needs --ssl-cert-file and --ssl-key-file")
	case f.anyone && (f.tokenFile != "" || f.clientCA != ""):
		return usagef("--anyone-may-publish would make --token-file and --client-ca pointless")
	}
	if e.classic {
		f.writable = !restricted
		f.address = cmp.Or(f.address, "0.0.0.0")
		if !c.Flags().Changed("port") {
			f.port = 80
			if f.certFile != "" {
				f.port = 443
			}
		}
	}
	f.address = cmp.Or(f.address, "127.0.0.1")
	if !f.writable && (f.anyone || f.tokenFile != "" || f.clientCA != "") {
		return usagef("--token-file, --client-ca and --anyone-may-publish are about publishing, which needs --writable")
	}
	return nil
}

func (f *serveFlags) run(ctx context.Context, e *env) error {
	opts, err := f.options(e)
	if err != nil {
		return err
	}
	closeLogs, err := f.openLogs(e, &opts)
	defer closeLogs()
	if err != nil {
		return err
	}
	loc, err := location.Parse(f.location)
	if err != nil {
		return err
	}
	skipped, err := depot.Prepare(ctx, loc, depot.Preparation{Create: f.writable, Properties: opts.Properties, Refresh: f.refresh, Rebuild: f.rebuild})
	e.console.Report(skipped)
	if err != nil || f.exitReady || f.reindex {
		return err
	}
	server, err := depot.New(loc, opts)
	if err != nil {
		return err
	}
	listener, err := new(net.ListenConfig).Listen(ctx, "tcp", net.JoinHostPort(f.address, strconv.Itoa(f.port)))
	if err != nil {
		return diag.Errorf(diag.Position{}, "%v", err).Hintf("Choose another port with -p, or another address with -a.")
	}
	f.announce(e, listener.Addr().(*net.TCPAddr), opts)
	return server.Serve(ctx, listener)
}

func (f *serveFlags) announce(e *env, bound *net.TCPAddr, opts depot.Options) {
	scheme := "http"
	if opts.TLS != nil {
		scheme = "https"
	}
	url := scheme + "://" + net.JoinHostPort(f.address, strconv.Itoa(bound.Port)) + "/"
	var who string
	switch {
	case f.mirror:
		who = "payloads only"
	case !f.writable:
		who = "read-only"
	case f.anyone:
		who = "anyone may publish"
	case opts.Token != "" || f.clientCA != "":
		who = "publishing needs credentials"
	default:
		who = "only this host may publish"
	}
	fmt.Fprintf(e.stderr, "Serving %s at %s (%s)\n", f.location, url, who)
	if f.json {
		_ = printJSON(e, map[string]string{"url": url}) // serving matters more than the note
	}
}
