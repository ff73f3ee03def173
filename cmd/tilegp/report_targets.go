package main

import (
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/tilegp/tilegp/cmd/tilegp/internal/report"
	"github.com/tilegp/tilegp/internal/fault"
	"github.com/tilegp/tilegp/likelihood"
)

// mapTargets returns where to map the prediction: at the user's sites, or else on a grid if the model allows one.
func (r *reporting) mapTargets(data likelihood.Data) (at report.Targets, err error) {
	at.Chosen = r.at != "" || r.gridded() || r.extent != nil || r.levels != nil || r.mask != "" || r.maxDistance > 0
	if r.at == "" {
		r.completeGrid(data)
	}
	if at.Sites, err = r.holdTargets(); err != nil && !at.Chosen {
		return report.Targets{Words: "There is no grid: " + err.Error() + "."}, nil
	}
	at.Words = either(r.at == "", "on a grid", "at the given sites")
	return at, err
}

// completeGrid chooses what the flags leave open: a level for each slice of a third
// coordinate, and cells that grow in number with the observations.
func (r *reporting) completeGrid(data likelihood.Data) {
	const fewest, most, fewestInSlice, alongALine, oblong = 40_000, 120_000, 24_000, 2000, 12
	if len(data.Coordinates) > 2 && r.levels == nil && len(r.extent) != 6 && strings.Count(strings.ToLower(r.grid), "x") < 2 {
		for _, level := range report.Levels(data.Coordinates[2]) {
			dates := r.table.Dates[data.Columns.Coordinates[2]]
			r.levels = append(r.levels, either(dates == nil, strconv.FormatFloat(level, 'g', -1, 64), dates[level]))
		}
	}
	if r.gridded() {
		return
	}
	box := r.table.Extent()
	if len(r.extent) == len(box) {
		box = [4]float64(r.extent)
	}
	width, height := box[2]-box[0], box[3]-box[1]
	if r.table.Geographic && width < 0 { // across the date line
		width += 360
	}
	cells := max(fewestInSlice, min(most, max(fewest, 4*float64(data.Len())))/float64(max(1, len(r.levels))))
	switch aspect := max(width/height, height/width); {
	case math.IsInf(aspect, 1):
		r.grid = strconv.Itoa(alongALine)
	case aspect > 0 && aspect < oblong:
		r.grid = strconv.Itoa(int(math.Sqrt(cells * aspect)))
	default: // the coordinates may be in unlike units
		r.grid = fmt.Sprintf("%dx%[1]d", int(math.Sqrt(cells)))
	}
}

// holdTargets gathers all the sites that the flags ask for, without their values.
func (r *reporting) holdTargets() (sites likelihood.Data, err error) {
	const most, atOnce = 4_000_000, 1 << 16
	t, err := r.targets(&r.siting)
	if err != nil {
		return sites, err
	}
	if err := checkOutputs(t.inputs, r.output); err != nil {
		return sites, err
	}
	for part, err := range t.parts(func() int { return atOnce }) {
		if err != nil {
			return sites, err
		}
		part.sites.Values, part.sites.Lines = nil, nil
		if sites = joinSites(sites, part.sites); sites.Len() > most {
			return sites, fault.Input("a report maps at most %d sites or cells: use predict for more", most)
		}
	}
	return sites, nil
}
