package wording

import (
	"fmt"
	"strconv"
	"strings"
)

// Count returns "1 package" or "2 packages".
func Count(n int, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return strconv.Itoa(n) + " " + noun
}

// Size says a number of bytes, as in "303 B" or "1.50 kB".
func Size(n int64) string { return strings.Replace(ClassicSize(n), ".00 B", " B", 1) }

// ClassicSize says it as pkg info does, which gives even bytes two decimals.
func ClassicSize(n int64) string {
	size := float64(n)
	units := []string{"B", "kB", "MB", "GB", "TB"}
	for size >= 1024 && len(units) > 1 {
		size /= 1024
		units = units[1:]
	}
	return fmt.Sprintf("%.2f %s", size, units[0])
}

// List joins names as a sentence does: "a, b and c".
func List(names []string) string {
	last := len(names) - 1
	if last < 1 {
		return strings.Join(names, "")
	}
	return strings.Join(names[:last], ", ") + " and " + names[last]
}
