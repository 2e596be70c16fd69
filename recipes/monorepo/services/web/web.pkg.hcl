package "acme/service/web" {
  summary = "Serves the site"

  # This refines the block of the defaults.
  service "daemon" { privileges = "net_privaddr" }
}
