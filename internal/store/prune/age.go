package prune

import (
	"errors"
	"strconv"
	"time"
)

// Age is how long ago something was published. It is a pflag.Value that also takes days and weeks.
type Age time.Duration

var units = map[byte]time.Duration{'s': time.Second, 'h': time.Hour, 'd': 24 * time.Hour, 'w': 7 * 24 * time.Hour}

// maxAge keeps a number of weeks from overflowing.
const maxAge = 200 * 365 * 24 * time.Hour

// Set reads a whole number and a unit. It has no m, which some would mean as months and others as minutes.
func (a *Age) Set(text string) error {
	errSyntax := errors.New("write a number with s, h, d or w for seconds, hours, days or weeks, such as 30d")
	if text == "" {
		return errSyntax
	}
	unit := units[text[len(text)-1]]
	number, err := strconv.ParseUint(text[:len(text)-1], 10, 63)
	if err != nil || unit == 0 {
		return errSyntax
	}
	*a = Age(min(time.Duration(number), maxAge/unit) * unit)
	return nil
}

func (a *Age) String() string {
	if *a == 0 {
		return ""
	}
	return time.Duration(*a).String()
}

// Type names the value in help.
func (*Age) Type() string { return "AGE" }
