# pkgbuild's own packages. scripts/release stages the tree and builds them.
project {
  publisher = "pkgbuild"
}

variable "version" {
  type = string
}

variable "proto" {
  type        = string
  description = "The staged tree, with the program, its man pages and its completions"
}

package "developer/pkgbuild" {
  version       = ips_version(var.version)
  human_version = var.version
  summary       = "Builds IPS packages from recipes"
  proto         = var.proto

  link "usr/bin/pkgbuild" {
    target = "../../opt/pkgbuild/bin/pkgbuild"
  }

  transform {
    paths = ["opt/pkgbuild/share/man/**"]
    set   = { "facet.doc.man" = "true" }
  }
}

# The links have a folder of their own, so the system's tools stay as they are. A build that wants
# these puts the folder first on its PATH. There is no pkg among them, because the build still needs
# the system's.
package "developer/pkgbuild/classic" {
  version = ips_version(var.version)
  summary = "pkgbuild under the names of the classic IPS tools"

  dynamic "link" {
    for_each = [
      "pkg.depotd", "pkgdepend", "pkgdiff", "pkgfmt", "pkglint",
      "pkgmerge", "pkgmogrify", "pkgrecv", "pkgrepo", "pkgsend", "pkgsign",
    ]
    labels = ["opt/pkgbuild/classic/${link.value}"]
    content {
      target = "../bin/pkgbuild"
    }
  }

  depend "require" {
    fmri = "developer/pkgbuild@${ips_version(var.version)}"
  }
}
