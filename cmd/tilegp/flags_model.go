package main

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/pflag"

	"github.com/tilegp/tilegp/covariance"
	"github.com/tilegp/tilegp/dataset"
	"github.com/tilegp/tilegp/internal/fault"
	"github.com/tilegp/tilegp/likelihood"
)

// extensionFlags are those of the commands that compute with more than a stationary model.
var extensionFlags = []string{"noise-sd", "variance-covariates", "range-covariates", "local-variance"}

const extensibleCommands = "fit, loglik, predict, compare, simulate and report do"

func (j *job) extendedModelFlags(flags *pflag.FlagSet) {
	j.extensible = true
	flags.Lookup("transform").Usage += "; or tukey-gh, with the parameters location, scale, skew and tail"
	flags.Lookup("value").Usage += "; or a,b[,c] for several variables"
	m := &j.options.Model
	flags.StringVar(&m.NoiseSD, "noise-sd", "", "the `column` of each observation's known error, whose square is added to its nugget")
	flags.Var(namesValue(&m.VarianceCovariates), "variance-covariates", "multiply the field by exp(scale_a·a + ...), for these columns")
	flags.Var(namesValue(&m.RangeCovariates), "range-covariates", "multiply the range by exp(stretch_a·a + ...), for these columns")
	flags.BoolVar(&m.LocalVariance, "local-variance", false, "make the standard deviation a smooth surface, which fit learns and the fit file keeps")
}

// setTransform gives the model a transform that has parameters, and the reader any other.
func (j *job) setTransform(name string) error {
	name = strings.ToLower(strings.TrimSpace(name))
	j.selection.Transform, j.options.Transform = name, ""
	switch {
	case !slices.Contains([]string{"", "none", "log", string(likelihood.TukeyGH)}, name):
		return fmt.Errorf("unknown transform %q: choose from none, log, %s", name, likelihood.TukeyGH)
	case name != string(likelihood.TukeyGH):
		return nil
	case !j.extensible:
		return errors.New("this command cannot honour it: " + extensibleCommands)
	}
	j.selection.Transform, j.options.Transform = "", likelihood.TukeyGH
	return nil
}

// namesValue is a repeatable flag of columns, separated by commas.
func namesValue(target *covariance.Names) parsed {
	return parsed{"a,b", func(text string) error {
		names := target.List()
		for name := range strings.SplitSeq(text, ",") {
			if name = strings.TrimSpace(name); name != "" {
				names = append(names, name)
			}
		}
		*target = covariance.NamesOf(names...)
		return nil
	}}
}

// selectModelColumns asks the reader for the columns that the model names.
func (j *job) selectModelColumns() {
	m := j.options.Model
	j.selection.NoiseSD, j.selection.Attributes = m.NoiseSD, append(m.VarianceCovariates.List(), m.RangeCovariates.List()...)
}

// adoptColumnNames has the model name its columns as the table does, where the
// user gave a position or another letter case.
func (j *job) adoptColumnNames(table *dataset.Table) error {
	if table.Variables != nil && !j.extensible {
		return fault.Input("this command takes one variable, not %s", j.selection.Value)
	}
	var names []string
	for _, column := range table.Attributes {
		names = append(names, column.Name)
	}
	m := &j.options.Model
	first := len(m.VarianceCovariates.List())
	m.NoiseSD, m.VarianceCovariates, m.RangeCovariates = table.NoiseSD.Name, covariance.NamesOf(names[:first]...), covariance.NamesOf(names[first:]...)
	if !j.selection.SitesOnly {
		m.Variables = covariance.NamesOf(table.VariableNames()...)
	}
	return nil
}

// columnBeyond returns one that the model needs at new sites, if their coordinates do not supply them all.
func (j *job) columnBeyond(coordinates []string) (name string, found bool) {
	m := j.options.Model
	needed := append(m.VarianceCovariates.List(), m.RangeCovariates.List()...)
	if j.table == nil && m.NoiseSD != "" { // without data, a draw that left it out would ignore the flag
		needed = append(needed, m.NoiseSD)
	}
	needed = slices.DeleteFunc(needed, func(name string) bool { return slices.Contains(coordinates, name) })
	if len(needed) == 0 {
		return "", false
	}
	return needed[0], true
}
