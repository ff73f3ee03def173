package main

import (
	"math"
	"os"
	"slices"

	"github.com/tilegp/tilegp/cmd/tilegp/internal/report"
	"github.com/tilegp/tilegp/dataset"
	"github.com/tilegp/tilegp/dataset/raster"
	"github.com/tilegp/tilegp/internal/atomicfile"
	"github.com/tilegp/tilegp/kriging"
	"github.com/tilegp/tilegp/likelihood"
)

// predictionSink takes predictions part by part, and keeps only what a picture needs.
type predictionSink struct {
	*prediction
	raster raster.Writer
	file   *atomicfile.File
	csv    *dataset.Writer
	sites  int
	scores kriging.Scores
	// shown holds the coordinates, mean and sd of every 2^thinned-th site.
	shown   [][]float64
	thinned int
}

func (s *predictionSink) add(part *dataset.Table, predicted *kriging.Prediction) (err error) {
	for i, value := range part.Value.Values {
		if !math.IsNaN(value) {
			s.scores.Add(value, predicted.Mean[i], predicted.SD[i])
		}
	}
	sd := predicted.SD
	if s.latent {
		sd = predicted.LatentSD
	}
	columns := append(slices.Clone(part.Coordinates), dataset.Column{Name: "mean", Values: predicted.Mean}, dataset.Column{Name: "sd", Values: sd})
	if s.plot != "" {
		s.remember(columns)
	}
	if s.sites == 0 && s.raster == nil {
		err = s.open()
	}
	switch s.sites += len(sd); {
	case s.raster != nil:
		return s.raster.Write(predicted.Mean, sd)
	case s.csv == nil:
		return err
	case s.selection.Transform == "log":
		median := dataset.Column{Name: "median"} // on the data's own scale
		for _, mean := range predicted.Mean {
			median.Values = append(median.Values, math.Exp(mean))
		}
		columns = append(columns, median)
	}
	return s.csv.Write(columns, part.Others)
}

// open prints the predictions if nothing else would come of them.
func (s *predictionSink) open() (err error) {
	if s.output == "" && s.plot == "" && !s.json && s.scores.N == 0 {
		s.output = "-"
	}
	if s.output == "-" {
		s.display.close()
		s.csv = &dataset.Writer{Target: os.Stdout}
	} else if s.output != "" {
		if s.file, err = atomicfile.Create(s.output); err == nil {
			s.csv = &dataset.Writer{Target: s.file}
		}
	}
	return err
}

func (s *predictionSink) remember(columns []dataset.Column) {
	const most = 2 << 20
	if s.shown == nil {
		s.shown = make([][]float64, len(columns))
	}
	for j, column := range columns {
		for i := 0; i < len(column.Values); i += 1 << s.thinned {
			s.shown[j] = append(s.shown[j], column.Values[i])
		}
	}
	for ; len(s.shown[0]) > most; s.thinned++ {
		for j, values := range s.shown {
			for i := range len(values) / 2 {
				values[i] = values[2*i]
			}
			s.shown[j] = values[:len(values)/2]
		}
	}
}

func (s *predictionSink) finish(model likelihood.Summary) (err error) {
	if s.raster != nil {
		err = s.raster.Commit()
	} else if s.file != nil {
		err = s.file.Commit()
	}
	if last := len(s.shown) - 2; err == nil && s.plot != "" {
		at, mean, sd := report.Sites{Coordinates: s.shown[:last], Names: model.Columns.Coordinates, Geographic: s.table.Geographic}, s.shown[last], s.shown[last+1]
		err = report.Figure{report.Map("Prediction", at, mean, report.ScaleOf(mean)), report.Map("Standard deviation", at, sd, report.ScaleOf(sd))}.Save(s.plot)
	}
	if err != nil || s.output == "-" {
		return err
	}
	shown := struct {
		likelihood.Summary
		Sites  int             `json:"sites"`
		Scores *kriging.Scores `json:"scores,omitempty"`
		Output string          `json:"output,omitempty"`
	}{model, s.sites, nil, s.output}
	if s.scores.N > 0 {
		shown.Scores = &s.scores
	}
	return show(s.app, shown, func(p *page) {
		p.model(&model, s.table.Dropped)
		if p.line("sites\t%d", s.sites); s.scores.N > 0 {
			c := s.scores
			p.line("\nscored\t%d\nRMSE\t%.6g\nMAE\t%.6g\nMSPE\t%.6g\nMSRE\t%.6g\nCRPS\t%.6g\ninterval score\t%.6g\n95%% coverage\t%.4f",
				c.N, c.RMSE, c.MAE, c.MSPE, c.MSRE, c.CRPS, c.Interval, c.Coverage)
		}
	})
}

func (s *predictionSink) discard() {
	if s.raster != nil {
		s.raster.Discard()
	} else if s.file != nil {
		s.file.Discard()
	}
}
