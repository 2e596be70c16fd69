// Package ui writes for people: diagnostics with their source lines, and progress.
package ui

import (
	"fmt"
	"io"
	"os"
	"sync/atomic"

	"golang.org/x/term"
)

const defaultWidth = 80

// Console is a stream for messages, with what is known of who reads it.
type Console struct {
	w        io.Writer
	terminal bool
	colour   bool
	github   bool
	width    int

	workspace string                   // the top of the checkout, under GitHub Actions
	bar       atomic.Pointer[Progress] // the last that was drawn
}

// NewConsole looks at w and the environment. Colour and progress bars need a terminal.
func NewConsole(w io.Writer, getenv func(string) string) *Console {
	c := &Console{w: w, github: getenv("GITHUB_ACTIONS") == "true", workspace: getenv("GITHUB_WORKSPACE"), width: defaultWidth}
	if f, ok := w.(*os.File); ok && getenv("TERM") != "dumb" && term.IsTerminal(int(f.Fd())) {
		c.terminal = true
		c.colour = getenv("NO_COLOR") == ""
		if width, _, err := term.GetSize(int(f.Fd())); err == nil && width >= 40 {
			c.width = width
		}
	}
	return c
}

type style string

const (
	bold   style = "1"
	red    style = "1;31"
	yellow style = "1;33"
	faint  style = "2"
)

func (c *Console) paint(s style, text string) string {
	if !c.colour {
		return text
	}
	return "\x1b[" + string(s) + "m" + text + "\x1b[0m"
}

// Note prints a line about the state of the work. It may be called from any goroutine.
func (c *Console) Note(message string) {
	if bar := c.bar.Load(); bar != nil {
		bar.Clear()
	}
	fmt.Fprint(c.w, withoutCommands(c.wrap(c.paint(faint, plain(message)), "", "  ")))
}

// Raw returns the stream itself, for the output of a program that the user asked to run.
func (c *Console) Raw() io.Writer { return c.w }
