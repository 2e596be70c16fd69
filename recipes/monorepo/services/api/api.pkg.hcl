package "acme/service/api" { summary = "The public interface" }
