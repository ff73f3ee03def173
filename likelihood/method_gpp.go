package likelihood

import (
	"cmp"
	"context"

	"github.com/tilegp/tilegp/covariance"
	"github.com/tilegp/tilegp/internal/fault"
	"github.com/tilegp/tilegp/internal/memory"
	"github.com/tilegp/tilegp/internal/spatial"
	"github.com/tilegp/tilegp/likelihood/gpp"
)

// gppMethod is the Gaussian predictive process. Its knots are the first sites in
// max-min order, which cover any region evenly.
type gppMethod struct {
	*problem
	knots spatial.Points
}

// defaultKnots is the number in the TLR paper's comparison.
const defaultKnots = 529

func openGPP(ctx context.Context, p *problem) (*gppMethod, error) {
	count := min(cmp.Or(p.Knots, defaultKnots), p.sites.Len())
	if need := gpp.Bytes(count, p.threads()); need > p.Cluster.Memory {
		return nil, fault.Input("not enough memory: %d knots need about %s, and %s is available; use fewer, or --method vecchia",
			count, memory.Format(need), memory.Format(p.Cluster.Memory))
	}
	if nugget, fixed := p.Fix["nugget"]; fixed && nugget == 0 {
		return nil, errGPPNugget
	}
	order, err := spatial.MaxMinOrder(ctx, p.sites.Points)
	if err != nil {
		return nil, err
	}
	p.noteLocal(GPP)
	return &gppMethod{p, p.sites.Points.Select(order[:count])}, nil
}

var errGPPNugget = fault.Input("a predictive process has the rank of its knots, so the gpp method needs a nugget of at least 1e-9 of the variance")

func (m *gppMethod) condition(ctx context.Context, params covariance.Params, columns [][]float64) (*gpp.Process, error) {
	function, err := covariance.New(m.Model, m.sites.Space, params)
	if err != nil {
		return nil, err
	}
	process, err := gpp.New(ctx, function, m.sites.Points, m.knots, columns, m.threads())
	if rejected(err) {
		err = unusable{errGPPNugget}
	}
	return process, err
}

func (m *gppMethod) evaluate(ctx context.Context, params covariance.Params) (*terms, error) {
	process, err := m.condition(ctx, params, m.columns())
	if err != nil {
		return nil, err
	}
	return m.termsOf(process.LogDet, process.Gram)
}

func (m *gppMethod) describe(s *Summary) { s.Knots = m.knots.Len() }

func (m *gppMethod) close() error { return nil }

type gppKriger struct {
	*gppMethod
	process *gpp.Process
}

func openGPPKriger(ctx context.Context, p *Posterior) (kriger, error) {
	m, err := openGPP(ctx, p.problem)
	if err != nil {
		return nil, err
	}
	process, err := m.condition(ctx, p.params, p.vectors)
	return gppKriger{m, process}, err
}

func (k gppKriger) batch() int { return 1 << 20 }

func (k gppKriger) krige(ctx context.Context, at spatial.Points) (s solution, err error) {
	s.gram = k.process.Gram
	s.images, s.variances, err = k.process.Krige(ctx, at)
	return s, err
}

func (k gppKriger) weigh(ctx context.Context, at spatial.Points) (weights [][]float64, variances []float64, err error) {
	if _, variances, err = k.process.Krige(ctx, at); err == nil {
		weights, err = k.process.Weights(ctx, at)
	}
	return weights, variances, err
}
