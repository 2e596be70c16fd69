// Package smf reads, judges and writes the manifests of the Service Management Facility.
//
// [Parse] reads the XML. [Document.Faults] says why svccfg would not import it, and [Document.Services]
// what svc.startd would make of it. A [Definition] writes one. The rules are those of usr/src/cmd/svc
// in illumos: the DTD, svccfg, svc.startd and the script manifest-import.
package smf
