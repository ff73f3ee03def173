package main

import (
	"fmt"
	"math"
	"path/filepath"
	"slices"
	"strings"

	"github.com/tilegp/tilegp/cmd/tilegp/internal/report"
	"github.com/tilegp/tilegp/dataset"
	"github.com/tilegp/tilegp/dataset/raster"
	"github.com/tilegp/tilegp/internal/spatial"
	"github.com/tilegp/tilegp/kriging"
	"github.com/tilegp/tilegp/likelihood"
)

// predictionOutput takes predictions part by part, and keeps only what a picture needs.
type predictionOutput struct {
	*prediction
	at     *targets
	scale  modelScale
	inputs []string
	// variables names those whose predictions follow each other in a part: one without a name, or several.
	variables  []string
	quantities []quantity
	// writer is nil while nothing is written.
	writer *siteWriter
	sites  int
	scores *scoreSheet
	// shown holds the coordinates, mean and sd of every 2^thinned-th site.
	shown   [][]float64
	thinned int
}

// newOutput finds the sites and starts any file, so that neither fails after the work.
func (p *prediction) newOutput(scale modelScale, inputs []string) (o *predictionOutput, err error) {
	o = &predictionOutput{prediction: p, scale: scale, inputs: inputs, variables: []string{""}, scores: newScoreSheet(p.options.Model)}
	if o.scores.variables != nil && !p.splits() {
		o.variables = o.scores.variables
	}
	if o.at, err = p.targets(&p.siting); err != nil {
		return nil, err
	}
	if err := p.resolveSupport(o.at, scale); err != nil {
		return nil, err
	}
	o.quantities = p.quantitiesOf(o.variables, scale)
	if p.output != "" {
		err = o.open()
	}
	return o, err
}

func (o *predictionOutput) open() (err error) {
	var bands []raster.Quantity
	for _, q := range o.quantities {
		bands = append(bands, q.Quantity)
	}
	description := either(o.scale.Scale == "", "", o.scale.title("mean and sd"))
	if o.writer, err = o.at.create(o.output, bands, description, append(o.inputs, o.plot)); err != nil {
		return err
	}
	// A GIS shows the first band unasked, whereas a program takes NumPy's fields by name.
	if o.writer.raster != nil && description != "" && o.support == "" && !strings.EqualFold(filepath.Ext(o.output), ".npy") {
		o.warn([]string{fmt.Sprintf("%s holds the %s first; median, data_mean and data_sd are on the data's own scale", o.output, description)})
	}
	return nil
}

// add takes the predictions at a part's sites: those of one variable after another.
func (o *predictionOutput) add(part *sitePart, predicted *kriging.Prediction) error {
	// The predictions are printed if nothing else would come of them.
	if o.sites == 0 && o.output == "" && o.plot == "" && !o.json && o.scores.empty() {
		o.output = "-"
		if err := o.open(); err != nil {
			return err
		}
	}
	if o.output == "-" {
		o.display.close()
	}
	o.sites += part.sites.Len()
	results := o.evaluate(predicted)
	if o.plot != "" && part.sites.Len() > 0 {
		o.keepForPlot(slices.Concat(named(o.coordinateNames(), part.sites.Coordinates), results[:2*len(o.variables)]))
	}
	if o.writer == nil {
		return nil
	}
	return o.writer.write(part, results, func(rows int) []dataset.TextColumn { return o.scale.label("mean_sd_scale", rows) })
}

// evaluate returns each quantity, with NaN where it overflows.
func (o *predictionOutput) evaluate(predicted *kriging.Prediction) (results []dataset.Column) {
	own, rows := []*kriging.Prediction{predicted}, len(predicted.Mean)/len(o.variables)
	if len(o.variables) > 1 {
		all := spatial.Identity(len(predicted.Mean))
		own = make([]*kriging.Prediction, len(o.variables))
		for v := range own {
			own[v] = predicted.Select(all[v*rows:][:rows])
		}
	}
	for _, q := range o.quantities {
		values, overflows := q.of(own[q.variable]), false
		for i, value := range values {
			if math.IsInf(value, 0) || math.IsNaN(value) {
				values[i], overflows = math.NaN(), true
			}
		}
		if overflows && o.writer != nil {
			o.warn([]string{fmt.Sprintf("%s is too large for a number at some sites, and is left empty there: check that the parameters are on the transform's scale", q.Name)})
		}
		results = append(results, dataset.Column{Name: q.Name, Values: values})
	}
	return results
}

// keepForPlot thins what it has kept by half whenever that grows too long.
func (o *predictionOutput) keepForPlot(columns []dataset.Column) {
	const most = 2 << 20
	if o.shown == nil {
		o.shown = make([][]float64, len(columns))
	}
	for j, column := range columns {
		for i := 0; i < len(column.Values); i += 1 << o.thinned {
			o.shown[j] = append(o.shown[j], column.Values[i])
		}
	}
	for ; len(o.shown[0]) > most; o.thinned++ {
		for j, values := range o.shown {
			for i := range len(values) / 2 {
				values[i] = values[2*i]
			}
			o.shown[j] = values[:len(values)/2]
		}
	}
}

func (o *predictionOutput) finish(model likelihood.Summary) (err error) {
	if o.support != "" && !o.scores.empty() {
		o.warn([]string{"the sites' values are scored as the means of their blocks; if they are measurements at points, the sd is too small for them"})
	}
	if o.writer != nil {
		err = o.writer.commit()
	}
	if err == nil && o.plot != "" {
		err = o.savePlot(model.Columns.Coordinates)
	}
	if err != nil || o.output == "-" {
		return err
	}
	return o.showSummary(model)
}

func (o *predictionOutput) savePlot(coordinates []string) error {
	at, maps := report.Sites{Coordinates: o.shown[:len(coordinates)], Names: coordinates, Geographic: o.table.Geographic}, o.shown[len(coordinates):]
	var figure report.Figure
	for v := range o.scores.scores {
		scale, mean, sd := o.scale.of(o.scores.name(v)), maps[2*v], maps[2*v+1]
		figure = append(figure, report.Map(scale.title("Prediction"), at, mean, report.ScaleOf(mean)), report.Map(scale.title("Standard deviation"), at, sd, report.ScaleOf(sd)))
	}
	return figure.Save(o.plot)
}

func (o *predictionOutput) showSummary(model likelihood.Summary) error {
	shown := struct {
		likelihood.Summary
		modelScale
		placed
		Sites  int         `json:"sites"`
		Scores *scoreSheet `json:"scores,omitempty"`
		Output string      `json:"output,omitempty"`
	}{model, o.scale, o.at.placed(), o.sites, nil, o.output}
	if !o.scores.empty() {
		shown.Scores = o.scores
	}
	return show(o.app, shown, func(p *page) {
		p.model(&model, o.table.Dropped)
		p.line("sites\t%d%s", o.sites, either(o.at.empty == 0, "", fmt.Sprintf(" (%d more are empty)", o.at.empty)))
		if model.Support.Given() {
			p.line("support\t%s", describeSupport(model.Support, model.Distance))
		}
		if o.scale.Scale != "" {
			p.line("scale\tmean, sd and any scores are of %s", o.scale.quantity())
		}
		p.scores(o.scores)
	})
}
