package likelihood

import (
	"context"
	"errors"
	"fmt"

	"github.com/tilegp/tilegp/covariance"
	"github.com/tilegp/tilegp/internal/fault"
	"github.com/tilegp/tilegp/likelihood/internal/tiled"
	"github.com/tilegp/tilegp/likelihood/vecchia"
)

// method computes the likelihood of one problem.
type method interface {
	// evaluate returns an error for which rejected is true at parameters that
	// give no positive definite matrix.
	evaluate(ctx context.Context, params covariance.Params) (*terms, error)
	// describe adds the method's settings to a summary.
	describe(*Summary)
	close() error
}

// opener prepares a method, or refuses a problem that does not fit in memory.
type opener func(ctx context.Context, p *problem) (method, error)

func opening[M method](open func(context.Context, *problem) (M, error)) opener {
	return func(ctx context.Context, p *problem) (method, error) { return open(ctx, p) }
}

var methods = map[Method]struct {
	open   opener
	kriger func(context.Context, *Posterior) (kriger, error)
}{
	Exact:   {tileOpener(Exact), openTileKriger(Exact)},
	TLR:     {tileOpener(TLR), openTileKriger(TLR)},
	DST:     {tileOpener(DST), openTileKriger(DST)},
	Vecchia: {opening(openVecchia), openVecchiaKriger},
	GPP:     {opening(openGPP), openGPPKriger},
}

// The sizes up to which Auto prefers the more exact method. An exact evaluation
// of the first, and a TLR one of the second, take a core a second or two.
const (
	exactLimit = 5000
	tlrLimit   = 25000
)

type candidate struct {
	method Method
	reason string
}

// candidates lists the methods to try, in turn, until one fits in memory.
func (p *problem) candidates() []candidate {
	if p.Method != Auto {
		return []candidate{{method: p.Method}}
	}
	n, distributed := p.sites.Len(), p.Cluster.Workers > 0 || p.Cluster.NATS != ""
	tlrFallback := candidate{TLR, "the exact method would not fit in memory"}
	vecchiaFallback := candidate{Vecchia, "the tile methods would not fit in memory"}
	switch {
	case p.Tiles.Accuracy != 0 || p.Tiles.MaxRank != 0:
		return []candidate{{TLR, "an accuracy or a maximum rank is given"}}
	case p.Vecchia != vecchia.Design{}:
		return []candidate{{Vecchia, "a Vecchia design is given"}}
	case p.Tiles.Band != 0:
		return []candidate{{DST, "a band is given"}}
	case p.Knots != 0:
		return []candidate{{GPP, "knots are given"}}
	case n <= exactLimit:
		return []candidate{{Exact, fmt.Sprintf("%d points are few enough (up to %d)", n, exactLimit)}, tlrFallback, vecchiaFallback}
	case distributed:
		return []candidate{{TLR, fmt.Sprintf("%d points are too many for exact, and there are workers to share the tiles", n)}, vecchiaFallback}
	case n <= tlrLimit || p.Tiles.Size != 0:
		return []candidate{{TLR, fmt.Sprintf("%d points are too many for exact, and TLR is as accurate and still quick", n)}, vecchiaFallback}
	}
	return []candidate{{Vecchia, fmt.Sprintf("%d points are over %d and there are no workers; --method tlr is more exact and slower", n, tlrLimit)}}
}

// choose opens the first candidate that fits, and says why it was chosen.
func choose[M interface{ describe(*Summary) }](p *problem, candidates []candidate, open func(Method) (M, error)) (m M, err error) {
	if estimatorFor(p.Method) != nil {
		return m, fault.Input("%s is a way to fit, and has no likelihood or predictor of its own: choose from auto, exact, tlr, dst, vecchia, gpp", p.Method)
	}
	for _, c := range candidates {
		if m, err = open(c.method); errors.Is(err, tiled.ErrMemory) {
			continue
		}
		if p.Method, p.reason = c.method, c.reason; err == nil && c.reason != "" {
			p.Cluster.Log.Info(fmt.Sprintf("method %s: %s", c.method, c.reason))
		}
		break
	}
	return m, err
}

func (p *problem) open(ctx context.Context) (method, error) {
	return choose(p, p.candidates(), func(m Method) (method, error) { return methods[m].open(ctx, p) })
}

// columns returns the regression's basis and then the residuals.
func (p *problem) columns() [][]float64 {
	return append(p.basis[:len(p.basis):len(p.basis)], p.residuals)
}

// threads is the number that a node-local method uses.
func (p *problem) threads() int { return p.Cluster.Threads * max(1, p.Cluster.Workers) }

func (p *problem) noteLocal(m Method) {
	if p.Cluster.Workers > 0 || p.Cluster.NATS != "" || p.Cluster.Trace != "" {
		p.note("the %s method runs on this machine's cores: it uses no workers and writes no trace", m)
	}
}
