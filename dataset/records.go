package dataset

import (
	"bytes"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"iter"
	"slices"
	"strings"
)

// spaces is the delimiter that stands for any run of blanks.
const spaces = ' '

// record is one row of a table. Its fields are trimmed, and valid until the next.
type record struct {
	fields []string
	line   int
}

// lastLine is later than the first if a quoted field has line breaks.
func (r record) lastLine() int { return r.line + strings.Count(strings.Join(r.fields, ""), "\n") }

// filled counts the fields that are not empty.
func (r record) filled() (count int) {
	for _, field := range r.fields {
		if field != "" {
			count++
		}
	}
	return count
}

// width ignores empty fields at the end, as a trailing delimiter leaves.
func (r record) width() int {
	n := len(r.fields)
	for n > 0 && r.fields[n-1] == "" {
		n--
	}
	return n
}

// isComment is false for a spreadsheet's #N/A and its like, and true of the
// fence around a table that was copied from Markdown.
func (r record) isComment() bool {
	first := r.fields[0]
	return strings.HasPrefix(first, "#") && !isMissing(first) && !strings.HasSuffix(first, "!") ||
		strings.HasPrefix(first, "%") || strings.HasPrefix(first, "//") || strings.HasPrefix(first, "```")
}

// uncommented returns a comment's fields without its sign.
func (r record) uncommented() record {
	r.fields = slices.Clone(r.fields)
	r.fields[0] = strings.TrimLeft(r.fields[0], "#%/ ")
	if r.fields[0] == "" {
		r.fields = r.fields[1:]
	}
	return r
}

var totalsLabels = []string{"total", "totals", "grand total", "sum", "mean", "average"}

// isTotals reports whether a row has a label that people give the summary below a table.
func (r record) isTotals() bool {
	return slices.ContainsFunc(r.fields, func(field string) bool {
		if field == "" || field[0] < 'A' {
			return false
		}
		field = strings.TrimSuffix(field, ":")
		return slices.ContainsFunc(totalsLabels, func(label string) bool { return strings.EqualFold(field, label) })
	})
}

// records yields the rows that are not empty. firstLine numbers the text's first line.
func records(text []byte, delimiter rune, firstLine int) iter.Seq2[record, error] {
	if delimiter == spaces || bytes.IndexByte(text, '"') < 0 {
		return lineRecords(text, delimiter, firstLine)
	}
	return quotedRecords(text, delimiter, firstLine)
}

// lineRecords takes each line for a row. It never fails.
func lineRecords(text []byte, delimiter rune, firstLine int) iter.Seq2[record, error] {
	return func(yield func(record, error) bool) {
		r := record{line: firstLine - 1}
		for line := range bytes.Lines(text) {
			r.line++
			r.fields = split(r.fields[:0], string(line), delimiter)
			if r.filled() > 0 && !yield(r, nil) {
				return
			}
		}
	}
}

// quotedRecords lets a quoted field run over several lines.
func quotedRecords(text []byte, delimiter rune, firstLine int) iter.Seq2[record, error] {
	return func(yield func(record, error) bool) {
		reader := csv.NewReader(bytes.NewReader(text))
		reader.Comma, reader.FieldsPerRecord, reader.ReuseRecord, reader.TrimLeadingSpace = delimiter, -1, true, delimiter != '\t'
		for {
			fields, err := reader.Read()
			if err == io.EOF {
				return
			}
			r := record{fields: fields}
			if malformed, ok := errors.AsType[*csv.ParseError](err); ok {
				// A stray quote is only text, unless it opens a field and swallows rows.
				r.line = firstLine + malformed.StartLine - 1
				if malformed.Line != malformed.StartLine {
					yield(r, fmt.Errorf("line %d: a quote is not closed", r.line))
					return
				}
				end := bytes.TrimSuffix(text[:reader.InputOffset()], []byte("\n"))
				r.fields = split(nil, string(end[bytes.LastIndexByte(end, '\n')+1:]), delimiter)
			} else {
				line, _ := reader.FieldPos(0)
				r.line = firstLine + line - 1
				for i := range fields {
					fields[i] = strings.TrimSpace(fields[i])
				}
			}
			if r.filled() > 0 && !yield(r, nil) {
				return
			}
		}
	}
}

// split appends the fields of one line. A field that starts with a quote runs to its closing quote.
func split(fields []string, line string, delimiter rune) []string {
	separators := string(delimiter)
	if delimiter == spaces {
		separators = " \t"
	}
	for {
		line = strings.TrimLeft(line, " ")
		if delimiter == spaces {
			line = strings.TrimSpace(line)
			if line == "" {
				return fields
			}
		}
		closing := closingQuote(line)
		end := strings.IndexAny(line[closing:], separators)
		if end < 0 {
			return append(fields, unquote(line, closing > 0))
		}
		fields, line = append(fields, unquote(line[:closing+end], closing > 0)), line[closing+end+1:]
	}
}

// closingQuote returns where the quote that starts the text is closed, or 0. Two in a row stand for one.
func closingQuote(text string) int {
	if !strings.HasPrefix(text, `"`) {
		return 0
	}
	for i := 1; i < len(text); i++ {
		if strings.HasPrefix(text[i:], `""`) {
			i++
		} else if text[i] == '"' {
			return i
		}
	}
	return 0
}

func unquote(field string, quoted bool) string {
	field = strings.TrimSpace(field)
	if !quoted || !strings.HasSuffix(field, `"`) {
		return field
	}
	return strings.TrimSpace(strings.ReplaceAll(field[1:len(field)-1], `""`, `"`))
}
