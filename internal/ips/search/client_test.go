package search

import (
	"fmt"
	"net/url"
	"strconv"
	"strings"

	"pkgbuild/diag"
	"pkgbuild/manifest"
)

// The client's side of the wire format.

// text is the inverse of [ParseRequest].
func (r Request) text() string {
	sensitive := "False"
	kind := "2"
	limit := "None"
	start := "None"
	if r.CaseSensitive {
		sensitive = "True"
	}
	if r.Packages {
		kind = "1"
	}
	if r.Limit >= 0 {
		limit = strconv.Itoa(r.Limit)
	}
	if r.Start > 0 {
		start = strconv.Itoa(r.Start)
	}
	return strings.Join([]string{sensitive, kind, limit, start, r.Text}, "_")
}

// parseHit is the inverse of [Hit.Format] for a lone query. The FMRI has no publisher.
func parseHit(line string) (h Hit, err error) {
	parts := strings.SplitN(line, " ", 5)
	if isPackage, isAction := len(parts) == 3 && parts[1] == "1", len(parts) == 5 && parts[1] == "2"; !isPackage && !isAction {
		return Hit{}, fmt.Errorf("%.80q is not a search result", line)
	}
	h.FMRI, err = manifest.ParseFMRI(parts[2])
	if err != nil || len(parts) == 3 {
		return h, err
	}
	h.Match, err = url.PathUnescape(parts[3])
	if err != nil {
		return Hit{}, err
	}
	h.Line = parts[4]
	h.Action, err = manifest.ParseAction(h.Line, diag.Position{})
	return h, err
}
