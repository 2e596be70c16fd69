package "acme/service/billing" { summary = "Writes invoices" }
