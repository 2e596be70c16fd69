package image

import (
	"context"
	"encoding/xml"
	"errors"
	"fmt"
	"os"
	"os/user"
	"slices"
	"strconv"
	"strings"
	"time"

	"pkgbuild/diag"
	"pkgbuild/internal/base/location"
	"pkgbuild/internal/base/textfile"
	"pkgbuild/internal/image/journal"
	"pkgbuild/manifest"
)

const historyDir = "history"

// Event is an operation that was carried out on the image, or that failed.
type Event struct {
	Operation string    `json:"operation"`
	Start     time.Time `json:"start"`
	End       time.Time `json:"end"`
	Outcome   string    `json:"outcome"` // Succeeded, Failed or Canceled
	Client    string    `json:"client"`
	User      string    `json:"user"`
	Command   []string  `json:"command"`
	Details   []string  `json:"details,omitempty"` // packages, drivers and actuators, a line each
	Error     string    `json:"error,omitempty"`
}

// eventXML is an event as pkg stores it.
type eventXML struct {
	XMLName xml.Name `xml:"history"`
	Client  struct {
		Name string   `xml:"name,attr"`
		Args []string `xml:"args>arg"`
	} `xml:"client"`
	Operation struct {
		Name     string   `xml:"name,attr"`
		User     string   `xml:"username,attr"`
		UID      string   `xml:"userid,attr"`
		Result   string   `xml:"result,attr"`
		Start    string   `xml:"start_time,attr"`
		End      string   `xml:"end_time,attr"`
		EndState string   `xml:"end_state,omitempty"`
		Errors   []string `xml:"errors>error"`
	} `xml:"operation"`
}

// Lines describes a result, a line for each package, repair, driver and actuator.
func (r *Result) Lines() (lines []string) {
	for _, c := range r.Changes {
		lines = append(lines, c.String())
	}
	for _, f := range r.Repairs {
		lines = append(lines, "repair  "+f.String())
	}
	for _, e := range r.Edited {
		lines = append(lines, "edited  "+e.Path+": "+e.Outcome)
	}
	for _, s := range r.Salvaged {
		lines = append(lines, "salvage "+s.Path+" -> "+s.To)
	}
	for _, d := range r.Drivers {
		lines = append(lines, "not run "+d.Command+" "+d.Name)
	}
	for _, a := range r.Actuators {
		lines = append(lines, "not run "+a.Name+"="+a.Value)
	}
	return lines
}

func (e *Event) describe(r *Result) { e.Details = r.Lines() }

// logged runs an operation and, unless it was only planned or found nothing to do, records it.
func (img *Image) logged(operation string, do func(*Event) error) error {
	event := Event{Operation: operation, Start: time.Now()}
	err := do(&event)
	if img.opts.Write && !errors.Is(err, ErrNothingToDo) {
		img.record(event, err)
	}
	return err
}

// record adds an event to the history. If it cannot, it only warns, since the operation is over.
func (img *Image) record(event Event, failure error) {
	var x eventXML
	op := &x.Operation
	x.Client.Name = "pkgbuild"
	x.Client.Args = withoutSecrets(img.opts.Command)
	op.Name = event.Operation
	op.UID = strconv.Itoa(os.Getuid())
	op.Result = "Succeeded, None"
	op.Start = event.Start.UTC().Format(manifest.TimestampLayout)
	op.End = time.Now().UTC().Format(manifest.TimestampLayout)
	if u, err := user.Current(); err == nil {
		op.User = u.Username
	}
	switch {
	case failure == nil:
		op.EndState = strings.Join(event.Details, "\n")
	case errors.Is(failure, context.Canceled):
		op.Result = "Canceled, None"
	default:
		op.Result = "Failed, Unknown"
		op.Errors = []string{location.Scrub(failure.Error())}
	}
	if err := img.writeEvent(&x); err != nil {
		img.opts.Warn(diag.Warningf(diag.Position{}, "the operation is not in the history: %v", err))
	}
}

func withoutSecrets(command []string) []string {
	words := slices.Clone(command)
	for i, word := range words {
		words[i] = location.Scrub(word)
	}
	return words
}

// writeEvent stores an event under the first free name for its start time.
func (img *Image) writeEvent(x *eventXML) error {
	data, err := xml.Marshal(x)
	if err != nil {
		return err
	}
	if err := img.root.MkdirAll(img.state(historyDir), 0o755); err != nil {
		return err
	}
	temporary := img.state(tmpDir, "event")
	if err := img.root.RemoveAll(temporary); err != nil {
		return err
	}
	if err := img.root.WriteFile(temporary, append([]byte(xml.Header), data...), 0o644); err != nil {
		return err
	}
	for n := 1; ; n++ {
		name := img.state(historyDir, fmt.Sprintf("%s-%03d.xml", x.Operation.Start, n))
		if !img.exists(name) {
			return img.root.Rename(temporary, name)
		}
	}
}

// History returns the recorded operations, oldest first. It warns of those that it cannot read.
func (img *Image) History() ([]Event, error) {
	tree := journal.NewTree(img.root)
	events := []Event{}
	for _, name := range tree.Names(img.state(historyDir)) {
		var x eventXML
		data, err := img.readFile(img.state(historyDir, name), textfile.MaxSize)
		if err == nil {
			err = xml.Unmarshal(data, &x)
		}
		if err != nil {
			img.opts.Warn(diag.Warningf(diag.Position{File: img.abs(img.state(historyDir, name))}, "%v", err))
			continue
		}
		op := x.Operation
		e := Event{Operation: op.Name, Client: x.Client.Name, User: op.User}
		// The classic pkg records its command line as it was given.
		e.Command = withoutSecrets(x.Client.Args)
		e.Error = location.Scrub(strings.Join(op.Errors, "\n"))
		e.Outcome, _, _ = strings.Cut(op.Result, ",")
		e.Start, _ = time.Parse(manifest.TimestampLayout, op.Start)
		e.End, _ = time.Parse(manifest.TimestampLayout, op.End)
		e.Details = strings.FieldsFunc(op.EndState, func(r rune) bool { return r == '\n' })
		events = append(events, e)
	}
	return events, tree.Err()
}
