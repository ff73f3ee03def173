package main

import (
	"os"
	"strings"

	"github.com/spf13/pflag"

	"github.com/tilegp/tilegp/dataset"
	"github.com/tilegp/tilegp/dataset/crs"
)

func (j *job) columnFlags(flags *pflag.FlagSet) {
	s := &j.selection
	flags.StringSliceVar(&s.Coordinates, "coords", nil, "coordinate columns `a,b[,c]`, by name or position; a time may be ISO dates (default: x/y, lon/lat, easting/northing)")
	flags.StringVar(&s.Value, "value", "", "the `column` of observations (default: the one numeric column left)")
	flags.StringSliceVar(&s.Covariates, "covariates", nil, "columns `a,b` to add to the mean")
	flags.StringSliceVar(&s.Categorical, "categorical", nil, "the covariates `a,b` whose numbers are classes; text always is")
	flags.Var(parsed{"NAME=FILE", j.addRaster}, "raster", "a column that is sampled from a raster, at the data and at new sites; FILE:BAND or FILE:VARIABLE chooses in it; repeatable")
	flags.Var(parsed{"CRS", j.setCRS}, "crs", "the coordinate reference system of a table: a code such as EPSG:28992, well-known text, a PROJ string or a .prj file")
	flags.Var(word(&j.options.Mean), "mean", "zero, constant or linear (default constant)")
	flags.BoolVar(&j.options.REML, "reml", false, "use the restricted likelihood")
	flags.StringVar(&s.ValuesFile, "values", "", "`FILE` of measurements, if DATA holds only their locations")
	flags.Var(positiveCount(&s.Step), "time", "the time step or band of a raster, counting from 1")
	flags.Var(slicesValue(&s.Slices), "slice", "the step along other dimensions of a NetCDF variable, counting from 1, such as depth=2")
	flags.Float64SliceVar(&s.Box, "bbox", nil, "keep the rows within `xmin,ymin,xmax,ymax`")
	flags.Lookup("bbox").DefValue = ""
	flags.Var(positiveCount(&s.Sample), "sample", "keep this many random rows")
	flags.Var(parsed{"NAME", j.setTransform}, "transform", "log, to model the logarithm of the value")
	flags.StringArrayVar(&s.Missing, "missing", nil, "a further `value` that means missing, such as -9999; repeatable")
	flags.StringVar(&s.Decimal, "decimal", "", "the decimal `mark`, . or , (default: detected)")
}

func (j *job) addRaster(text string) error {
	raster, err := dataset.ParseRaster(text)
	j.selection.Rasters = append(j.selection.Rasters, raster)
	return err
}

func (j *job) setCRS(text string) (err error) {
	if strings.HasSuffix(strings.ToLower(text), ".prj") {
		content, err := os.ReadFile(text)
		if err != nil {
			return err
		}
		text = crs.Identify(string(content))
	}
	j.selection.CRS, err = crs.Parse(text)
	return err
}
