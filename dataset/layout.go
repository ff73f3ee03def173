package dataset

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"strings"
)

// layout is how a table is laid out in its text.
type layout struct {
	delimiter rune
	names     []string // empty strings without a header
	header    bool
	bodyLine  int // the first line after the header or title
	// sample holds the first rows of the body.
	sample []record
}

// sampleLines is how much of a file decides its layout.
const sampleLines = 400

// detect finds the delimiter that yields the most numbers, then the header.
func detect(text []byte, selection Selection) (l layout, err error) {
	if selection.Decimal != "" && selection.Decimal != "." && selection.Decimal != "," {
		return l, fmt.Errorf("the decimal mark is . or , and not %q", selection.Decimal)
	}
	if len(bytes.TrimSpace(text)) == 0 {
		return l, errors.New("the file is empty")
	}
	var rows []record
	best := 0.0
	for _, delimiter := range []rune{'\t', ';', ',', '|', spaces} {
		candidate, score := sampleRows(text, delimiter)
		if score > best {
			l.delimiter, rows, best = delimiter, candidate, score
		}
	}
	if best == 0 {
		return l, errors.New("the file holds no table of numbers")
	}
	width := usualWidth(rows)
	body := slices.IndexFunc(rows, func(r record) bool { return !r.isComment() && r.looksLikeData(width) })
	if body < 0 {
		body = len(rows)
	}
	if at, names := findHeader(rows[:min(len(rows), body+1)], width); at >= 0 {
		l.names, l.header, l.bodyLine, l.sample = names, true, rows[at].line+1, rows[at+1:]
	} else if body < len(rows) {
		l.names, l.bodyLine, l.sample = make([]string, width), rows[body].line, rows[body:]
	} else {
		return l, errors.New("the file holds no table of numbers")
	}
	l.sample = slices.DeleteFunc(l.sample, record.isComment)
	// R's write.table leaves the row names' column out of the header.
	if l.header && len(l.names) == width-1 && hasRowNames(l.sample) {
		l.names = slices.Insert(l.names, 0, "")
	}
	l.nameColumns(selection.SitesOnly)
	return l, nil
}

// sampleRows scores a delimiter by the numbers and column names that it
// uncovers, and a little against the other fields.
func sampleRows(text []byte, delimiter rune) (rows []record, score float64) {
	number := 0
	for line := range bytes.Lines(text) {
		number++
		r := record{split(nil, string(line), delimiter), number}
		if r.filled() == 0 {
			continue
		}
		if rows = append(rows, r); len(rows) == sampleLines {
			break
		}
		for _, field := range r.fields {
			switch {
			case r.isComment():
			case len(r.fields) > 1 && (isNumber(field) || roleOf(field) != noRole):
				score++
			case len(r.fields) > 1 && isMissing(field):
				score += 1e-3
			case isNumber(field):
				score += 0.1
			default:
				score -= 1e-6
			}
		}
	}
	return rows, score
}

// usualWidth returns the most common width of the rows that hold a number.
func usualWidth(rows []record) (width int) {
	counts := map[int]int{}
	for _, r := range rows {
		if !r.isComment() && slices.ContainsFunc(r.fields, isNumber) {
			if counts[r.width()]++; counts[r.width()] >= counts[width] {
				width = r.width()
			}
		}
	}
	return width
}

// looksLikeData is true of a row of the table's width with a number, and of
// any row of numbers alone, so that a damaged row is never taken for a title.
func (r record) looksLikeData(width int) bool {
	numbers, words := 0, 0
	for _, field := range r.fields {
		if isNumber(field) {
			numbers++
		} else if !isMissing(field) {
			words++
		}
	}
	return numbers > 0 && (words == 0 || r.width() == width && numbers > 1)
}

// findHeader looks at the rows up to the first of data. It prefers one that
// names coordinates, then the first of the table's width, and either to a comment.
func findHeader(rows []record, width int) (at int, names []string) {
	at, bestScore := -1, 0
	for i, r := range rows {
		score, comment := 1, r.isComment()
		if r.fields = slices.Clone(r.fields); comment {
			if r.fields[0] = strings.TrimLeft(r.fields[0], "#%/ "); r.fields[0] == "" {
				r.fields = r.fields[1:]
			}
		}
		if slices.ContainsFunc(r.fields, func(field string) bool { return roleOf(field) != noRole }) {
			score += 4
		} else if comment || slices.ContainsFunc(r.fields, isNumber) {
			continue
		}
		if r.width() == width {
			score += 2
		} else if comment || r.filled() < min(2, width) || score == 1 && r.width() != width-1 {
			continue
		}
		if !comment {
			score++
		}
		if score > bestScore {
			at, names, bestScore = i, r.fields[:r.width()], score
		}
	}
	return at, names
}

// hasRowNames reports whether the first column holds distinct whole numbers or text.
func hasRowNames(rows []record) bool {
	seen := map[string]bool{}
	for _, r := range rows {
		if _, mark, _ := parseNumber(r.fields[0]); mark != 0 || seen[r.fields[0]] {
			return false
		}
		seen[r.fields[0]] = true
	}
	return true
}

// isText reports whether most of a column's sampled cells are neither numbers nor missing.
func (l layout) isText(index int) bool {
	balance := 0
	for _, r := range l.sample {
		if index < len(r.fields) && isNumber(r.fields[index]) {
			balance--
		} else if index < len(r.fields) && !isMissing(r.fields[index]) {
			balance++
		}
	}
	return balance > 0
}
