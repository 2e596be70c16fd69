# A cross-built service. `go generate` in this folder stages its program in proto/.
project {
  publisher = "example.com"
}

variable "version" {
  type    = string
  default = "1.4.2"
}

package "network/hello" {
  version = var.version
  summary = "Greets the network"
  proto   = "proto"

  file "etc/hello.conf" {
    source   = "hello.conf"
    preserve = "renamenew" # an update keeps the administrator's edits
  }

  link "usr/bin/hello" {
    target = "../../opt/hello/bin/hello"
  }

  license "hello" {
    source = "LICENSE"
  }

  # This gives the package an SMF manifest and an account. An update restarts the service.
  service "svc:/network/hello" {
    exec    = ["/opt/hello/bin/hello"]
    user    = "hello"
    enabled = true
  }
}
