package "acme/library/core" {
  summary = "What the Acme programs share"

  group "acme" {}
  user "acme" { group = "acme" }
}
