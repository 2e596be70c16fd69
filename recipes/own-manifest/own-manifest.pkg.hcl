# For what a service block cannot say, deliver a manifest of your own: here, one that inetd starts
# for each connection. The build checks it as the system would.
project {
  publisher = "example.com"
}

package "network/greeter" {
  version = "1.0"
  summary = "Greets each caller with the time"

  file "opt/greeter/bin/greeter" {
    content = "#!/sbin/sh\necho \"Hello. It is $(date).\"\n"
    mode    = "0555"
  }

  file "lib/svc/manifest/network/greeter.xml" {
    source = "greeter.xml"
  }

  # Without exec, the block only restarts the service when an update changes a file.
  service "svc:/network/greeter" {}
}
