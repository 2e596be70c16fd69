package bundle

import "strings"

// EditorGlob returns a glob for the kind of backup, swap or lock file that a name is, or "" if it is none.
// They are those of Vim, Emacs, nano, Kate, gedit and JetBrains.
func EditorGlob(base string) string {
	hidden := strings.HasPrefix(base, ".")
	switch {
	case strings.HasSuffix(base, "~") && len(base) > 1:
		return "*~"
	case strings.HasPrefix(base, ".#"):
		return ".#*"
	case strings.HasPrefix(base, "#") && strings.HasSuffix(base, "#") && len(base) > 2:
		return "#*#"
	case hidden && len(base) > 4 && base[len(base)-4:len(base)-1] == ".sw" && strings.ContainsAny(base[len(base)-1:], "mnopx"):
		return ".*.sw[mnopx]"
	case hidden && strings.HasSuffix(base, ".kate-swp"):
		return ".*.kate-swp"
	case strings.HasPrefix(base, ".goutputstream-"):
		return ".goutputstream-*"
	case strings.HasSuffix(base, "___jb_tmp___") || strings.HasSuffix(base, "___jb_old___"):
		return "*___jb_*___"
	}
	return ""
}
