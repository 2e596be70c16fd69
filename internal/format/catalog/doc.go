// Package catalog reads and writes version-1 catalogs: catalog.attrs, the parts and the update logs.
//
// It works on bytes and touches no disk or network. What it reads has had its signatures checked;
// what it writes is signed, and depends only on the packages and times given. A change decodes only
// the package names that it touches, and keeps whatever else another tool put in the files.
package catalog
