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
	scores kriging.Scores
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
	if o.output == "" && o.plot == "" && !o.json && o.scores.N == 0 {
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

func (o *predictionOutput) add(part *dataset.Table, predicted *kriging.Prediction) error {
	for i, value := range part.Value.Values {
		if !math.IsNaN(value) {
			o.scores.AddPredicted(value, predicted, i)
		}
	}
	sd := predicted.SD
	if o.latent {
		sd = predicted.LatentSD
	}
	columns := append(slices.Clone(part.Coordinates), dataset.Column{Name: "mean", Values: predicted.Mean}, dataset.Column{Name: "sd", Values: sd})
	if o.plot != "" {
		o.keepForPlot(columns)
	}
	if o.sites == 0 && o.raster == nil {
		if err := o.openTable(); err != nil {
			return err
		}
	}
	o.sites += len(sd)
	switch {
	case o.raster != nil:
		return o.raster.Write(predicted.Mean, sd)
	case o.csv == nil:
		return nil
	case o.scale.Scale == "log":
		columns = append(columns, lognormalMedian(predicted.Mean))
	case predicted.Transform != nil:
		columns = append(columns, named([]string{"median", "lower95", "upper95"},
			[][]float64{predicted.Quantiles(0.5, o.latent), predicted.Quantiles(0.025, o.latent), predicted.Quantiles(0.975, o.latent)})...)
	}
	o.csv.Dates = part.Dates
	return o.csv.Write(columns, slices.Concat(o.scale.label("mean_sd_scale", len(sd)), part.Others))
}

// lognormalMedian is the prediction on the data's own scale.
func lognormalMedian(logMeans []float64) dataset.Column {
	median := dataset.Column{Name: "median", Values: make([]float64, len(logMeans))}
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
	axes := len(o.shown) - 2
	at := report.Sites{Coordinates: o.shown[:axes], Names: coordinates, Geographic: o.table.Geographic}
	mean, sd := o.shown[axes], o.shown[axes+1]
	return report.Figure{
		report.Map(o.scale.title("Prediction"), at, mean, report.ScaleOf(mean)),
		report.Map(o.scale.title("Standard deviation"), at, sd, report.ScaleOf(sd)),
	}.Save(o.plot)
}

func (o *predictionOutput) showSummary(model likelihood.Summary) error {
	shown := struct {
		likelihood.Summary
		modelScale
		Sites  int             `json:"sites"`
		Scores *kriging.Scores `json:"scores,omitempty"`
		Output string          `json:"output,omitempty"`
	}{model, o.scale, o.sites, nil, o.output}
	if o.scores.N > 0 {
		shown.Scores = &o.scores
	}
	return show(o.app, shown, func(p *page) {
		p.model(&model, o.table.Dropped)
		p.line("sites\t%d", o.sites)
		if o.scale.Scale != "" {
			p.line("scale\tmean, sd and any scores are of %s", o.scale.quantity())
		}
		if c := o.scores; c.N > 0 {
			p.line("\nscored\t%d\nRMSE\t%.6g\nMAE\t%.6g\nMSPE\t%.6g\nMSRE\t%.6g\nCRPS\t%.6g\ninterval score\t%.6g\n95%% coverage\t%.4f",
				c.N, c.RMSE, c.MAE, c.MSPE, c.MSRE, c.CRPS, c.Interval, c.Coverage)
		}
	})
}

func (o *predictionOutput) discard() {
	if o.raster != nil {
		o.raster.Discard()
	} else if o.csv != nil {
		o.csv.Discard()
	}
}
