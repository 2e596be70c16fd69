package "acme/service/mail" { summary = "Sends mail" }
