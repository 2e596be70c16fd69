package "acme/tool/acmectl" { summary = "Controls the Acme services" }
package "acme/tool/acmestat" { summary = "Reports on the Acme services" }
