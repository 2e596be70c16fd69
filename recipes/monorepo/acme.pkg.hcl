# Ten packages for two architectures. Run ./stage first, and then build here or in any folder below.
project {
  publisher = "acme"
  recipes   = ["library", "services/*", "tools"]
}

variable "version" { default = "v3.0.0" }

defaults {
  version       = ips_version(var.version)
  human_version = var.version

  variant "arch" {
    protos = { for arch in ["i386", "aarch64"] : arch => "proto/${arch}/${basename(self.name)}" }
  }

  license "MIT" { source = "LICENSE" }

  file "readme" {
    path       = "opt/acme/share/doc/${basename(self.name)}/README"
    content    = "${self.summary}, version ${var.version}.\n"
    attributes = { "facet.doc" = true }
  }

  # These are installed only after `pkg change-facet debug.acme=true`.
  transform {
    paths = "opt/acme/lib/debug/**"
    set   = { "facet.debug.acme" = true }
  }
}

defaults {
  packages = "acme/service/*"

  service "daemon" {
    fmri        = "application/acme/${basename(self.name)}"
    exec        = ["/opt/acme/bin/${basename(self.name)}"]
    user        = "acme"
    directories = "var/opt/acme/${basename(self.name)}"
  }
}

incorporation "acme/incorporation" {
  summary  = "Keeps the Acme packages in step"
  required = true
}

archive "acme" { path = "out/acme.p5p" }
