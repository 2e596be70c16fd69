package main

import (
	"cmp"
	"fmt"
	"slices"
)

// chart draws a bar for each result. One that is far the longest is cut short, and marked so.
func chart(results []result) []byte {
	const left, width, row = 130, 420, 28
	results = slices.SortedFunc(slices.Values(results), func(a, b result) int { return cmp.Compare(a.time, b.time) })
	full := min(results[len(results)-1].time, 4*results[0].time)
	svg := fmt.Appendf(nil, `<svg xmlns="http://www.w3.org/2000/svg" width="680" height="%d" font-family="sans-serif" font-size="14">
<rect width="100%%" height="100%%" fill="white"/>
<text x="10" y="22" font-weight="bold">Time to %s (less is better)</text>
`, 46+row*len(results), coldBuild)
	for i, r := range results {
		y := 38 + row*i
		colour := "#9aa5b1"
		note := ""
		if r.tool == "pkgbuild" {
			colour = "#0b69a3"
		}
		if r.time > full {
			note = " (bar cut)"
		}
		length := int(width * min(r.time, full) / full)
		svg = fmt.Appendf(svg, `<text x="%d" y="%d" text-anchor="end">%s</text><rect x="%d" y="%d" width="%d" height="20" fill="%s"/><text x="%d" y="%[2]d">%[9].1f s%s</text>`+"\n",
			left-8, y+15, r.tool, left, y, length, colour, left+length+6, r.time.Seconds(), note)
	}
	return append(svg, "</svg>\n"...)
}
