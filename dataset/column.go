package dataset

import (
	"fmt"
	"math"
	"slices"
	"time"
)

// cell locates a field, for messages. Its line is 0 if there is none.
type cell struct {
	line, column int
	name, text   string
	format       Format
}

func (c cell) String() string {
	const longest = 40
	if len(c.text) > longest {
		c.text = c.text[:longest] + "…"
	}
	switch {
	case c.format.isGrid():
		return fmt.Sprintf("%s: %q", c.name, c.text)
	case c.name == "":
		return fmt.Sprintf("%s, column %d: %q", c.format.place(c.line), c.column+1, c.text)
	case c.format != Text:
		return fmt.Sprintf("%s, column %s: %q", c.format.place(c.line), c.name, c.text)
	}
	return fmt.Sprintf("line %d, column %d (%s): %q", c.line, c.column+1, c.name, c.text)
}

func earlier(a, b cell) cell {
	if a.line == 0 || b.line != 0 && b.line < a.line {
		return b
	}
	return a
}

// tally counts cells of some kind, and keeps the first.
type tally struct {
	count int
	first cell
}

func (t *tally) add(other tally) {
	t.count, t.first = t.count+other.count, earlier(t.first, other.first)
}

// markUse is where a point or a comma stands as the decimal mark.
type markUse struct {
	certain, doubtful tally
	doubtfulRows      []int32
}

// column collects the numbers of one column, with NaN for those missing.
type column struct {
	index        int
	name         string
	format       Format
	values       []float64
	malformed    cell // the first that is no number
	point, comma markUse
	grouped      bool // some number has its thousands separated beyond doubt
	// dates is nil unless the column is a coordinate, which may hold them.
	dates *dateReader
	// labels is nil unless the column holds classes, whose codes are then its values.
	labels *labelReader
}

func (c *column) use(mark byte) *markUse {
	if mark == ',' {
		return &c.comma
	}
	return &c.point
}

func (c *column) add(r record, missing []string) {
	field := r.fields[c.index]
	if c.labels != nil {
		c.values = append(c.values, c.labels.read(field, missing))
		return
	}
	here := cell{r.line, c.index, c.name, field, c.format}
	declared := slices.Contains(missing, field)
	if c.dates != nil && !declared && len(field) >= len(time.DateOnly) && (field[4] == '-' || field[4] == '/') {
		if days, isDate := c.dates.read(here); isDate {
			c.values = append(c.values, days)
			return
		}
	}
	n, ok := parseNumber(field)
	if declared || !ok {
		if !declared && !isMissing(field) {
			c.malformed = earlier(c.malformed, here)
		}
		c.values = append(c.values, math.NaN())
		return
	}
	if c.dates != nil && c.dates.firstNumber.line == 0 {
		c.dates.firstNumber = here
	}
	switch use := c.use(n.mark); {
	case n.doubtful:
		use.doubtful.add(tally{1, here})
		use.doubtfulRows = append(use.doubtfulRows, int32(len(c.values)))
	case n.mark != 0:
		use.certain.add(tally{1, here})
	}
	c.grouped = c.grouped || n.grouped
	c.values = append(c.values, n.value)
}

// dropDeclared puts NaN for the numbers that are declared as missing. A file may
// hold such a number in single precision, where −999.9 is −999.900024….
func (c *column) dropDeclared(missing []string) {
	if c.holdsDates() || c.labels != nil { // whose values are no numbers of the file
		return
	}
	for _, word := range missing {
		if n, ok := parseNumber(word); ok {
			for row, value := range c.values {
				if value == n.value || value != 0 && value == float64(float32(n.value)) {
					c.values[row] = math.NaN()
				}
			}
		}
	}
}

func (c *column) holdsDates() bool { return c.dates != nil && c.dates.firstDate.line != 0 }

// take hands over the values so far.
func (c *column) take() []float64 {
	values := c.values
	c.values, c.point.doubtfulRows, c.comma.doubtfulRows = nil, nil, nil
	return values
}

var markNames = map[byte]string{'.': "point", ',': "comma"}

// resolveMarks finds the table's decimal mark, unless it is declared, and reads
// the other mark as a separator of thousands. It refuses marks that are mixed,
// or whose meaning the table does not show.
func resolveMarks(columns []*column, delimiter rune, declared string) (notes []string, err error) {
	var all column
	for _, c := range columns {
		for _, mark := range []byte{'.', ','} {
			all.use(mark).certain.add(c.use(mark).certain)
			all.use(mark).doubtful.add(c.use(mark).doubtful)
		}
		all.grouped = all.grouped || c.grouped
	}
	decimal, other := byte('.'), byte(',')
	if declared == "," || declared == "" && all.hasDecimalComma(delimiter) {
		decimal, other = other, decimal
	}
	if stray := all.use(other).certain; stray.count > 0 {
		return nil, fmt.Errorf("%v has a decimal %s, but the table's decimal mark is a %s; correct it", stray.first, markNames[other], markNames[decimal])
	}
	// Few doubtful cells beside many with the decimal mark are thousands, in a
	// column that otherwise holds whole numbers.
	decimals := all.use(decimal)
	likely := decimals.certain.count > 0 && decimals.certain.count+decimals.doubtful.count >= all.use(other).doubtful.count
	for _, c := range columns {
		thousands, wholeNumbers := c.use(other), c.use(decimal).certain.count+c.use(decimal).doubtful.count == 0
		switch first := thousands.doubtful.first; {
		case thousands.doubtfulRows == nil || declared != "" || c.grouped || all.grouped && wholeNumbers:
		case likely && wholeNumbers:
			notes = append(notes, fmt.Sprintf("%v is read with a thousands separator, since the decimal mark elsewhere is a %s", first, markNames[decimal]))
		default:
			return nil, fmt.Errorf("%v may have a decimal %s or a thousands separator; give the decimal mark with --decimal . or --decimal ,", first, markNames[other])
		}
		for _, row := range thousands.doubtfulRows {
			c.values[row] = math.Round(1000 * c.values[row])
		}
	}
	return notes, nil
}

// hasDecimalComma goes by the cells that are beyond doubt, and without any by the delimiter.
func (c *column) hasDecimalComma(delimiter rune) bool {
	if c.point.certain.count+c.comma.certain.count > 0 {
		return c.comma.certain.count > c.point.certain.count
	}
	return delimiter == ';' && c.comma.doubtful.count > 0 && c.point.doubtful.count == 0
}
