package pages

import (
	"cmp"
	"encoding/xml"
	"slices"
	"time"

	"pkgbuild/internal/store/protocol"
	"pkgbuild/repo"
)

const feedLength = 100

// feed is an Atom document, as RFC 4287 defines it.
type feed struct {
	XMLName   xml.Name    `xml:"http://www.w3.org/2005/Atom feed"`
	ID        string      `xml:"id"`
	Title     string      `xml:"title"`
	Updated   time.Time   `xml:"updated"`
	Generator string      `xml:"generator"`
	Links     []feedLink  `xml:"link"`
	Entries   []feedEntry `xml:"entry"`
}

type feedLink struct {
	Rel  string `xml:"rel,attr"`
	Href string `xml:"href,attr"`
}

type feedEntry struct {
	ID      string    `xml:"id"`
	Title   string    `xml:"title"`
	Updated time.Time `xml:"updated"`
	Author  string    `xml:"author>name"`
	Link    feedLink  `xml:"link"`
	Summary string    `xml:"summary,omitempty"`
}

// recent returns the last versions to be published, by one publisher or by all, the latest first.
func (x *Index) recent(publisher string, limit int) []repo.Entry {
	var entries []repo.Entry
	for _, e := range x.byTime() {
		if len(entries) == limit {
			break
		}
		if publisher == "" || publisher == e.FMRI.Publisher {
			entries = append(entries, *e)
		}
	}
	return entries
}

func (x *Index) sortByTime() []*repo.Entry {
	entries := make([]*repo.Entry, len(x.Entries))
	for i := range x.Entries {
		entries[i] = &x.Entries[i]
	}
	slices.SortStableFunc(entries, func(a, b *repo.Entry) int {
		return cmp.Compare(b.FMRI.Version.Timestamp(), a.FMRI.Version.Timestamp())
	})
	return entries
}

func (s *Site) renderFeed(f frame) (Page, error) {
	f.Root = cmp.Or(f.Origin, f.Root) // some readers follow only whole addresses
	doc := feed{Title: "New packages", Updated: time.Unix(0, 0).UTC(), Generator: "pkgbuild"}
	// An id must outlast a move to another address, so it is made of the publisher's name.
	doc.ID = "pkg://" + s.Index.Default + "/#all-publishers"
	dir := ""
	if f.Publisher != "" {
		doc.ID = "pkg://" + f.Publisher + "/"
		doc.Title += " of " + f.Publisher
		dir = f.Publisher + "/"
	}
	doc.Links = []feedLink{{"self", f.link(dir + FeedName)}, {"alternate", f.link(dir + protocol.Index)}}
	for _, e := range s.Index.recent(f.Publisher, feedLength) {
		about := summarize(e)
		entry := feedEntry{
			ID: e.FMRI.String(), Title: about.Name + " " + about.Version, Updated: e.FMRI.Version.Time(),
			Author: about.Publisher, Link: feedLink{"alternate", f.link(versionPath(e.FMRI))}, Summary: about.Summary,
		}
		if about.State != "" {
			entry.Title += " (" + about.State + ")"
		}
		doc.Entries = append(doc.Entries, entry)
	}
	if len(doc.Entries) > 0 {
		doc.Updated = doc.Entries[0].Updated
	}
	text, err := xml.MarshalIndent(doc, "", "  ")
	return newPage(FeedName, slices.Concat([]byte(xml.Header), text, []byte("\n"))), err
}
