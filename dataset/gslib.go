package dataset

import (
	"bytes"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// unitsAfterName matches what Geo-EAS lets follow a variable's name on its line.
var unitsAfterName = regexp.MustCompile(`(\t|  ).*`)

// gslibLayout recognises the format of GSLIB and Geo-EAS: a title, the number
// of columns, a line with each one's name, and then rows of numbers.
func gslibLayout(text []byte) (l layout, ok bool) {
	var lines []string
	for line := range bytes.Lines(text) {
		if len(lines) == sampleLines {
			break
		}
		lines = append(lines, strings.TrimSpace(string(line)))
	}
	if len(lines) < 4 || lines[1] == "" {
		return l, false
	}
	width, err := strconv.Atoi(strings.Fields(lines[1])[0])
	if err != nil || width < 1 || width > len(lines)-3 {
		return l, false
	}
	l = layout{delimiter: spaces, header: true, bodyLine: width + 3}
	for _, line := range lines[2 : 2+width] {
		if line == "" || isNumber(strings.Fields(line)[0]) || isMissing(line) {
			return l, false
		}
		l.names = append(l.names, unitsAfterName.ReplaceAllString(line, ""))
	}
	if strings.Count(lines[2+width], ",") == width-1 && width > 1 {
		l.delimiter = ','
	}
	l.sample = slices.DeleteFunc(sampleRows(text, l.delimiter), func(r record) bool { return r.line < l.bodyLine })
	return l, len(l.sample) > 0 && l.sample[0].width() == width && l.sample[0].looksLikeData(width)
}
