package verdict

import (
	"slices"
	"strings"

	"github.com/tilegp/tilegp/covariance"
	"github.com/tilegp/tilegp/likelihood"
)

// Remedy is something to try. The functions of this file each return one, or none
// if the fit has it already or cannot be combined with it.
type Remedy struct {
	// Flag is for tilegp fit. It is empty if the remedy is no flag.
	Flag string `json:"flag,omitempty"`
	Why  string `json:"why"`
}

func remedyIf(condition bool, flag, why string) []Remedy {
	if !condition {
		return nil
	}
	return []Remedy{{flag, why}}
}

// hasLikelihood reports that the fit is not by an estimator that takes only plain models.
func (j *judge) hasLikelihood() bool { return j.Fit.Method.Can(likelihood.Evaluating) }

// allows reports whether a change makes another model, and a valid one.
func (j *judge) allows(change func(*covariance.Model)) bool {
	model := j.Options.Model
	change(&model)
	_, err := model.Parameters(j.space)
	return err == nil && model != j.Options.Model
}

func (j *judge) localVariance() []Remedy {
	const fewest = 100 // that a surface is learnt from
	return remedyIf(j.hasLikelihood() && j.Data.Len() >= fewest && j.allows(func(m *covariance.Model) { m.LocalVariance = true }),
		"--local-variance", "Learns a standard deviation that varies from place to place.")
}

func (j *judge) varianceCovariates() []Remedy {
	return remedyIf(j.hasLikelihood() && j.Options.Model.VarianceCovariates == "" && j.allows(func(m *covariance.Model) { m.VarianceCovariates = "column" }),
		"--variance-covariates COLUMN", "If a column or a coordinate tells where the field is rough.")
}

func (j *judge) knownNoise() []Remedy {
	return remedyIf(j.hasLikelihood() && j.Options.Model.NoiseSD == "", "--noise-sd COLUMN",
		"If the file gives each value's own error"+either(j.transformed(), ", on the transformed scale.", "."))
}

func (j *judge) transformed() bool {
	return j.Data.Columns.Transform != "" || j.Options.Transform != ""
}

// logarithm is not offered beside known noise, which is on the scale of the values.
func (j *judge) logarithm() []Remedy {
	return remedyIf(!j.transformed() && j.Options.Model.NoiseSD == "", "--transform log", "The values are positive, so their logarithm may be normal.")
}

// tukey names no flag where the transform would have to replace something.
func (j *judge) tukey(why string) []Remedy {
	switch {
	case j.Options.Transform != "" || j.Options.Model.Variables != "" || j.Options.Model.Intrinsic(j.space):
		return nil
	case j.transformed():
		return []Remedy{{Why: "Tukey's g-and-h transform, in place of the logarithm, fits the skew and the tails."}}
	case j.Options.REML || !j.hasLikelihood():
		return []Remedy{{Why: "Tukey's g-and-h transform fits the skew and the tails, but only by plain maximum likelihood."}}
	}
	return []Remedy{{"--transform " + string(likelihood.TukeyGH), why}}
}

func (j *judge) byLikelihood() []Remedy {
	return remedyIf(!j.Fit.Method.Faithful(), "--method auto",
		"In place of "+string(j.Fit.Method)+", maximises the model's own likelihood, which fits the short distances that predictions depend on.")
}

// freeFixed names the parameters that the user held.
func (j *judge) freeFixed() []Remedy {
	held := slices.DeleteFunc(slices.Clone(j.Fit.Fixed), func(name string) bool {
		return name == covariance.NoiseFactor || j.Options.Transform != "" && (name == "variance" || name == "location")
	})
	return remedyIf(len(held) > 0, "", "Let the fit estimate "+strings.Join(held, ", ")+", which it was told to hold.")
}

// richerKernel offers a Matérn in place of another plain kernel, and a sum in place of a Matérn.
func (j *judge) richerKernel() []Remedy {
	model, kernel, why := j.Options.Model, "matern", "Estimates how smooth the field is."
	if slices.Equal(model.Families(), []string{"matern"}) {
		kernel, why = "matern+exponential", "Gives the short distances a term of their own."
	}
	return remedyIf(j.hasLikelihood() && len(model.Families()) == 1 && !model.SpaceTime() && j.allows(func(m *covariance.Model) { m.Kernel = kernel }), "--kernel "+kernel, why)
}

func (j *judge) gaussianKernel() []Remedy {
	return remedyIf(slices.Equal(j.Options.Model.Families(), []string{"matern"}) && j.hasLikelihood() && j.allows(func(m *covariance.Model) { m.Kernel = "gaussian" }),
		"--kernel gaussian", "Is the limit that so smooth a Matérn tends to.")
}

// reads reports whether the fit's method has a setting.
func (j *judge) reads(setting string) bool {
	return slices.Contains(j.Fit.Method.Settings(likelihood.Fitting), setting)
}
