version: "2"
run:
  timeout: 15m
  allow-parallel-runners: true
  build-tags: [browser]
linters:
  default: standard
  enable:
    - bodyclose
    - copyloopvar
    - depguard
    - errorlint
    - funlen
    - gocognit
    - misspell
    - nilerr
    - nolintlint
    - revive
    - unconvert
    - unparam
    - usestdlibvars
  settings:
    depguard: # the layers of docs/reference/architecture.md: each may import only itself and those below it
      rules:
        engines:
          files: ["${base-path}/publish/**", "${base-path}/internal/tool/**", "!$test"]
          list-mode: lax
          deny: &upward [{pkg: pkgbuild/, desc: "a layer imports only the layers below it"}]
          allow: [pkgbuild/publish, pkgbuild/internal/tool, pkgbuild/install, pkgbuild/internal/build,
            pkgbuild/internal/image, pkgbuild/internal/serve, pkgbuild/internal/store, pkgbuild/internal/ips,
            pkgbuild/lang, pkgbuild/mogrify, pkgbuild/depend, pkgbuild/repo, pkgbuild/archive, pkgbuild/internal/format,
            pkgbuild/manifest, pkgbuild/internal/base, pkgbuild/diag]
        install:
          files: ["${base-path}/install/**", "!$test"]
          list-mode: lax
          deny: *upward
          allow: [pkgbuild/install, pkgbuild/internal/build, pkgbuild/internal/image, pkgbuild/internal/serve,
            pkgbuild/internal/store, pkgbuild/internal/ips, pkgbuild/lang, pkgbuild/mogrify, pkgbuild/depend,
            pkgbuild/repo, pkgbuild/archive, pkgbuild/internal/format, pkgbuild/manifest, pkgbuild/internal/base,
            pkgbuild/diag]
        build:
          files: ["${base-path}/internal/build/**", "!$test"]
          list-mode: lax
          deny: *upward
          allow: [pkgbuild/internal/build, pkgbuild/internal/store, pkgbuild/internal/ips, pkgbuild/lang,
            pkgbuild/mogrify, pkgbuild/depend, pkgbuild/repo, pkgbuild/archive, pkgbuild/internal/format,
            pkgbuild/manifest, pkgbuild/internal/base, pkgbuild/diag]
        image:
          files: ["${base-path}/internal/image/**", "!$test"]
          list-mode: lax
          deny: *upward
          allow: [pkgbuild/internal/image, pkgbuild/internal/store, pkgbuild/internal/ips, pkgbuild/lang,
            pkgbuild/mogrify, pkgbuild/depend, pkgbuild/repo, pkgbuild/archive, pkgbuild/internal/format,
            pkgbuild/manifest, pkgbuild/internal/base, pkgbuild/diag]
        serve:
          files: ["${base-path}/internal/serve/**", "!$test"]
          list-mode: lax
          deny: *upward
          allow: [pkgbuild/internal/serve, pkgbuild/internal/store, pkgbuild/internal/ips, pkgbuild/lang,
            pkgbuild/mogrify, pkgbuild/depend, pkgbuild/repo, pkgbuild/archive, pkgbuild/internal/format,
            pkgbuild/manifest, pkgbuild/internal/base, pkgbuild/diag]
        store:
          files: ["${base-path}/internal/store/**", "!$test"]
          list-mode: lax
          deny: *upward
          allow: [pkgbuild/internal/store, pkgbuild/internal/ips, pkgbuild/lang, pkgbuild/mogrify, pkgbuild/depend,
            pkgbuild/repo, pkgbuild/archive, pkgbuild/internal/format, pkgbuild/manifest, pkgbuild/internal/base,
            pkgbuild/diag]
        ips:
          files: ["${base-path}/internal/ips/**", "!$test"]
          list-mode: lax
          deny: *upward
          allow: [pkgbuild/internal/ips, pkgbuild/lang, pkgbuild/mogrify, pkgbuild/depend, pkgbuild/repo,
            pkgbuild/archive, pkgbuild/internal/format, pkgbuild/manifest, pkgbuild/internal/base, pkgbuild/diag]
        stages:
          files: ["${base-path}/lang/**", "${base-path}/mogrify/**", "${base-path}/depend/**", "${base-path}/repo/**", "${base-path}/archive/**", "!$test"]
          list-mode: lax
          deny: *upward
          allow: [pkgbuild/lang, pkgbuild/mogrify, pkgbuild/depend, pkgbuild/repo, pkgbuild/archive,
            pkgbuild/internal/format, pkgbuild/manifest, pkgbuild/internal/base, pkgbuild/diag]
        format:
          files: ["${base-path}/internal/format/**", "!$test"]
          list-mode: lax
          deny: *upward
          allow: [pkgbuild/internal/format, pkgbuild/manifest, pkgbuild/internal/base, pkgbuild/diag]
        manifest:
          files: ["${base-path}/manifest/**", "!$test"]
          list-mode: lax
          deny: *upward
          allow: [pkgbuild/manifest, pkgbuild/internal/base, pkgbuild/diag]
        base:
          files: ["${base-path}/internal/base/**", "!$test"]
          list-mode: lax
          deny: *upward
          allow: [pkgbuild/internal/base, pkgbuild/diag]
        diag:
          files: ["${base-path}/diag/**", "!$test"]
          list-mode: lax
          deny: *upward
          allow: [pkgbuild/diag]
    errcheck:
      exclude-functions: # closing what was only read, and printing to a stream that is flushed or a terminal
        - (io.Closer).Close
        - (io.ReadCloser).Close
        - (*os.File).Close
        - (*os.Root).Close
        - (pkgbuild/repo.Source).Close
        - (pkgbuild/repo.Target).Close
        - (pkgbuild/repo.Transaction).Abort
        - fmt.Fprint
        - fmt.Fprintf
        - fmt.Fprintln
    funlen:
      lines: 80
      statements: 50
    gocognit:
      min-complexity: 30
    nolintlint:
      require-explanation: true
      require-specific: true
issues:
  max-issues-per-linter: 0
  max-same-issues: 0
formatters:
  enable:
    - gofmt
