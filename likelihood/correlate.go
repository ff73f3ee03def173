package likelihood

import (
	"context"

	"github.com/tilegp/tilegp/covariance"
	"github.com/tilegp/tilegp/internal/fault"
	"github.com/tilegp/tilegp/internal/sites"
	"github.com/tilegp/tilegp/likelihood/internal/catalog"
	"github.com/tilegp/tilegp/likelihood/internal/method"
	"github.com/tilegp/tilegp/likelihood/internal/problem"
	"github.com/tilegp/tilegp/likelihood/tukey"
)

// Correlate returns L·z for each vector z of noise, where L·Lᵀ is the covariance
// matrix at the data's sites, nugget included. Independent standard normal noise
// so becomes a draw of the process, which any transform is then applied to. It also
// returns any notes for the user.
func Correlate(ctx context.Context, data Data, params covariance.Params, noise [][]float64, options Options) (draws [][]float64, notes []string, err error) {
	fields, err := Draw(ctx, data, params, noise, options)
	return fields.Draws, fields.Notes, err
}

// Fields is the result of [Draw].
type Fields struct {
	Draws [][]float64
	// Method is never Auto.
	Method Method
	Notes  []string
}

// Draw is [Correlate], and also says which method it used.
func Draw(ctx context.Context, data Data, params covariance.Params, noise [][]float64, options Options) (Fields, error) {
	transform, params, err := options.Transform.Split(params)
	if err != nil {
		return Fields{}, err
	}
	p, params, err := toDraw(ctx, data, params, options)
	if err != nil {
		return Fields{}, err
	}
	if len(noise) == 0 {
		return Fields{}, fault.Input("a draw needs some noise")
	}
	for _, vector := range noise {
		if err := p.Sites.CheckColumn("the noise", vector); err != nil {
			return Fields{}, err
		}
	}
	draws, choice, err := catalog.Simulate(ctx, p, params, noise)
	if err == nil {
		err = ToValues(transform, draws...)
	}
	return Fields{draws, Method(choice.Method), p.Notes}, err
}

// toDraw takes the parameters of the field, without those of any transform.
func toDraw(ctx context.Context, data Data, params covariance.Params, options Options) (*problem.Problem, covariance.Params, error) {
	if err := options.Method.check(Simulating); err != nil {
		return nil, nil, err
	}
	// The mean plays no part, and a power law is drawn with an arbitrary level.
	options.Mean, options.REML, options.Transform = ConstantMean, true, ""
	p, err := problem.OfSites(data.forProblem(options), options.spec())
	if err != nil {
		return nil, nil, err
	}
	params, err = p.Complete(ctx, params)
	return p, params, err
}

// Factor is the L of [Correlate], kept for noise that comes later. It may be used concurrently.
type Factor struct {
	sites     *sites.Set
	factor    method.Factor
	transform *tukey.GH
}

// Factorise computes L on this machine, by the exact or Vecchia's method. [Auto]
// takes the first for up to 5,000 sites. The exact factor takes 8n² bytes.
func Factorise(ctx context.Context, data Data, params covariance.Params, options Options) (*Factor, error) {
	transform, params, err := options.Transform.Split(params)
	if err != nil {
		return nil, err
	}
	p, params, err := toDraw(ctx, data, params, options)
	if err != nil {
		return nil, err
	}
	if p.Method == problem.Auto {
		p.Method = catalog.Quick(p.Sites.Len())
	}
	factor, err := catalog.Factor(ctx, p, params)
	if err != nil {
		return nil, err
	}
	return &Factor{p.Sites, factor, transform}, nil
}

// Correlate returns L·z for one vector z of noise.
func (f *Factor) Correlate(noise []float64) ([]float64, error) {
	if err := f.sites.CheckColumn("the noise", noise); err != nil {
		return nil, err
	}
	draw := f.factor.Colour(noise)
	return draw, ToValues(f.transform, draw)
}
