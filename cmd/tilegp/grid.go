package main

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/pflag"

	"github.com/tilegp/tilegp/dataset"
	"github.com/tilegp/tilegp/dataset/crs"
	"github.com/tilegp/tilegp/dataset/raster"
	"github.com/tilegp/tilegp/internal/fault"
)

func gridFlags(flags *pflag.FlagSet, grid *string, extent *[]float64) {
	flags.StringVar(grid, "grid", "", "use a grid over the data: `N` square cells along its longer side, or COLUMNSxROWS")
	flags.Var(parsed{"LIST", func(text string) error {
		numbers, err := parseCoordinates(strings.Split(text, ","))
		*extent = append(*extent, numbers...)
		return err
	}}, "extent", "the grid's `xmin,ymin,xmax,ymax`")
}

// parseCoordinates reads numbers, or ISO dates as days.
func parseCoordinates(texts []string) (values []float64, err error) {
	for _, text := range texts {
		value, isDate := dataset.ParseDate(strings.TrimSpace(text))
		if !isDate {
			if value, err = parseNumber(text); err != nil || math.IsInf(value, 0) {
				return nil, fmt.Errorf("%q is not a finite number or an ISO date", text)
			}
		}
		values = append(values, value)
	}
	return values, nil
}

// cellGrid is the grid of a map, which has no bands yet.
type cellGrid struct {
	raster.Stack
	// template is the raster of --like, and toData takes its coordinates to the data's. Both may be nil.
	template *raster.File
	toData   *crs.Transform
	// uncovered counts the cells so far that only a covariate's raster leaves empty.
	uncovered int
}

// layGrid places the cells of --grid or --like, and their levels.
func (t *targets) layGrid() (err error) {
	if _, _, err := t.table.SitesAt(make([][]float64, len(t.table.Coordinates))); err != nil {
		return err
	}
	t.cells = &cellGrid{}
	plane, layers, box, span := t.grid, "", t.extent, []float64(nil)
	if counts := strings.Split(strings.ToLower(t.grid), "x"); len(counts) == 3 {
		plane, layers = counts[0]+"x"+counts[1], counts[2]
	}
	if e := t.extent; len(e) == 6 && t.grid != "" {
		box, span = []float64{e[0], e[1], e[3], e[4]}, []float64{e[2], e[5]}
	}
	if t.like != "" {
		err = t.followTemplate()
	} else {
		t.cells.Grid, err = t.cover(plane, box)
	}
	if err != nil {
		return err
	}
	t.cells.Levels, err = t.chooseLevels(layers, span)
	return err
}

// cover returns a grid over the extent, or else over the data.
func (j *job) cover(specification string, extent []float64) (grid raster.Grid, err error) {
	t := j.table
	switch {
	case extent == nil:
		box := t.Extent()
		extent = box[:]
		if strays := t.Strays(); strays != nil {
			j.warn([]string{fmt.Sprintf("the grid does not reach the stray sites (%d of %d); give --extent to cover them", len(strays), len(t.Lines))})
		}
	case len(extent) != 4:
		return grid, fault.Input("--extent takes xmin,ymin,xmax,ymax, or xmin,ymin,zmin,xmax,ymax,zmax")
	case t.Geographic && extent[2] < extent[0]: // across the date line
		extent[2] += 360
	}
	grid, err = raster.Cover(specification, [4]float64(extent))
	grid.Geographic, grid.CRS = t.Geographic, t.System()
	return grid, err
}

// followTemplate takes the grid of --like. If either it or the data name no system, they share the other's.
func (t *targets) followTemplate() error {
	if len(t.table.Coordinates) < 2 {
		return fault.Input("--like needs data with two coordinates")
	}
	file, path, err := dataset.OpenGrid(t.like)
	var fromData *crs.Transform
	if err == nil {
		fromData, err = t.table.Reconcile(&file.Grid)
	}
	if err == nil && fromData != nil {
		t.cells.toData, err = crs.Between(either(file.CRS == "", crs.WGS84, file.CRS), t.table.System())
	}
	if err != nil {
		return fault.Input("--like %s: %w", t.like, err)
	}
	t.cells.template, t.cells.Grid, t.inputs = file, file.Grid, append(t.inputs, path)
	switch {
	case file.CRS == "" && fromData == nil:
		t.cells.CRS = t.table.System()
	case t.table.System() == "":
		t.warn([]string{fmt.Sprintf("the data name no coordinate reference system, and are taken to be in that of %s, %s; --crs says so, or names another",
			t.like, crs.Name(file.CRS))})
	}
	return t.warnIfRemote(fromData)
}

// warnIfRemote tries an observation on the template, and some of its cells on the data's region.
func (t *targets) warnIfRemote(fromData *crs.Transform) error {
	const sample = 100
	if len(t.table.Lines) == 0 {
		return nil
	}
	x, y, err := fromData.Apply(t.table.Coordinates[0].Values[:1], t.table.Coordinates[1].Values[:1])
	if err != nil || t.cells.template.Contains(x[0], y[0]) {
		return err
	}
	x, y = make([]float64, sample), make([]float64, sample)
	for i := range x {
		x[i], y[i] = t.cells.Centre(int(math.Mod(float64(i)*math.Phi, 1) * float64(t.cells.Columns*t.cells.Rows)))
	}
	if x, y, err = t.cells.toData.Apply(x, y); err == nil && t.table.Remote(x, y) {
		t.warn([]string{fmt.Sprintf("the grid of %s lies far outside the data's region, where the data say little; check the coordinate reference systems of both", t.like)})
	}
	return err
}

// thirdIsTime reports whether the data's third coordinate is dates, or the kernel's time.
func (j *job) thirdIsTime() bool {
	return j.table.Dates[j.table.Coordinates[2].Name] != nil || j.options.Model.SpaceTime()
}

// mostOwnLevels is how many values of the data's third coordinate still serve as a grid's levels.
const mostOwnLevels = 100

// chooseLevels returns those of --levels, or some number of them over a span, or else the data's own.
func (t *targets) chooseLevels(count string, span []float64) (levels *raster.Levels, err error) {
	listed, counted := t.levels != nil, strings.Count(strings.ToLower(t.grid), "x") == 2
	if len(t.table.Coordinates) < 3 {
		if listed || counted || span != nil {
			return nil, fault.Input("the grid has levels, and the data have no third coordinate: name one with --coords")
		}
		return nil, nil
	}
	third := t.table.Coordinates[2]
	dates, own := t.table.Dates[third.Name], slices.Compact(slices.Sorted(slices.Values(third.Values)))
	levels = &raster.Levels{Name: third.Name, Dates: dates != nil}
	switch {
	case listed && (counted || span != nil):
		return nil, fault.Input("--levels takes the place of a third number in --grid, and of zmin and zmax in --extent: give one or the other")
	case listed:
		levels.Values, err = parseLevels(t.levels, dates != nil)
	case counted && (span != nil || own != nil):
		if span == nil {
			span = []float64{own[0], own[len(own)-1]}
		}
		levels.Values, err = spreadLevels(count, span[0], span[1], t.thirdIsTime())
	case span != nil || own == nil || len(own) > mostOwnLevels:
		return nil, fault.Input("the third coordinate, %s, needs levels on a grid: give --grid COLUMNSxROWSxLEVELS, or list them with --levels", third.Name)
	default:
		levels.Values = own
	}
	for i, value := range levels.Values {
		label := strconv.FormatFloat(value, 'g', 12, 64)
		if levels.Dates {
			label = dates.Spell(value)
		}
		if listed && levels.Dates {
			label = strings.TrimSpace(t.levels[i])
		}
		levels.Labels = append(levels.Labels, label)
	}
	return levels, err
}

func parseLevels(texts []string, dates bool) ([]float64, error) {
	values, err := parseCoordinates(texts)
	if err != nil || len(values) == 0 {
		return nil, fault.Input("--levels takes numbers or ISO dates, and not %q", strings.Join(texts, ","))
	}
	for i, text := range texts {
		if _, isDate := dataset.ParseDate(strings.TrimSpace(text)); isDate != dates {
			return nil, fault.Input("only one of the level %s and the data's third coordinate is a date: write it in the same way in both", text)
		}
		if i > 0 && (values[i] == values[i-1] || (values[i] > values[i-1]) != (values[1] > values[0])) {
			return nil, fault.Input("--levels must rise or fall from each to the next, and %s does not", text)
		}
	}
	return values, nil
}

// spreadLevels returns the middles of equal layers. Times instead run from the first to the last.
func spreadLevels(text string, low, high float64, times bool) ([]float64, error) {
	count, err := strconv.Atoi(text)
	if err != nil || count < 1 || count > math.MaxUint16 {
		return nil, fault.Input("--grid takes up to %d levels, as in 400x300x10, and not %q", math.MaxUint16, text)
	}
	if low > high || low == high && count > 1 {
		return nil, fault.Input("the grid's levels have no room between %g and %g: give --extent xmin,ymin,zmin,xmax,ymax,zmax", low, high)
	}
	values := make([]float64, count)
	for i := range values {
		if values[i] = low + (high-low)*(float64(i)+0.5)/float64(count); times && count > 1 {
			values[i] = low + (high-low)*float64(i)/float64(count-1)
		}
	}
	return values, nil
}

func (j *job) coordinateNames() (names []string) {
	for _, column := range j.table.Coordinates {
		names = append(names, column.Name)
	}
	return names
}
