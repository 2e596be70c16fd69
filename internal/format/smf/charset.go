package smf

import (
	"errors"
	"io"
	"strings"

	"golang.org/x/text/encoding/charmap"
)

// asciiFamilies start the names of further encodings in which markup is ASCII, as SMF's names
// always are. Their tables are large and slow to set up, and would only serve to spell descriptions.
const asciiFamilies = "ascii usascii ansix3 iso646 latin csiso isoir euc shiftjis sjis mskanji gb big5 ksc tis " +
	"31j 367 819 932 936 949 950"

// decodeCharset returns a reader of UTF-8, given the encoding that an XML document declares.
func decodeCharset(name string, r io.Reader) (io.Reader, error) {
	key := charsetKey(name)
	if key == "utf8" {
		return r, nil
	}
	for _, encoding := range charmap.All {
		if table, ok := encoding.(*charmap.Charmap); ok && charsetKey(table.String()) == key {
			return table.NewDecoder().Reader(r), nil
		}
	}
	for family := range strings.FieldsSeq(asciiFamilies) {
		if strings.HasPrefix(key, family) {
			return charmap.ISO8859_1.NewDecoder().Reader(r), nil
		}
	}
	return nil, errors.New("unknown encoding; save it as UTF-8")
}

// charsetKey makes one of the spellings of a name, such as cp1252, windows-1252 and "Windows 1252".
func charsetKey(name string) string {
	name, _, _ = strings.Cut(strings.ToLower(name), ":") // as in ISO_8859-1:1987
	name = strings.NewReplacer("-", "", "_", "", " ", "").Replace(name)
	for _, prefix := range []string{"windows", "ibm", "codepage", "cp"} {
		name = strings.TrimPrefix(name, prefix)
	}
	return strings.TrimLeft(name, "0")
}
