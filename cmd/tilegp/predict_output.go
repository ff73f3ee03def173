package main

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/tilegp/tilegp/cmd/tilegp/internal/report"
	"github.com/tilegp/tilegp/dataset"
	"github.com/tilegp/tilegp/dataset/raster"
	"github.com/tilegp/tilegp/kriging"
	"github.com/tilegp/tilegp/likelihood"
)

// predictionOutput takes predictions part by part, and keeps only what a picture needs.
type predictionOutput struct {
	*prediction
	scale  modelScale
	raster raster.Writer
	csv    *dataset.Writer
	sites  int
	scores *scoreSheet
	// shown holds the coordinates, mean and sd of every 2^thinned-th site.
	shown   [][]float64
	thinned int
}

func (o *predictionOutput) openRaster(grid raster.Grid) (err error) {
	description := ""
	if o.scale.Scale != "" {
		description = o.scale.title("mean and sd")
		o.warn([]string{fmt.Sprintf("%s holds the %s; exp(mean) is the median on the data's own scale", o.output, description)})
	}
	if !grid.Geographic {
		crs := "EPSG:CODE"
		if strings.HasPrefix(o.table.CRS, "EPSG:") {
			crs = o.table.CRS
		}
		o.warn([]string{fmt.Sprintf("%s has no coordinate reference system (CRS), since only longitude and latitude are written with one; "+
			"for a GIS, assign the data's with `gdal_translate -a_srs %s`", o.output, crs)})
	}
	o.raster, err = raster.Create(o.output, grid, description)
	return err
}

// openTable prints the predictions if nothing else would come of them.
func (o *predictionOutput) openTable() (err error) {
	if o.output == "" && o.plot == "" && !o.json && o.scores.empty() {
		o.output = "-"
	}
	if o.output == "-" {
		o.display.close()
	}
	if o.output != "" {
		o.csv, err = dataset.Create(o.output)
	}
	return err
}

// add takes the predictions at a part's sites: those of one variable after another, with a suffix for each.
func (o *predictionOutput) add(part *dataset.Table, predicted *kriging.Prediction, suffixes []string) error {
	sd, rows := predicted.SD, len(predicted.SD)/len(suffixes)
	if o.latent {
		sd = predicted.LatentSD
	}
	columns := slices.Clone(part.Coordinates)
	var medians []dataset.Column
	for v, suffix := range suffixes {
		mean := predicted.Mean[v*rows:][:rows]
		columns = append(columns, dataset.Column{Name: "mean" + suffix, Values: mean}, dataset.Column{Name: "sd" + suffix, Values: sd[v*rows:][:rows]})
		if o.scale.Scale == "log" {
			medians = append(medians, lognormalMedian(mean, suffix))
		}
	}
	if o.plot != "" {
		o.keepForPlot(columns)
	}
	if o.sites == 0 && o.raster == nil {
		if err := o.openTable(); err != nil {
			return err
		}
	}
	o.sites += rows
	switch {
	case o.raster != nil:
		return o.raster.Write(predicted.Mean, sd)
	case o.csv == nil:
		return nil
	case predicted.Transform != nil:
		medians = named([]string{"median", "lower95", "upper95"},
			[][]float64{predicted.Quantiles(0.5, o.latent), predicted.Quantiles(0.025, o.latent), predicted.Quantiles(0.975, o.latent)})
	}
	return o.csv.WriteWithDates(append(columns, medians...), slices.Concat(o.scale.label("mean_sd_scale", rows), part.Others), part.Dates)
}

// lognormalMedian is the prediction on the data's own scale.
func lognormalMedian(logMeans []float64, suffix string) dataset.Column {
	median := dataset.Column{Name: "median" + suffix, Values: make([]float64, len(logMeans))}
	for i, mean := range logMeans {
		median.Values[i] = math.Exp(mean)
	}
	return median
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
	if o.raster != nil {
		err = o.raster.Commit()
	} else if o.csv != nil {
		err = o.csv.Commit()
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
		Sites  int         `json:"sites"`
		Scores *scoreSheet `json:"scores,omitempty"`
		Output string      `json:"output,omitempty"`
	}{model, o.scale, o.sites, nil, o.output}
	if !o.scores.empty() {
		shown.Scores = o.scores
	}
	return show(o.app, shown, func(p *page) {
		p.model(&model, o.table.Dropped)
		p.line("sites\t%d", o.sites)
		if o.scale.Scale != "" {
			p.line("scale\tmean, sd and any scores are of %s", o.scale.quantity())
		}
		p.scores(o.scores)
	})
}

func (o *predictionOutput) discard() {
	if o.raster != nil {
		o.raster.Discard()
	} else if o.csv != nil {
		o.csv.Discard()
	}
}
