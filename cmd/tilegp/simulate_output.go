package main

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/tilegp/tilegp/dataset"
	"github.com/tilegp/tilegp/dataset/raster"
	"github.com/tilegp/tilegp/kriging"
)

// simulationOutput writes a column or a band for each variable of each draw.
type simulationOutput struct {
	*simulation
	part   *sitePart
	scale  modelScale
	writer *siteWriter
	// attributes are the sites' own, so that the model can be fitted to a table of draws.
	attributes []dataset.Column
	stem       string
	bands      []raster.Quantity
}

// newOutput starts the file, so that it cannot be refused after the work.
func (s *simulation) newOutput(at *targets, part *sitePart, scale modelScale, inputs []string) (o *simulationOutput, err error) {
	o = &simulationOutput{simulation: s, part: part, scale: scale, stem: "z"}
	for _, name := range slices.Sorted(maps.Keys(part.sites.Attributes)) {
		if !slices.Contains(part.sites.Columns.Coordinates, name) {
			o.attributes = append(o.attributes, dataset.Column{Name: name, Values: part.sites.Attributes[name]})
		}
	}
	if slices.ContainsFunc(slices.Concat(part.listed.Coordinates, o.attributes), func(c dataset.Column) bool { return strings.EqualFold(c.Name, o.stem) }) {
		o.stem = "value"
	}
	if err := kriging.CheckDraws(s.draws, part.sites.Len(), s.options); err != nil {
		return nil, err
	}
	variables := s.options.Model.Variables.List()
	for i := range s.draws {
		number := either(s.draws > 1, fmt.Sprint(i+1), "")
		if variables == nil {
			o.bands = append(o.bands, raster.Quantity{Name: o.stem + number, Title: scale.title(fmt.Sprint("draw ", i+1))})
		}
		for _, name := range variables {
			o.bands = append(o.bands, raster.Quantity{Name: name + either(number == "", "", "_"+number), Title: scale.of(name).title(fmt.Sprint("draw ", i+1))})
		}
	}
	o.writer, err = at.create(s.output, o.bands, either(scale.Scale == "", "", scale.title("draws")), inputs)
	return o, err
}

// finish takes the draws, each with one variable after another.
func (o *simulationOutput) finish(draws [][]float64) error {
	n, results := o.part.sites.Len(), either(o.writer.raster == nil, o.attributes, nil)
	bands := o.bands
	for _, draw := range draws {
		for values := range slices.Chunk(draw, n) {
			results, bands = append(results, dataset.Column{Name: bands[0].Name, Values: values}), bands[1:]
		}
	}
	o.display.close()
	err := o.writer.write(o.part, results, func(rows int) []dataset.TextColumn { return o.scale.label(o.stem+"_scale", rows) })
	if err == nil {
		err = o.writer.commit()
	}
	if err != nil || o.output == "-" {
		return err
	}
	summary := struct {
		N      int    `json:"n"`
		Draws  int    `json:"draws"`
		Output string `json:"output"`
		modelScale
		placed
	}{n, len(draws), o.output, o.scale, o.writer.placed()}
	return show(o.app, summary, func(p *page) { p.line("wrote %d %s to %s", n, o.scale.title("points"), o.output) })
}
