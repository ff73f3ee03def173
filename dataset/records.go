package dataset

import (
	"bytes"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"iter"
	"strings"
)

// spaces is the delimiter that stands for any run of blanks.
const spaces = ' '

// record is one row of a table. Its fields are trimmed, and valid until the next.
type record struct {
	fields []string
	line   int
}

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

// isComment is false for a spreadsheet's #N/A and its like.
func (r record) isComment() bool {
	first := r.fields[0]
	return strings.HasPrefix(first, "#") && !isMissing(first) && !strings.HasSuffix(first, "!") ||
		strings.HasPrefix(first, "%") || strings.HasPrefix(first, "//")
}

// records yields the rows that are not empty. firstLine numbers the text's first line.
func records(text []byte, delimiter rune, firstLine int) iter.Seq2[record, error] {
	return func(yield func(record, error) bool) {
		if delimiter == spaces || bytes.IndexByte(text, '"') < 0 {
			r := record{line: firstLine - 1}
			for line := range bytes.Lines(text) {
				r.line++
				if r.fields = split(r.fields[:0], string(line), delimiter); r.filled() > 0 && !yield(r, nil) {
					return
				}
			}
			return
		}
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

// split cuts one line. A field that starts with a quote runs to the next.
func split(fields []string, line string, delimiter rune) []string {
	separators := string(delimiter)
	if delimiter == spaces {
		separators = " \t"
	}
	for more := true; more; {
		if line = strings.TrimLeft(line, " "); delimiter == spaces {
			if line = strings.TrimSpace(line); line == "" {
				break
			}
		}
		quoted := 0
		if strings.HasPrefix(line, `"`) {
			quoted = strings.IndexByte(line[1:], '"') + 1
		}
		field, end := line, strings.IndexAny(line[quoted:], separators)
		if more = end >= 0; more {
			field, line = line[:quoted+end], line[quoted+end+1:]
		}
		if field = strings.TrimSpace(field); quoted > 0 && strings.HasSuffix(field, `"`) {
			field = strings.TrimSpace(field[1 : len(field)-1])
		}
		fields = append(fields, field)
	}
	return fields
}
