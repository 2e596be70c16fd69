package pages

import (
	"crypto/sha256"
	"encoding/base64"
	"fmt"
	"html/template"
	"net/url"
)

// notFoundPage holds its style and script, because a web server shows an export's one 404.html at any
// depth, from where no relative link is sure to lead to them.
type notFoundPage struct {
	frame
	Policy  string
	Style   template.CSS
	Script  template.JS // looks for the top of the site, if Root is only a guess
	Package fact        // the newest version, if the address is that of one that is gone
}

// NotFound returns the page to show at a path that has none. The path is as the browser sent it.
func (s *Site) NotFound(name string) (Page, error) {
	page := notFoundPage{frame: s.frameOf(name)}
	page.Title = "Not found"
	style, err := files.ReadFile(assetDir + "site.css")
	if err != nil {
		return Page{}, err
	}
	script, err := files.ReadFile("templates/notfound.js")
	if err != nil {
		return Page{}, err
	}
	page.Style = template.CSS(style)
	page.Policy = fmt.Sprintf("default-src 'self'; img-src data:; base-uri 'none'; style-src %s; script-src %s", policyHash(style), policyHash(script))
	switch {
	case s.Static && s.Origin != "":
		page.Root = page.Origin
	case s.Static:
		page.Root = "/"
		page.Script = template.JS(script)
	}
	unescaped, _ := url.PathUnescape(name)
	if versions := s.versionsAt(unescaped); len(versions) > 0 {
		page.Package = fact{Value: versions[0].FMRI.Name, Link: page.link(latestPath(versions[0].FMRI))}
	}
	return render("notfound.html", page)
}

// policyHash names an inline style or script in a Content-Security-Policy.
func policyHash(text []byte) string {
	sum := sha256.Sum256(text)
	return "'sha256-" + base64.StdEncoding.EncodeToString(sum[:]) + "'"
}
