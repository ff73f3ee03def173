package dataset

import (
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

var missingWords = []string{"", "na", "nan", "-nan", "n/a", "#n/a", "<na>", "null", "none"}

func isMissing(field string) bool {
	return len(field) <= 4 && slices.ContainsFunc(missingWords, func(word string) bool { return strings.EqualFold(word, field) })
}

// parseNumber accepts either decimal mark, and returns the one used or 0.
func parseNumber(field string) (value float64, mark byte, ok bool) {
	if rest, minus := strings.CutPrefix(field, "−"); minus {
		field = "-" + rest
	}
	for i := range len(field) {
		switch c := field[i]; {
		case c == '.' || c == ',' && i+1 < len(field):
			mark = c
		case (c < '0' || c > '9') && c != '-' && c != '+' && c != 'e' && c != 'E':
			return 0, 0, false
		}
	}
	if mark == ',' {
		field = strings.Replace(field, ",", ".", 1)
	}
	value, err := strconv.ParseFloat(field, 64)
	return value, mark, err == nil
}

func isNumber(field string) bool {
	_, _, ok := parseNumber(field)
	return ok
}

// cell locates a field, for messages.
type cell struct {
	line, column int
	name, text   string
}

func (c cell) String() string {
	const longest = 40
	if len(c.text) > longest {
		c.text = c.text[:longest] + "…"
	}
	if c.name == "" {
		return fmt.Sprintf("line %d, column %d: %q", c.line, c.column+1, c.text)
	}
	return fmt.Sprintf("line %d, column %d (%s): %q", c.line, c.column+1, c.name, c.text)
}

// column collects the numbers of one column, with NaN for those missing.
type column struct {
	index  int
	name   string
	values []float64
	known  int
	// The first cells that are no number, that have a point and that have a
	// comma; their lines are 0 until then.
	malformed, point, comma cell
	points, commas          int
	commaIsDecimal          bool // some comma cannot separate thousands
}

var thousands = regexp.MustCompile(`^[-+−]?[1-9]\d{0,2},\d{3}$`)

func (c *column) add(r record, missing []string) {
	field := r.fields[c.index]
	here := cell{r.line, c.index, c.name, field}
	value, mark, ok := parseNumber(field)
	declared := slices.ContainsFunc(missing, func(word string) bool {
		number, _, numeric := parseNumber(word)
		return word == field || ok && numeric && number == value
	})
	if declared || !ok {
		if !declared && !isMissing(field) && c.malformed.line == 0 {
			c.malformed = here
		}
		c.values = append(c.values, math.NaN())
		return
	}
	c.values, c.known = append(c.values, value), c.known+1
	switch mark {
	case '.':
		if c.points++; c.points == 1 {
			c.point = here
		}
	case ',':
		if c.commas++; c.commas == 1 {
			c.comma = here
		}
		c.commaIsDecimal = c.commaIsDecimal || !thousands.MatchString(field)
	}
}

// checkNumbers reports the first malformed number, and decimal marks that are
// mixed or ambiguous. decimal is the mark that the user declared, if any.
func checkNumbers(columns []*column, delimiter rune, decimal string) error {
	var all column
	first := func(kept *cell, other cell) {
		if other.line != 0 && (kept.line == 0 || other.line < kept.line) {
			*kept = other
		}
	}
	for _, c := range columns {
		first(&all.malformed, c.malformed)
		first(&all.point, c.point)
		first(&all.comma, c.comma)
		all.points, all.commas, all.commaIsDecimal = all.points+c.points, all.commas+c.commas, all.commaIsDecimal || c.commaIsDecimal
	}
	switch {
	case all.malformed.line != 0:
		return fmt.Errorf("%v is not a finite number; correct it, or declare it with --missing", all.malformed)
	case all.commas > 0 && (decimal == "." || decimal == "" && all.points >= all.commas):
		return fmt.Errorf("%v has a comma, but the decimal mark is a point; remove thousands separators", all.comma)
	case all.points > 0 && (decimal == "," || all.commas > 0):
		return fmt.Errorf("%v has a point, but the decimal mark is a comma; remove thousands separators", all.point)
	case all.commas > 0 && !all.commaIsDecimal && delimiter != ';' && decimal == "":
		return fmt.Errorf("%v may have a decimal comma or a thousands separator; give --decimal , or remove the separators", all.comma)
	}
	return nil
}

// fillValue returns a value that files commonly use for "no data", and how
// often it occurs, if it is also the column's extreme.
func fillValue(values []float64) (fill float64, count int) {
	if len(values) == 0 {
		return 0, 0
	}
	for _, extreme := range []float64{slices.Min(values), slices.Max(values)} {
		common := []float64{-999, -999.9, -999.99, -9999, -9999.9, -99999, -999999, -99.99, -32767, -32768, 9999, 99999, 32767, 65535, 1e20, -1e20}
		if slices.Contains(common, extreme) || math.Abs(extreme) >= 1e30 {
			for _, v := range values {
				if v == extreme {
					count++
				}
			}
			return extreme, count
		}
	}
	return 0, 0
}
