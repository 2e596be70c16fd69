# A C program that links OpenSSL, zlib and GCC's runtime. `./stage` cross-compiles it into proto/.
# Each system has those under names of its own, so build for another with --platform helios,
# openindiana or solaris.
project {
  publisher = "example.com"
  platform  = "omnios"
}

package "application/squeeze" {
  version = "1.0"
  summary = "Compresses and hashes its input"
  proto   = "proto"
}
