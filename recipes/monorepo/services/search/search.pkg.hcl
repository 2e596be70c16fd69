package "acme/service/search" { summary = "Answers queries" }
