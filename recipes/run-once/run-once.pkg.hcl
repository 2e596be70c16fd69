# IPS has no install scripts, since a package may be installed into an image that is not running.
# Work that must follow installation is a service that runs once: here, making a secret.
project {
  publisher = "example.com"
}

package "application/vault-setup" {
  version = "1.0"
  summary = "Makes a secret on first start"

  file "lib/svc/method/vault-setup" {
    source = "setup.sh"
    mode   = "0555"
  }

  dir "var/opt/vault" {
    mode = "0700"
  }

  # It runs at installation, or at the next boot, and again when an update changes the script.
  service "svc:/application/vault-setup" {
    exec     = ["/lib/svc/method/vault-setup"]
    mode     = "once"
    enabled  = true
    requires = "svc:/system/filesystem/local:default"
  }
}
