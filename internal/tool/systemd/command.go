package systemd

import (
	"path"
	"regexp"
	"slices"
	"strings"

	"pkgbuild/internal/base/shellwords"
	"pkgbuild/internal/format/smf"
)

// Method is what a service runs: a program with its arguments, or else a signal to all its processes.
type Method struct {
	Words  []string
	Signal string // such as "HUP"
}

func (m Method) isZero() bool { return m.Words == nil && m.Signal == "" }

// variable matches ${NAME}, and the $$ that stands for a dollar.
var variable = regexp.MustCompile(`\$\$|\$\{\w+\}`)

// wholeVariable matches a word that systemd replaces with the words of a variable.
var wholeVariable = regexp.MustCompile(`^\$\w+$`)

// command is one line of ExecStart or its like.
type command struct {
	words   []string
	mayFail bool
	literal bool // variables are not expanded
}

func (c *converter) command(s *setting) command {
	words := c.words(s)
	if len(words) == 0 {
		return command{}
	}
	program := strings.TrimLeft(words[0], "-@:+!")
	if program == "" {
		return command{}
	}
	prefixes := strings.TrimSuffix(words[0], program)
	if strings.ContainsAny(prefixes, "+!") && c.User != "" {
		c.note(s, "If it needs privileges, add them to the service block.", "%s runs as %s, and not as root", s.name, c.User)
	}
	if strings.Contains(prefixes, "@") && len(words) > 1 {
		c.note(s, "SMF calls a program by its path.", "the name %q that %s gives its program is left out", words[1], s.name)
		words = slices.Delete(words, 1, 2)
	}
	words[0] = program
	if !strings.ContainsAny(program, "/$") {
		words[0] = "/usr/bin/" + program
	}
	return command{words: words, mayFail: strings.Contains(prefixes, "-"), literal: strings.Contains(prefixes, ":")}
}

// method converts the lines of one setting, such as ExecReload.
func (c *converter) method(name string) Method {
	var commands []command
	for _, s := range c.settings.list(name) {
		cmd := c.command(s)
		if signal, ok := cmd.signal(); ok && len(c.settings.list(name)) == 1 && name != "ExecStart" {
			return Method{Signal: signal}
		}
		if strings.Contains(s.value, "MAINPID") {
			c.note(s, `SMF has no main process. To signal all of them, write a method such as ":kill -HUP".`, "%s is left out", name)
			return Method{}
		}
		if cmd.words != nil {
			commands = append(commands, cmd)
		}
	}
	switch {
	case commands == nil:
		return Method{}
	case len(commands) == 1 && c.environmentFiles == nil:
		return Method{Words: commands[0].expand(c.Environment)}
	}
	return Method{Words: []string{"/bin/sh", "-c", c.script(commands)}}
}

// signal reports whether the command only sends a signal to the main process, and which.
func (cmd command) signal() (string, bool) {
	last := len(cmd.words) - 1
	if last < 1 || path.Base(cmd.words[0]) != "kill" || strings.Trim(cmd.words[last], "${}") != "MAINPID" {
		return "", false
	}
	signal := "TERM"
	if last > 1 {
		signal = strings.TrimPrefix(cmd.words[last-1], "--signal=")
	}
	return signalName(strings.TrimLeft(signal, "-"))
}

// signalName takes a name or Linux's number for a signal.
func signalName(text string) (string, bool) {
	byNumber := map[string]string{"1": "HUP", "2": "INT", "3": "QUIT", "9": "KILL", "10": "USR1", "12": "USR2", "15": "TERM", "28": "WINCH"}
	for number, name := range byNumber {
		if text == number || strings.TrimPrefix(strings.ToUpper(text), "SIG") == name {
			return name, true
		}
	}
	return "", false
}

// expand puts in the values of variables, as systemd would when it starts the command.
func (cmd command) expand(environment map[string]string) []string {
	if cmd.literal {
		return cmd.words
	}
	var words []string
	for _, word := range cmd.words {
		if wholeVariable.MatchString(word) {
			value, _ := splitWords(environment[word[1:]]) // systemd forgives an open quote here too
			words = append(words, value...)
			continue
		}
		words = append(words, variable.ReplaceAllStringFunc(word, func(reference string) string {
			if reference == "$$" {
				return "$"
			}
			return environment[strings.Trim(reference, "${}")]
		}))
	}
	return words
}

// script returns a shell script that reads the environment files, and runs the commands in turn.
func (c *converter) script(commands []command) string {
	var steps []string
	for _, file := range c.environmentFiles {
		name := shellwords.Quote(file.name)
		step := ". " + name
		if file.optional {
			step = "[ ! -f " + name + " ] || " + step
		}
		steps = append(steps, step)
	}
	for i, cmd := range commands {
		switch step := cmd.shellLine(); {
		case cmd.mayFail && c.Mode == smf.Once:
			steps = append(steps, step+" || true")
		case i == len(commands)-1:
			steps = append(steps, "exec "+step)
		default:
			steps = append(steps, step)
		}
	}
	// The options export what the files set, end at a failure, and keep stars in values as they are.
	return "set -aef; " + strings.Join(steps, "; ")
}

// shellLine leaves the variables for the shell to expand.
func (cmd command) shellLine() string {
	var words []string
	for _, word := range cmd.words {
		switch {
		case cmd.literal || !strings.Contains(word, "$"):
			word = shellwords.Quote(word)
		case !wholeVariable.MatchString(word):
			word = `"` + specialInQuotes.ReplaceAllStringFunc(word, escapeInQuotes) + `"`
		}
		words = append(words, word)
	}
	return strings.Join(words, " ")
}

var specialInQuotes = regexp.MustCompile(variable.String() + "|[$`\"\\\\]")

func escapeInQuotes(special string) string {
	if strings.HasPrefix(special, "${") {
		return special
	}
	return `\` + special[:1]
}
