package lint

import (
	"errors"
	"fmt"
	"io/fs"
	"slices"
	"strings"

	"gopkg.in/ini.v1"

	"pkgbuild/diag"
	"pkgbuild/internal/base/textfile"
)

const missingDepsKey = "pkglint.action005.1.missing-deps"

// Config is what a pkglintrc says. The zero value runs every check.
type Config struct {
	Level               Severity // the lowest to show; Run leaves that to its caller
	Exclude             []string // checks, by id or by Python module, class or method
	SkipPublication     bool     // leave out what publishing would refuse anyway
	HideWaived          bool     // do not note the findings that pkg.linted waives
	Require64Bit        bool     // a 32-bit program is an error
	MissingDependencies []string // pkg:/NAME of packages that may be required without being known
	BranchPrefix        string   // what goes before a build's number to make its branch
	Host                Host

	allowedPublishers []string          // by the userland plug-ins
	forSolaris        bool              // pkglint.userland is the plug-in of Solaris, not of OpenIndiana
	plugIns           map[string]string // the Python module that each pkglint.ext key names
	sections          sections          // nil for the standard ones
	sectionsPath      string
}

// Excludes reports whether the check is not run.
func (c Config) Excludes(check Check) bool {
	return c.SkipPublication && check.publication || slices.ContainsFunc(c.Exclude, func(name string) bool {
		return name == check.ID || strings.HasPrefix(check.Method+".", name+".")
	})
}

// DefaultConfig returns the settings for which no file is needed.
func DefaultConfig() Config { return Config{Level: Info, BranchPrefix: "0."} }

// Read applies a pkglintrc over c. If the file is absent, the error wraps [fs.ErrNotExist].
func (c *Config) Read(path string) error {
	file, err := readINI(path)
	if err != nil {
		return err
	}
	section, err := file.GetSection("pkglint")
	if err != nil {
		return diag.Errorf(diag.Position{File: path}, "there is no [pkglint] section").Hintf("Put that line before the settings.")
	}
	for _, key := range slices.Concat(file.Section(ini.DefaultSection).Keys(), section.Keys()) {
		if err := c.set(key.Name(), strings.TrimSpace(key.Value())); err != nil {
			return diag.Errorf(diag.Position{File: path}, "%s: %v", key.Name(), err)
		}
	}
	return nil
}

func (c *Config) set(name, value string) (err error) {
	switch name {
	case "log_level":
		level := slices.Index(severityNames, strings.ToUpper(value))
		if level < 0 {
			return fmt.Errorf("%q is none of %s", value, strings.Join(severityNames, ", "))
		}
		c.Level = Severity(level)
	case "do_pub_checks":
		c.SkipPublication, err = isFalse(value)
	case waivedID + ".report-linted":
		c.HideWaived, err = isFalse(value)
	case "pkglint.action014.report_errors":
		c.Require64Bit = strings.EqualFold(value, "true")
	case "pkglint.exclude":
		c.Exclude = strings.Fields(value)
	case missingDepsKey:
		c.MissingDependencies = strings.Fields(value)
	case openIndianaPublishersKey, solarisPublishersKey:
		c.allowedPublishers = strings.Fields(value)
		c.forSolaris = name == solarisPublishersKey
	case "version.pattern":
		c.BranchPrefix, err = branchPrefix(value)
	case "info_classification_path":
		c.readSections(value)
	default:
		if strings.HasPrefix(name, "pkglint.ext.") {
			c.addPlugIn(name, value)
		}
	}
	return err
}

// branchPrefix returns the end of a pattern such as *,5.11-0., which a build's number completes.
func branchPrefix(pattern string) (string, error) {
	_, prefix, hasBranch := strings.Cut(pattern, "-")
	if !hasBranch {
		return "", fmt.Errorf("%q does not end in the start of a branch, as *,5.11-0. does", pattern)
	}
	return prefix, nil
}

func isFalse(value string) (bool, error) {
	i := slices.Index([]string{"true", "yes", "on", "1", "false", "no", "off", "0"}, strings.ToLower(value))
	if i < 0 {
		return false, fmt.Errorf("%q is neither True nor False", value)
	}
	return i >= 4, nil
}

// readSections leaves the sections empty if it fails, which is a finding only once they are needed.
func (c *Config) readSections(path string) {
	c.sections = sections{}
	c.sectionsPath = path
	file, err := readINI(path)
	if errors.Is(err, fs.ErrNotExist) && path == "/usr/share/lib/pkg/opensolaris.org.sections" {
		c.sections = nil // a distribution's file, used off illumos
	}
	if err != nil {
		return
	}
	for _, section := range file.Sections()[1:] { // the first is the default one
		c.sections[section.Name()] = nil
		if section.HasKey("category") {
			c.sections[section.Name()] = strings.Split(section.Key("category").Value(), ",")
		}
	}
}

// readINI reads a file as Python's configparser does.
func readINI(path string) (*ini.File, error) {
	text, err := textfile.Read(path)
	if err != nil {
		return nil, err
	}
	file, err := ini.LoadSources(ini.LoadOptions{
		InsensitiveKeys: true, IgnoreInlineComment: true, IgnoreContinuation: true, PreserveSurroundedQuote: true,
	}, joinContinuations(text))
	if err != nil {
		return nil, diag.Errorf(diag.Position{File: path}, "%s", strings.TrimSpace(err.Error())).Hintf("Write [SECTION] and KEY = VALUE lines.")
	}
	return file, nil
}

// joinContinuations appends to a setting the lines that are indented further than it is. Package
// ini would end a value at a comment or a blank line among them.
func joinContinuations(text string) []byte {
	var out []byte
	open := -1 // the indent of the setting that may go on
	for line := range strings.Lines(text) {
		bare := strings.TrimSpace(line)
		switch indent := len(line) - len(strings.TrimLeft(line, " \t")); {
		case bare == "" || bare[0] == '#' || bare[0] == ';':
			continue
		case open >= 0 && indent > open:
			out = append(out, ' ')
		case bare[0] == '[':
			out = append(out, '\n')
			open = -1
		default:
			out = append(out, '\n')
			open = indent
		}
		out = append(out, bare...)
	}
	return out
}
