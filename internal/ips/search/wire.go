package search

import (
	"fmt"
	"strconv"
	"strings"

	"pkgbuild/manifest"
)

// Banner is the first line of a depot's answer to search/1.
const Banner = "Return from search v1"

// Request is a query as it travels to a depot.
type Request struct {
	Options
	Text  string
	Start int // how many hits to skip
	Limit int // how many to return; negative for all
}

// ParseRequest parses CASE_TYPE_COUNT_START_TEXT. It does not look into the text.
func ParseRequest(s string) (Request, error) {
	bad := fmt.Errorf("%.80q is not of the form False_2_None_None_QUERY", s)
	parts := strings.SplitN(s, "_", 5)
	if len(parts) < 5 || parts[0] != "True" && parts[0] != "False" || parts[1] != "1" && parts[1] != "2" {
		return Request{}, bad
	}
	r := Request{Options: Options{CaseSensitive: parts[0] == "True", Packages: parts[1] == "1"}, Text: parts[4], Limit: -1}
	for i, field := range []*int{&r.Limit, &r.Start} {
		if parts[2+i] == "None" {
			continue
		}
		var err error
		*field, err = strconv.Atoi(parts[2+i])
		if err != nil || *field < 0 {
			return Request{}, bad
		}
	}
	return r, nil
}

// Format returns the hit as a line, without a newline, of the answer to the numbered query.
func (h Hit) Format(query int) string {
	h.FMRI.Publisher = ""
	if h.Action == nil {
		return fmt.Sprintf("%d 1 %s", query, h.FMRI)
	}
	return fmt.Sprintf("%d 2 %s %s %s", query, h.FMRI, strings.ReplaceAll(manifest.Escape(h.Match), "%2F", "/"), h.Line)
}
