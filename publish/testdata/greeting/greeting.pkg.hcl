project { publisher = "example.com" }

variable "version" { type = string }

package "greeting" {
  version = var.version
  summary = "A greeting"

  file "opt/greeting/hello.txt" { content = "Hello\n" }
}
