// Package verdict judges a fit: whether its search ended well, and whether its
// leave-one-out errors behave as the model says.
//
// A check warns only if a test rejects at the level 0.005 and the effect is large enough
// to matter. The first rule keeps small samples from raising false alarms, and the second
// large ones from warning of trifles. docs/report.md states each test and threshold.
package verdict

import (
	"context"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/tilegp/tilegp/covariance"
	"github.com/tilegp/tilegp/internal/spatial"
	"github.com/tilegp/tilegp/likelihood"
)

// level is the most probability with which a check's test rejects a right model.
const level = 0.005

// Status is how much a verdict matters.
type Status string

// The statuses, from the gravest.
const (
	Warning Status = "warning"
	Note    Status = "note" // worth knowing, and no fault
	OK      Status = "ok"
	Skipped Status = "skipped"
)

// Check names what a verdict is about.
type Check string

// The checks.
const (
	Convergence Check = "convergence"
	Bounds      Check = "bounds"
	Rivals      Check = "rival_peaks"
	Outliers    Check = "outliers"
	Skew        Check = "skew"
	Tails       Check = "tails"
	Calibration Check = "calibration"
	ByRegion    Check = "calibration_by_region"
	ByLevel     Check = "calibration_by_level" // of time, or of a third coordinate
	Anisotropy  Check = "anisotropy"
)

// Verdict is the outcome of one check.
type Verdict struct {
	Check Check `json:"check"`
	// Variable is the one of several that was checked.
	Variable string `json:"variable,omitempty"`
	Status   Status `json:"status"`
	// Finding says in a few words what was found, Evidence gives the figures, and Test the rule.
	Finding  string `json:"finding"`
	Evidence string `json:"evidence"`
	Test     string `json:"test,omitempty"`
	// Figures holds the numbers by name, with "p" for a test's p-value.
	Figures  map[string]float64 `json:"figures,omitempty"`
	Remedies []Remedy           `json:"remedies,omitempty"`
	// Outliers lists the worst, from the very worst.
	Outliers []Outlier `json:"outliers,omitempty"`
}

// Input is a fit, and the data and the model to judge it on.
type Input struct {
	Fit     *likelihood.Result
	Data    likelihood.Data
	Params  covariance.Params
	Options likelihood.Options
	// Written holds the values as the file has them.
	Written []float64
	// Place says where an observation is in its file, as in "line 7". It is "" for a cell of a raster.
	Place func(observation int) string
	// Spell writes a value of a coordinate, which may be a date.
	Spell func(axis int, value float64) string
}

// Judgement is the verdicts, and the errors behind them.
type Judgement struct {
	Verdicts []Verdict
	// Errors has those of each variable.
	Errors []*Errors
}

type judge struct {
	Input
	space      covariance.Space
	parameters []covariance.Parameter // of the field
}

// Judge runs every check that applies to the model.
func Judge(ctx context.Context, in Input) (_ *Judgement, err error) {
	j := &judge{Input: in}
	errors, err := j.crossValidate(ctx)
	if err != nil {
		return nil, err
	}
	if j.space, err = covariance.NewSpace(j.Options.Distance, in.Data.Coordinates); err != nil {
		return nil, err
	}
	if j.parameters, err = in.Options.Model.Parameters(j.space); err != nil {
		return nil, err
	}
	verdicts := []Verdict{j.convergence(), j.bounds(), j.rivals()}
	variables := in.Options.Model.Variables.List()
	for v, own := range errors {
		for _, verdict := range j.ofErrors(own) {
			if variables != nil {
				verdict.Variable = variables[v]
			}
			verdicts = append(verdicts, verdict)
		}
	}
	if j.mayAddAnisotropy() {
		verdicts = append(verdicts, j.anisotropy(ctx, errors))
	}
	for i := range verdicts {
		verdicts[i].Evidence = strings.ReplaceAll(verdicts[i].Evidence, " -0.00 ", " 0.00 ") + verdicts[i].excuse()
	}
	return &Judgement{verdicts, errors}, ctx.Err()
}

// ofErrors judges one variable's errors.
func (j *judge) ofErrors(e *Errors) []Verdict {
	const rounding = 1e-9
	if len(e.kept) < fewestErrors || stat.StdDev(spatial.Gather(e.Z, e.kept), nil) < rounding {
		skipped := Verdict{
			Check: Calibration, Status: Skipped, Finding: "The errors cannot be judged",
			Evidence: fmt.Sprintf("The checks need %d values that can be predicted from the others, with errors that are not all the same.", fewestErrors),
		}
		if len(e.Outliers) > 0 {
			return []Verdict{j.outliers(e, skipped, skipped), skipped}
		}
		return []Verdict{skipped}
	}
	skew, regions := j.skew(e), j.byRegion(e)
	verdicts := []Verdict{skew, j.outliers(e, skew, regions), j.calibration(e), regions} // causes before their effects
	if j.planeAxes() < len(j.Data.Coordinates) {
		verdicts = append(verdicts, j.byLevel(e))
	}
	return append(verdicts, j.tails(e))
}

// excuse says why a check passes in spite of a small p-value.
func (v Verdict) excuse() string {
	switch p, tested := v.Figures["p"]; {
	case !tested || v.Status != OK || p >= 0.05:
		return ""
	case p < level:
		return " That is more than chance, but below the threshold for a warning."
	}
	return " Among so many checks, that may be chance."
}

// Title is the finding, after the name of any variable.
func (v Verdict) Title() string {
	if v.Variable == "" {
		return v.Finding
	}
	return v.Variable + ": " + v.Finding
}

// Ranked returns the verdicts from the gravest.
func Ranked(verdicts []Verdict) []Verdict {
	order := []Status{Warning, Note, OK, Skipped}
	return slices.SortedStableFunc(slices.Values(verdicts), func(a, b Verdict) int { return slices.Index(order, a.Status) - slices.Index(order, b.Status) })
}

// Headline counts the warnings, in a sentence.
func Headline(verdicts []Verdict) string {
	counts := map[Status]int{}
	for _, v := range verdicts {
		counts[v.Status]++
	}
	run := len(verdicts) - counts[Skipped]
	if counts[Warning] == 0 {
		return fmt.Sprintf("None of %d checks finds a fault.", run)
	}
	return fmt.Sprintf("%d of %d checks %s a fault. The flags to try are those of tilegp fit.", counts[Warning], run, either(counts[Warning] == 1, "finds", "find"))
}

// twoSided returns the p-value of a standard normal statistic.
func twoSided(z float64) float64 { return 2 * distuv.UnitNormal.Survival(math.Abs(z)) }

func formatP(p float64) string {
	if p < 0.0001 {
		return "p < 0.0001"
	}
	return fmt.Sprintf("p = %.2g", p)
}

// Count writes a number with commas between its thousands.
func Count(n int) string {
	if n < 1000 {
		return strconv.Itoa(n)
	}
	return fmt.Sprintf("%s,%03d", Count(n/1000), n%1000)
}

func either(condition bool, yes, no string) string {
	if condition {
		return yes
	}
	return no
}
