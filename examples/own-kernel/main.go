// Command own-kernel adds the Cauchy covariance to tilegp, fits it by TLR on two
// workers and by Vecchia's approximation, and checks both against dense algebra.
package main

import (
	"context"
	"fmt"
	"log"
	"math"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat/distmv"

	"github.com/tilegp/tilegp/cluster"
	"github.com/tilegp/tilegp/covariance"
	"github.com/tilegp/tilegp/kriging"
	"github.com/tilegp/tilegp/likelihood"
)

// cauchy is variance·(1 + (h/range)²)^−decay.
type cauchy struct {
	metric          covariance.Metric // measures h/range, with any anisotropy
	variance, decay float64
}

func (c cauchy) at(squared float64) float64 { return c.variance * math.Pow(1+squared, -c.decay) }

// Fill is all that a kernel needs.
func (c cauchy) Fill(dst covariance.Block, rows, cols covariance.Sites) {
	c.metric.SquaredDistances(dst, rows, cols)
	for j := range cols.Len() {
		for i, squared := range dst.Col(j) {
			dst.Set(i, j, c.at(squared))
		}
	}
}

// Bound is optional. It lets TLR approximate a distant tile without filling it.
func (c cauchy) Bound(near, _ float64) (bound float64, analytic bool) { return c.at(near * near), true }

var family = covariance.Family{
	Stationary: true,
	Parameters: func(form covariance.Form) ([]covariance.Parameter, error) {
		return form.Parameters(covariance.Parameter{Name: "decay", Role: covariance.Shape}), nil
	},
	New: func(term covariance.Term) (covariance.Kernel, error) {
		return cauchy{term.Metric, term.Params["variance"], term.Params["decay"]}, nil
	},
}

// denseLogLik is the textbook log-likelihood, which uses nothing of tilegp's.
func denseLogLik(data likelihood.Data, p covariance.Params) float64 {
	x, y, n := data.Coordinates[0], data.Coordinates[1], len(data.Values)
	k := mat.NewSymDense(n, nil)
	for i := range n {
		for j := range i {
			r := math.Hypot(x[i]-x[j], y[i]-y[j]) / p["range"]
			k.SetSym(i, j, p["variance"]*math.Pow(1+r*r, -p["decay"]))
		}
		k.SetSym(i, i, p["variance"]+p["nugget"])
	}
	normal, ok := distmv.NewNormal(make([]float64, n), k, nil)
	if !ok {
		return math.Inf(-1)
	}
	return normal.LogProb(data.Values)
}

func run(ctx context.Context) error {
	if err := covariance.Register("cauchy", family); err != nil {
		return err
	}
	sites, err := kriging.Sites(kriging.Jittered, 625, 1)
	if err != nil {
		return err
	}
	data, truth := likelihood.Data{Coordinates: sites}, covariance.Params{"variance": 1, "range": 0.06, "decay": 1, "nugget": 0.05}
	options := likelihood.Options{Model: covariance.Model{Kernel: "cauchy"}, Mean: likelihood.ZeroMean, Seed: 1}
	field, err := kriging.Simulate(ctx, data, truth, options)
	if err != nil {
		return err
	}
	data.Values = field.Values

	byTLR, byVecchia := options, options
	byTLR.Method, byTLR.Cluster = likelihood.TLR, cluster.Config{Workers: 2}
	byVecchia.Method = likelihood.Vecchia
	for _, c := range []struct {
		options   likelihood.Options
		tolerance float64 // on the log-likelihood
	}{{byTLR, 1e-4}, {byVecchia, 2}} {
		fit, err := likelihood.Fit(ctx, data, c.options)
		if err != nil {
			return err
		}
		dense := denseLogLik(data, fit.Params)
		fmt.Printf("%-7s range %.4f, decay %.3f, log-likelihood %.4f; dense %.4f\n", fit.Method, fit.Params["range"], fit.Params["decay"], fit.LogLik, dense)
		if !fit.Converged || !(math.Abs(fit.LogLik-dense) <= c.tolerance) || dense < denseLogLik(data, truth) {
			return fmt.Errorf("the %s fit disagrees with the dense likelihood, or is below the truth's", fit.Method)
		}
	}
	return nil
}

func main() {
	if err := run(context.Background()); err != nil {
		log.Fatal(err)
	}
}
