package dataset

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/tilegp/tilegp/internal/spatial"
)

// commonFills are what files commonly use for "no data", besides any number from 1e30 up.
var commonFills = []float64{
	-99.99, -999, -999.9, -999.99, -999.25, -9999, -9999.9, -9999.99, -99999, -999999, -32767, -32768,
	9999, 99999, 32767, 65535, 1e20, -1e20, 1e21, -1e21,
}

// asFill returns the common fill value that a number is, in double or in single precision.
func asFill(value float64) (fill float64, is bool) {
	for _, fill := range commonFills {
		if value == fill || value == float64(float32(fill)) {
			return fill, true
		}
	}
	return value, math.Abs(value) >= 1e30 || slices.ContainsFunc(commonFills, func(fill float64) bool { return float32(fill) == float32(value) })
}

// noteFillValues warns of those among the numbers that were read from the file.
func (t *Table) noteFillValues() {
	for _, column := range t.numbers() {
		if t.labels[column.Name] == nil {
			t.noteFillValue(column)
		}
	}
}

// noteFillValue warns of a common fill value that is also its column's extreme.
func (t *Table) noteFillValue(column *Column) {
	low, high := math.Inf(1), math.Inf(-1)
	for _, value := range column.Values {
		if isKnown(value) {
			low, high = min(low, value), max(high, value)
		}
	}
	for _, extreme := range slices.Compact([]float64{low, high}) {
		fill, is := asFill(extreme)
		if !is || low > high || fill > 0 && fill < 1e20 && slices.Contains(pointersTo(t.Coordinates), column) {
			continue
		}
		t.notedFills = append(t.notedFills, extreme)
		rows := t.rowsWhere(func(row int) bool { return column.Values[row] == extreme })
		t.notef("%s: %s is %g%s, which is used as data; if it means missing, give --missing %g",
			t.place(rows[0]), column.Name, fill, inMoreRows(len(rows)-1), fill)
	}
}

func inMoreRows(count int) string {
	if count == 0 {
		return ""
	}
	return fmt.Sprintf(" (as in %d more rows)", count)
}

func (t *Table) rowsWhere(holds func(row int) bool) (rows []int) {
	for row := range t.Lines {
		if holds(row) {
			rows = append(rows, row)
		}
	}
	return rows
}

// noteStraySites warns of a few sites that are far from all the others, as a
// coordinate of 0 or a slipped digit makes them.
func (t *Table) noteStraySites() {
	const gap = 3
	x, y := t.Coordinates[0].Values, t.Coordinates[min(1, len(t.Coordinates)-1)].Values
	centreX, centreY := sampleMedian(x), sampleMedian(y)
	shrink := math.Cos(centreY * math.Pi / 180)
	t.strays = outlying(len(x), gap, func(row int) float64 {
		dx, dy := x[row]-centreX, y[row]-centreY
		if t.Geographic {
			dx = shrink * nearestTurn(dx)
		}
		return math.Sqrt(dx*dx + dy*dy)
	})
	if t.strays != nil {
		t.notef("%s: the site %s lies far from all the others, which stretches the region and its distances; correct it, or leave it out with --bbox",
			t.places(t.strays), t.site(t.strays[0]))
	}
}

// noteOutliers warns of a few values, on the model's scale, that are far from all
// the others. It does the same for a third coordinate, which has units of its own.
func (t *Table) noteOutliers() {
	const gap = 4
	check := func(modelled []float64, written Column) {
		known := t.rowsWhere(func(row int) bool { return isKnown(modelled[row]) })
		if known == nil {
			return
		}
		centre := sampleMedian(spatial.Gather(modelled, known))
		rows := spatial.Gather(known, outlying(len(known), gap, func(i int) float64 { return math.Abs(modelled[known[i]] - centre) }))
		rows = slices.DeleteFunc(rows, func(row int) bool { return slices.Contains(t.notedFills, written.Values[row]) })
		if len(rows) > 0 {
			spell := func(value float64) string { return cmp.Or(t.Dates[written.Name][value], fmt.Sprint(value)) }
			t.notef("%s: %s is %s, a gross outlier beside the median of %s, and can decide the whole fit; correct it, or declare it with --missing",
				t.places(rows), written.Name, spell(written.Values[rows[0]]), spell(sampleMedian(spatial.Gather(written.Values, known))))
		}
	}
	if len(t.Coordinates) > 2 {
		check(t.Coordinates[2].Values, t.Coordinates[2])
	}
	for i, column := range t.valueColumns() {
		check(column.Values, t.written[i])
	}
}

// sampleSize is how many evenly spread rows estimate a quantile.
const sampleSize = 4001

func sortedSample(rows int, value func(row int) float64) []float64 {
	sample := make([]float64, min(rows, sampleSize))
	for i := range sample {
		sample[i] = value(i * rows / len(sample))
	}
	slices.Sort(sample)
	return sample
}

func sampleMedian(values []float64) float64 {
	sample := sortedSample(len(values), func(row int) float64 { return values[row] })
	return sample[len(sample)/2]
}

// outlying returns, in order, the rows whose distance from a centre is over gap
// times that of every other row, if they are at most a twentieth of at least ten.
// Asking for a gap, rather than for some multiple of the spread, passes a long
// tail, in which each value has another close behind.
func outlying(rows int, gap float64, distance func(row int) float64) []int {
	if rows < 10 {
		return nil
	}
	sample := sortedSample(rows, distance)
	usual := sample[len(sample)-1-max(1, len(sample)/20)]
	if usual == 0 {
		return nil
	}
	var far []int
	farthestOther := 0.0
	for row := range rows {
		if d := distance(row); d > gap*usual {
			far = append(far, row)
		} else {
			farthestOther = max(farthestOther, d)
		}
	}
	slices.SortFunc(far, func(a, b int) int { return cmp.Compare(distance(a), distance(b)) })
	for i, row := range far {
		if distance(row) > gap*farthestOther {
			return slices.Sorted(slices.Values(far[i:]))
		}
		farthestOther = distance(row)
	}
	return nil
}

// takeAsDegrees makes the first two coordinates longitude and latitude, and says so.
func (t *Table) takeAsDegrees() {
	if len(t.Coordinates) < 2 {
		return
	}
	t.Geographic, t.origin.assumedDegrees = true, true
	if !t.Format.isGrid() {
		first, second := t.Coordinates[0].Name, t.Coordinates[1].Name
		t.notef("column %d (%s) is taken as longitude and column %d (%s) as latitude; if they are the other way round, give --coords %s,%s",
			t.origin.coordinates[0]+1, first, t.origin.coordinates[1]+1, second, second, first)
	}
}
