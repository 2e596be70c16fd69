package smf

import (
	"bytes"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strings"
	"sync"

	"pkgbuild/internal/base/textfile"
)

// MaxSize bounds a bundle, and what its entities add to it.
const MaxSize = 64 << 20

const (
	maxDepth      = 256
	maxAttributes = 1000      // of one element
	maxNodes      = 1_000_000 // elements and attributes
	maxEntries    = 10_000    // entities, services, instances, methods and needed services together
	maxName       = 1024      // of a service, which the FMRI of each instance repeats
	byteOrderMark = "\xef\xbb\xbf"
)

var errTooManyAttributes = fmt.Errorf("an element has more than %d attributes", maxAttributes)

var (
	encodingPattern  = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`^<\?xml[^>]*\sencoding\s*=\s*["']([^"']*)`) })
	attributePattern = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`([^\s=<>"']+)\s*=\s*(?:"[^"]*"|'[^']*')`) })
)

// IsUTF16 reports whether the start of a file is that of XML in UTF-16.
func IsUTF16(head []byte) bool {
	return bytes.HasPrefix(head, []byte("\xff\xfe<\x00")) || bytes.HasPrefix(head, []byte("\xfe\xff\x00<"))
}

// LooksLikeXML reports whether the start of a file is that of XML, in any encoding.
func LooksLikeXML(head []byte) bool {
	text := bytes.TrimLeft(bytes.TrimPrefix(head, []byte(byteOrderMark)), " \t\r\n")
	return len(text) > 0 && text[0] == '<' || IsUTF16(head)
}

// Parse returns nil for XML that is not a service bundle, and an error for what is not well-formed.
func Parse(data []byte) (*Document, error) {
	text, err := decode(data)
	if err != nil {
		return nil, err
	}
	// The decoder holds all of an element's attributes before they can be counted. This stops a
	// flood of them, and leaves room for comments that are ruled with "=".
	for tag := range strings.SplitSeq(text, "<") {
		if strings.Count(tag, "=") > 100*maxAttributes {
			return nil, errTooManyAttributes
		}
	}
	p := &parser{text: text, decoder: xml.NewDecoder(strings.NewReader(text))}
	p.decoder.CharsetReader = func(_ string, r io.Reader) (io.Reader, error) { return r, nil }
	document, err := p.parse()
	if syntax, ok := errors.AsType[*xml.SyntaxError](err); ok {
		return nil, fmt.Errorf("line %d: %s", syntax.Line, syntax.Msg)
	}
	if err != nil {
		line, _ := p.decoder.InputPos()
		return nil, fmt.Errorf("line %d: %w", line, err)
	}
	return document, nil
}

// decode returns a document in UTF-8, without a byte-order mark.
func decode(data []byte) (string, error) {
	if IsUTF16(data) {
		text, err := textfile.Decode("", data)
		if err != nil {
			return "", errors.New("it is not valid UTF-16")
		}
		return text, nil
	}
	data = bytes.TrimPrefix(data, []byte(byteOrderMark))
	declared := encodingPattern().FindSubmatch(bytes.TrimSpace(data))
	if declared == nil {
		return string(data), nil
	}
	r, err := decodeCharset(string(declared[1]), bytes.NewReader(data))
	if err != nil {
		return "", fmt.Errorf("line 1: %.40q: %w", declared[1], err)
	}
	text, err := io.ReadAll(r)
	return string(text), err
}

type parser struct {
	text     string
	decoder  *xml.Decoder
	document Document
	open     []*Element // around the current token
	nodes    int        // towards maxNodes
	entries  int        // towards maxEntries
}

func (p *parser) parse() (*Document, error) {
	for {
		line, _ := p.decoder.InputPos()
		from := p.decoder.InputOffset()
		token, err := p.decoder.Token()
		switch {
		case errors.Is(err, io.EOF) && p.document.Root != nil:
			return &p.document, nil
		case errors.Is(err, io.EOF):
			return nil, errors.New("there is no service_bundle element")
		case err != nil:
			return nil, err
		}
		switch t := token.(type) {
		case xml.ProcInst:
			if t.Target == "xml" && from > 0 {
				p.refuse(line, "Move it to the very start of the file.", "something comes before the <?xml declaration")
			}
		case xml.Directive:
			err = p.doctype(string(t), line)
		case xml.StartElement:
			if p.document.Root == nil && t.Name.Local != "service_bundle" {
				return nil, nil
			}
			err = p.start(t, p.text[from:p.decoder.InputOffset()], line)
		case xml.EndElement:
			p.open = p.open[:len(p.open)-1]
		case xml.CharData:
			p.content(len(bytes.TrimSpace(t)) > 0, line)
		case xml.Comment:
			p.content(false, line)
		}
		if err != nil {
			return nil, err
		}
	}
}

func (p *parser) refuse(line int, hint, text string) {
	if len(p.document.syntax) < maxFaults {
		p.document.syntax = append(p.document.syntax, Fault{Line: line, Text: text, Hint: hint})
	}
}

func (p *parser) content(isText bool, line int) {
	switch {
	case len(p.open) > 0 && isText:
		p.open[len(p.open)-1].hasText = true
	case len(p.open) > 0:
		p.open[len(p.open)-1].hasBlank = true
	case isText:
		p.refuse(line, "Remove it, or make it a <!-- comment -->.", "there is text outside the service_bundle")
	}
}

// doctype notes the DTD, and the plain entities that the bundle declares for itself.
func (p *parser) doctype(text string, line int) error {
	head, subset, _ := strings.Cut(text, "[")
	words := strings.Fields(head)
	if len(words) < 2 || words[0] != "DOCTYPE" {
		return nil
	}
	p.document.doctype = &Element{Name: words[1], Line: line}
	p.document.NamesDTD = strings.Contains(head, `"`+DTD+`"`) || strings.Contains(head, `'`+DTD+`'`)
	p.decoder.Entity = map[string]string{}
	if err := p.count(strings.Count(subset, "<!ENTITY")); err != nil {
		return err
	}
	// No entity expands within another, so this bounds the growth.
	maxEntity := MaxSize / max(strings.Count(p.text, "&"), 1)
	for _, declaration := range strings.Split(subset, "<!ENTITY")[1:] {
		quote := strings.IndexAny(declaration, `"'`)
		if quote < 0 {
			continue
		}
		value, _, _ := strings.Cut(declaration[quote+1:], declaration[quote:quote+1])
		if len(value) > maxEntity {
			return fmt.Errorf("its entities could add more than %d MiB", MaxSize>>20)
		}
		p.decoder.Entity[strings.TrimSpace(declaration[:quote])] = value
	}
	return nil
}

func (p *parser) count(entries int) error {
	p.entries += entries
	if p.entries > maxEntries {
		return fmt.Errorf("it has more than %d entities, services, instances, methods and needed services", maxEntries)
	}
	return nil
}

// start opens an element, given its tag as it is written.
func (p *parser) start(token xml.StartElement, tag string, line int) error {
	p.nodes += 1 + len(token.Attr)
	switch {
	case p.document.Root != nil && len(p.open) == 0:
		return errors.New("an element follows the end of the service_bundle")
	case len(token.Attr) > maxAttributes:
		return errTooManyAttributes
	case len(p.open) == maxDepth:
		return fmt.Errorf("elements are nested more than %d deep", maxDepth)
	case p.nodes > maxNodes:
		return fmt.Errorf("it has more than %d elements and attributes", maxNodes)
	}
	// A DTD knows a name with its prefix, which the decoder has replaced.
	e := &Element{Name: tag[1:strings.IndexAny(tag, " \t\r\n/>")], Line: line}
	p.addAttributes(e, token.Attr, tag)
	if p.document.Root == nil {
		p.document.Root = e
	} else {
		parent := p.open[len(p.open)-1]
		parent.Children = append(parent.Children, e)
	}
	p.open = append(p.open, e)
	if e.Name == "service" && len(e.Get("name")) > maxName {
		return fmt.Errorf("the name of a service is longer than %d bytes", maxName)
	}
	if slices.Contains([]string{"service", "instance", "create_default_instance", "exec_method", "service_fmri"}, e.Name) {
		return p.count(1)
	}
	return nil
}

func (p *parser) addAttributes(e *Element, decoded []xml.Attr, tag string) {
	line := e.Line
	counted := 0 // the offset in the tag up to which line breaks have been counted
	previousEnd := 0
	for i, at := range attributePattern().FindAllStringSubmatchIndex(tag, len(decoded)) {
		line += strings.Count(tag[counted:at[0]], "\n")
		counted = at[0]
		name := tag[at[2]:at[3]]
		if at[0] == previousEnd {
			p.refuse(line, "Put one there.", "there is no space before the attribute "+name)
		}
		previousEnd = at[1]
		if _, twice := e.Lookup(name); twice {
			p.refuse(line, "Remove one.", fmt.Sprintf("%s has %s twice", e.Name, name))
		}
		e.Attributes = append(e.Attributes, Attribute{Name: name, Value: decoded[i].Value, Line: line})
	}
}
