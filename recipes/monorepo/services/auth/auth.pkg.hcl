package "acme/service/auth" { summary = "Signs users in" }
