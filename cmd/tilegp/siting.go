package main

import (
	"cmp"
	"iter"
	"slices"
	"strings"

	"github.com/spf13/pflag"

	"github.com/tilegp/tilegp/dataset"
	"github.com/tilegp/tilegp/internal/fault"
	"github.com/tilegp/tilegp/internal/spatial"
	"github.com/tilegp/tilegp/kriging"
	"github.com/tilegp/tilegp/likelihood"
)

// siting gathers the flags that say where to predict or to draw.
type siting struct {
	at, grid, like, mask string
	extent               []float64
	levels               []string
	maxDistance          float64
}

func (s *siting) mapFlags(flags *pflag.FlagSet) {
	gridFlags(flags, &s.grid, &s.extent)
	flags.Lookup("grid").Usage += ", or COLUMNSxROWSxLEVELS"
	flags.Lookup("extent").Usage += ", or xmin,ymin,zmin,xmax,ymax,zmax"
	flags.StringVar(&s.like, "like", "", "use the grid and the CRS of the raster `FILE`, whose empty cells stay empty")
	flags.StringSliceVar(&s.levels, "levels", nil, "a grid's depths or dates `a,b`, for data with a third coordinate (default: the data's, if they are few)")
	flags.StringVar(&s.mask, "mask", "", "leave out what is not inside the polygons or the raster of `FILE`")
	flags.Var(positiveNumber(&s.maxDistance), "max-distance", "leave out what is farther than this from every observation, in units of distance")
}

func (s *siting) gridded() bool { return s.grid != "" || s.like != "" }

func (s *siting) declare(u *usage) *usage {
	u.reads("at", "grid", "like", "mask", "max-distance")
	return u.readsIf(s.grid != "", "without --grid", "extent").readsIf(s.gridded(), "without --grid or --like", "levels")
}

// targets are the sites that the flags ask for.
type targets struct {
	*job
	*siting
	// cells is nil for a list of sites.
	cells    *cellGrid
	region   *dataset.Mask
	vicinity *kriging.Vicinity
	// inputs are the files that have been read for them.
	inputs []string
	// kept and empty count the sites so far.
	kept, empty int
}

// sitePart is some of the targets.
type sitePart struct {
	// listed has the rows that a table of results lists: all of a file's, or the kept cells of a grid.
	listed *dataset.Table
	// sites are those to compute at, in the data's system, and places their rows in listed, or their cells' numbers.
	sites  likelihood.Data
	places []int
	// passed counts the rows or the cells up to the end of the part.
	passed int
}

// targets prepares any grid and masks, for the job's table.
func (j *job) targets(s *siting) (t *targets, err error) {
	t = &targets{job: j, siting: s}
	if s.gridded() {
		if err := t.layGrid(); err != nil {
			return nil, err
		}
	}
	if s.mask != "" {
		if len(j.table.Coordinates) < 2 {
			return nil, fault.Input("--mask needs sites with two coordinates")
		}
		if t.region, err = j.table.OpenMask(s.mask); err != nil {
			return nil, err
		}
		t.inputs = append(t.inputs, t.region.Path)
		j.warnOf(s.mask, &dataset.Table{Notes: t.region.Notes})
	}
	if s.maxDistance > 0 {
		coordinates := j.table.Positions().Data().Coordinates
		// A third coordinate counts only if the model measures it as it does the others.
		if len(coordinates) > 2 && (j.thirdIsTime() || j.options.Model.AxisRanges || j.options.Distance.Spherical()) {
			coordinates = coordinates[:2]
		}
		t.vicinity, err = kriging.NewVicinity(coordinates, j.options.Distance, s.maxDistance)
	}
	return t, err
}

// admit lists the sites that the masks allow.
func (t *targets) admit(coordinates [][]float64) (allowed []int, err error) {
	allowed = spatial.Identity(len(coordinates[0]))
	if t.region != nil {
		inside, err := t.region.Contains(coordinates[0], coordinates[1])
		if err != nil {
			return nil, err
		}
		allowed = where(allowed, inside)
	}
	if t.vicinity != nil {
		allowed = where(allowed, t.vicinity.Contains(gatherAll(coordinates, allowed)))
	}
	return allowed, nil
}

// where keeps the indices whose entry is true, in their own memory.
func where(indices []int, keep []bool) []int {
	kept := indices[:0]
	for i, index := range indices {
		if keep[i] {
			kept = append(kept, index)
		}
	}
	return kept
}

func gatherAll(columns [][]float64, indices []int) (gathered [][]float64) {
	for _, column := range columns {
		gathered = append(gathered, spatial.Gather(column, indices))
	}
	return gathered
}

// parts yields the sites of the file or the grid, about as many at a time as size says. It fails if none is kept.
func (t *targets) parts(size func() int) iter.Seq2[*sitePart, error] {
	return func(yield func(*sitePart, error) bool) {
		source := t.fileParts
		if t.cells != nil {
			source = t.gridParts
		}
		for part, err := range source(size) {
			if !yield(part, err) || err != nil {
				return
			}
		}
		if err := t.requireSome(); err != nil {
			yield(nil, err)
		}
	}
}

func (t *targets) fileParts(size func() int) iter.Seq2[*sitePart, error] {
	return func(yield func(*sitePart, error) bool) {
		for rows, err := range dataset.SitesInParts(t.at, t.table, size()) {
			var part *sitePart
			if err == nil {
				t.warnOf(t.at, rows)
				part, err = t.partOf(rows, rows.Data())
			}
			if !yield(part, err) {
				return
			}
		}
	}
}

// partOf masks a list of sites.
func (t *targets) partOf(rows *dataset.Table, sites likelihood.Data) (part *sitePart, err error) {
	part = &sitePart{listed: rows, sites: sites, passed: t.kept + t.empty + sites.Len()}
	if part.places, err = t.admit(sites.Coordinates); err != nil {
		return nil, err
	}
	if len(part.places) < sites.Len() {
		part.sites = sites.Select(part.places)
	}
	t.count(part)
	return part, nil
}

func (t *targets) count(part *sitePart) {
	t.kept += len(part.places)
	t.empty = part.passed - t.kept
}

// requireSome names the flags that may have left no site.
func (t *targets) requireSome() error {
	if t.kept > 0 {
		return nil
	}
	causes := slices.DeleteFunc([]string{"like", "mask", "max-distance"}, func(name string) bool { return !t.flags.Changed(name) })
	if t.cells != nil && t.cells.uncovered > 0 {
		causes = append(causes, "raster")
	}
	return fault.Input("all %d %s are left empty by --%s: check that they overlap, and that the coordinate reference system%s is right",
		t.empty, either(t.cells == nil, "sites", "cells"), strings.Join(causes, " and --"), either(t.table.System() == "", ", which --crs gives,", ""))
}

// frame is that of the results.
func (t *targets) frame() dataset.Frame {
	frame := dataset.Frame{Coordinates: len(t.table.Coordinates), Geographic: t.table.Geographic, CRS: t.table.System()}
	if t.cells != nil {
		frame.Geographic, frame.CRS = t.cells.Geographic, cmp.Or(t.cells.CRS, frame.CRS)
	}
	return frame
}

// readSites holds all the sites of a file, without their values.
func (j *job) readSites(path string) (at likelihood.Data, err error) {
	sites, err := dataset.ReadSites(path, j.table)
	if err != nil {
		return at, err
	}
	j.warnOf(path, sites)
	at = sites.Data()
	at.Values = nil
	return at, nil
}
