package dataset

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
)

// numbers lists the columns that were read, with the coordinates first.
func (t *Table) numbers() []*Column {
	return slices.Concat(t.required(), pointersTo(t.Attributes), pointersTo(t.Variables))
}

// required lists the columns without which a row is incomplete.
func (t *Table) required() []*Column {
	columns := slices.Concat(pointersTo(t.Coordinates), pointersTo(t.Covariates), []*Column{&t.NoiseSD, &t.Value})
	return slices.DeleteFunc(columns, func(c *Column) bool { return c.Values == nil })
}

func pointersTo(columns []Column) (pointers []*Column) {
	for i := range columns {
		pointers = append(pointers, &columns[i])
	}
	return pointers
}

// requireAll names the first number that is missing from some columns, and what needs it.
func (t *Table) requireAll(columns []Column, needer string) error {
	for _, column := range columns {
		if row := slices.IndexFunc(column.Values, math.IsNaN); row >= 0 {
			return fmt.Errorf("%s: %s is missing, and %s needs it; fill it in, or remove the row", t.place(row), column.Name, needer)
		}
	}
	return nil
}

// keep removes the other rows, and returns their number. wanted is asked in order.
func (t *Table) keep(wanted func(row int) bool) int {
	columns, kept, rows := t.numbers(), 0, len(t.Lines)
	for row, line := range t.Lines {
		if wanted(row) {
			for _, c := range columns {
				c.Values[kept] = c.Values[row]
			}
			t.Lines[kept] = line
			kept++
		}
	}
	for _, c := range columns {
		c.Values = c.Values[:kept]
	}
	t.Lines = t.Lines[:kept]
	return rows - kept
}

// isComplete returns the test of a row.
func (t *Table) isComplete() func(row int) bool {
	columns := t.required()
	return func(row int) bool {
		return !slices.ContainsFunc(columns, func(c *Column) bool { return math.IsNaN(c.Values[row]) }) && (t.Variables == nil || t.hasValue(row))
	}
}

func (t *Table) dropIncomplete() error {
	for _, c := range slices.Concat(t.required(), pointersTo(t.Variables)) {
		if !slices.ContainsFunc(c.Values, isKnown) {
			return fmt.Errorf("too few points: %s is missing in all %d rows", c.Name, len(c.Values))
		}
	}
	t.Dropped = t.keep(t.isComplete())
	if len(t.Lines) == 0 {
		return fmt.Errorf("too few points: all %d rows have a missing value", t.Dropped)
	}
	if t.Dropped > 0 {
		t.notef("dropped %d of %d rows with a missing value", t.Dropped, t.Dropped+len(t.Lines))
	}
	return nil
}

// selectRegion settles whether the sites are degrees, and applies the selection's box.
func (t *Table) selectRegion() error {
	if t.selection.Degrees && !t.Geographic {
		t.takeAsDegrees()
	}
	t.noteFillValues()
	if t.selection.Box == nil {
		return nil
	}
	return t.crop(t.selection.Box)
}

func (t *Table) selectSample() error {
	if t.selection.Sample > 0 {
		t.sample(t.selection.Sample, t.selection.Seed)
	}
	return nil
}

// sample keeps random rows in their order: each with the probability that the
// rows still wanted have among those still to come.
func (t *Table) sample(wanted int, seed uint64) {
	rows, random := len(t.Lines), rand.New(rand.NewPCG(seed, 4))
	t.keep(func(row int) bool {
		chosen := random.IntN(rows-row) < wanted
		if chosen {
			wanted--
		}
		return chosen
	})
}

// crop compares longitudes around the circle, so that a box may cross the date line.
func (t *Table) crop(box []float64) error {
	if len(box) != 4 || len(t.Coordinates) < 2 || !(box[1] <= box[3]) || !t.Geographic && !(box[0] <= box[2]) {
		return errors.New("--bbox takes xmin,ymin,xmax,ymax, or west,south,east,north, and needs two coordinates")
	}
	around := func(degrees float64) float64 { return degrees - 360*math.Floor(degrees/360) }
	x, y := t.Coordinates[0].Values, t.Coordinates[1].Values
	outside := t.keep(func(row int) bool {
		within := box[0] <= x[row] && x[row] <= box[2]
		if t.Geographic {
			within = box[2]-box[0] >= 360 || around(x[row]-box[0]) <= around(box[2]-box[0])
		}
		return within && box[1] <= y[row] && y[row] <= box[3]
	})
	if len(t.Lines) == 0 {
		return fmt.Errorf("too few points: all %d lie outside --bbox, whose order is xmin,ymin,xmax,ymax", outside)
	}
	return nil
}

// transform puts the value on the model's scale. The rows must be final.
func (t *Table) transform() error {
	t.Untransformed = t.Value
	for _, column := range t.valueColumns() {
		t.written = append(t.written, *column)
	}
	switch name := t.selection.Transform; name {
	case "", "none":
		return nil
	case "log":
	default:
		return fmt.Errorf("unknown transform %q: choose from none, log", name)
	}
	for _, column := range t.valueColumns() {
		column.Values = slices.Clone(column.Values)
		for row, value := range column.Values {
			if value <= 0 {
				return fmt.Errorf("%s: %s is %g, which has no logarithm; remove the row, or declare the value with --missing", t.place(row), column.Name, value)
			}
			column.Values[row] = math.Log(value)
		}
	}
	return nil
}
