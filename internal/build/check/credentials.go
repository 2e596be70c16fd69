package check

import (
	"slices"
	"strings"

	"pkgbuild/diag"
	"pkgbuild/internal/base/wording"
	"pkgbuild/internal/format/smf"
	"pkgbuild/lang"
	"pkgbuild/manifest"
)

// checkCredential looks for the accounts and the privileges of a method.
func (r *run) checkCredential(b *serviceBundle, credential *smf.Element) {
	if credential == nil {
		return
	}
	for _, attr := range credential.Attributes {
		switch {
		case strings.Contains(attr.Value, "$("):
			// The value is a macro, which another check reports.
		case attr.Name == "user":
			r.checkServiceAccount(b, attr, account{manifest.User, attr.Value})
		case attr.Name == "group" || attr.Name == "supp_groups":
			for _, name := range splitList(attr.Value) {
				r.checkServiceAccount(b, attr, account{manifest.Group, name})
			}
		case attr.Name == "privileges" || attr.Name == "limit_privileges":
			r.checkPrivileges(b, attr)
		}
	}
}

func splitList(text string) []string {
	return strings.FieldsFunc(text, func(r rune) bool { return r == ',' || r == ' ' })
}

func isNumberOrDefault(name string) bool {
	return name == ":default" || strings.Trim(name, "0123456789") == ""
}

func (r *run) checkServiceAccount(b *serviceBundle, attr smf.Attribute, wanted account) {
	if isNumberOrDefault(wanted.name) {
		return
	}
	if absent := r.findAbsence(b.pkg, wanted); absent != nil {
		severity := diag.Warning
		if absent.severity == diag.Error {
			severity = r.serviceSeverity()
		}
		r.add(b.at(unknownOwner, severity, attr.Line).foldedBy(wanted.String()).saying(absent.hint,
			"%s runs a method as %s, which neither the platform, the package nor a dependency creates", b.place(attr.Line), wanted))
	}
}

func (r *run) checkPrivileges(b *serviceBundle, attr smf.Attribute) {
	for _, item := range smf.UnknownPrivileges(attr.Value) {
		name := smf.PrivilegeName(strings.TrimSpace(item))
		f := b.at(unknownPrivilege, r.serviceSeverity(), attr.Line).foldedBy(item)
		if b.isGenerated() {
			f.severity = diag.Error
		}
		if r.Platform.Family() == lang.Solaris {
			// It has more privileges than illumos, and policies such as {net_privaddr}:80/tcp.
			if strings.ContainsAny(name, "{}") || !slices.ContainsFunc(smf.Privileges(), func(known string) bool { return isTypo(name, known) }) {
				continue
			}
			f.severity = diag.Warning
		}
		r.add(f.saying(wording.Hint(name, smf.Privileges(), "privileges(7) lists them. Linux's capabilities have other names."),
			"%s has the privilege %.80q, which %s does not know", b.place(attr.Line), item, r.Platform.Name))
	}
}
