package dataset

import (
	"bytes"
	"errors"
	"fmt"
	"iter"
	"slices"
)

// layout is how a table is laid out in its text.
type layout struct {
	delimiter rune
	names     []string // empty strings without a header
	header    bool
	placed    bool // the first two columns are a geometry's
	bodyLine  int  // the line of the first row of data
	// sample holds the first rows of the body.
	sample []record
	notes  []string
}

// sampleLines is how much of a file decides its layout.
const sampleLines = 400

var errNoTable = errors.New("the file holds no table of numbers")

// convertedLayout is that of the CSV that another format was turned into.
func convertedLayout(text []byte) (layout, error) {
	rows := sampleRows(text, ',')
	if len(rows) == 0 {
		return layout{}, errNoTable
	}
	return layout{delimiter: ',', names: rows[0].fields, header: true, bodyLine: rows[0].lastLine() + 1, sample: rows[1:]}, nil
}

// detectLayout finds the delimiter that yields the most numbers, then the header.
func detectLayout(text []byte, selection Selection) (layout, error) {
	if selection.Decimal != "" && selection.Decimal != "." && selection.Decimal != "," {
		return layout{}, fmt.Errorf("the decimal mark is . or , and not %q", selection.Decimal)
	}
	if len(bytes.TrimSpace(text)) == 0 {
		return layout{}, errors.New("the file is empty")
	}
	if l, ok := gslibLayout(text); ok {
		return l, nil
	}
	delimiter, rows := detectDelimiter(text)
	return findTable(delimiter, rows, selection)
}

// findTable finds the header and the body among the first rows.
func findTable(delimiter rune, rows []record, selection Selection) (layout, error) {
	l, width := layout{delimiter: delimiter}, usualWidth(rows)
	body := slices.IndexFunc(rows, func(r record) bool { return !r.isComment() && r.looksLikeData(width) })
	if body < 0 {
		body = len(rows)
	}
	switch at, names := findHeader(rows[:min(len(rows), body+1)], width); {
	case at >= 0:
		l.names, l.header, l.bodyLine, l.sample = names, true, rows[at].lastLine()+1, rows[at+1:]
	case body < len(rows):
		l.names, l.bodyLine, l.sample = make([]string, width), rows[body].line, rows[body:]
	default:
		return l, errNoTable
	}
	l.sample = slices.DeleteFunc(l.sample, record.isComment)
	// R's write.table leaves the row names' column out of the header.
	if l.header && len(l.names) == width-1 && hasRowNames(l.sample) {
		l.names = slices.Insert(l.names, 0, "")
	}
	if l.header {
		l.skipUnits(selection.Missing)
	} else {
		l.nameColumns(selection.SitesOnly)
	}
	return l, nil
}

// detectDelimiter also returns the first rows, or none if no delimiter uncovers a table.
func detectDelimiter(text []byte) (delimiter rune, rows []record) {
	best := 0.0
	for _, candidate := range []rune{'\t', ';', ',', '|', spaces} {
		sample := sampleRows(text, candidate)
		if score := scoreRows(sample); score > best {
			delimiter, rows, best = candidate, sample, score
		}
	}
	return delimiter, rows
}

// sampleRows returns the first rows. If a quote is not closed, it takes each
// line for a row, and leaves the fault for the scanner to report.
func sampleRows(text []byte, delimiter rune) []record {
	rows, err := firstRows(records(text, delimiter, 1))
	if err != nil {
		rows, _ = firstRows(lineRecords(text, delimiter, 1)) // they never fail
	}
	return rows
}

func firstRows(all iter.Seq2[record, error]) (rows []record, err error) {
	for r, err := range all {
		if err != nil || len(rows) == sampleLines {
			return rows, err
		}
		rows = append(rows, record{slices.Clone(r.fields), r.line})
	}
	return rows, nil
}

// scoreRows counts the numbers and column names that a delimiter uncovers,
// and a little against the other fields.
func scoreRows(rows []record) (score float64) {
	for _, r := range rows {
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
	return score
}

// usualWidth returns the most common width of the rows that hold a number.
func usualWidth(rows []record) (width int) {
	counts := map[int]int{}
	for _, r := range rows {
		if r.isComment() || !slices.ContainsFunc(r.fields, isNumber) {
			continue
		}
		counts[r.width()]++
		if counts[r.width()] >= counts[width] {
			width = r.width()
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
		comment := r.isComment()
		if comment {
			r = r.uncommented()
		}
		if score := r.headerScore(width, comment); score > bestScore {
			at, names, bestScore = i, slices.Clone(r.fields[:r.width()]), score
		}
	}
	return at, names
}

// headerScore is 0 for a row that cannot be the header.
func (r record) headerScore(width int, comment bool) int {
	named := slices.ContainsFunc(r.fields, func(field string) bool { return roleOf(field) != noRole })
	score := 1
	if named {
		score += 4
	} else if comment || slices.ContainsFunc(r.fields, isNumber) {
		return 0
	}
	if r.width() == width {
		score += 2
	} else if comment || r.filled() < min(2, width) || !named && r.width() != width-1 {
		return 0
	}
	if !comment {
		score++
	}
	return score
}

// skipUnits moves the body below the units, which data loggers give in up to two rows.
func (l *layout) skipUnits(missing []string) {
	for range 2 {
		if len(l.sample) < 2 || !l.isUnits(l.sample[0], missing) {
			return
		}
		l.notes = append(l.notes, fmt.Sprintf("line %d is taken as a row of units, and left out", l.sample[0].line))
		l.bodyLine, l.sample = l.sample[0].lastLine()+1, l.sample[1:]
	}
}

// isUnits is true of a row with words in the numeric columns, and no number
// there but the unit 1.
func (l layout) isUnits(r record, missing []string) bool {
	l.sample = l.sample[1:]
	words := 0
	for index, field := range r.fields {
		switch {
		case l.isText(index) || isMissing(field) || slices.Contains(missing, field):
		case !isNumber(field):
			words++
		case field != "1" || index < len(l.names) && roleOf(l.names[index]) != noRole:
			return false
		}
	}
	return words > 0 && (words > 1 || !slices.Contains(r.fields, "1"))
}

// hasRowNames reports whether the first column holds distinct whole numbers or text.
func hasRowNames(rows []record) bool {
	seen := map[string]bool{}
	for _, r := range rows {
		if n, _ := parseNumber(r.fields[0]); n.mark != 0 || seen[r.fields[0]] {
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
