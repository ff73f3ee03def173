package vecchia

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/tilegp/tilegp/covariance"
	"github.com/tilegp/tilegp/internal/linalg"
	"github.com/tilegp/tilegp/internal/parallel"
	"github.com/tilegp/tilegp/internal/spatial"
)

// score is a block's part of the estimating equations. For each parameter it is
// Wᵀ·U less a constant, where W and U are d linear functions of the set's values.
type score struct {
	set     []int32
	points  spatial.Points
	d       int
	weights linalg.Matrix // of W, then of each parameter's U
}

// scoreOf leaves the score in the scratch. The anchors have none.
func (p *Plan) scoreOf(s *scratch, j int, request *Request) (*score, error) {
	if j == 0 && request.Restricted && p.restricted {
		return &score{}, nil
	}
	w := &s.Workspace
	c, err := p.solve(s, p.blocks[j], request, nil)
	if err != nil {
		return nil, err
	}
	slopes := c.expand(w, w.Product(linalg.NT, lastColumnsOfInverse(w, c.l, c.l.Rows), c.halveCorner(w, 0)))
	weights := w.Matrix(len(c.set), c.d+slopes.Cols)
	weights.Columns(0, c.d).CopyFrom(c.errors)
	weights.Columns(c.d, weights.Cols).CopyFrom(slopes)
	return &score{slices.Clone(c.set), c.points, c.d, weights}, nil
}

// keep copies a score out of its scratch.
func (s *score) keep() *score {
	kept := *s
	kept.weights.Data = slices.Clone(s.weights.Data)
	kept.points = s.points.Select(spatial.Identity(len(s.set)))
	return &kept
}

// addCovariance adds weight times the summands (a, b) and (b, a) of equation 5.
func addCovariance(w *linalg.Workspace, total linalg.Matrix, weight float64, a, b *score, request *Request) {
	if a.d == 0 || b.d == 0 {
		return
	}
	defer w.Release(w.Mark())
	k := w.Matrix(len(a.set), len(b.set))
	request.Function.Fill(w, k, a.points, b.points)
	noise := w.Zeros(len(b.set), 1).Col(0)
	request.Function.AddNoise(noise, 1, covariance.Sites(b.points))
	for j, site := range b.set {
		if noise[j] == 0 {
			continue
		}
		if i := slices.Index(a.set, site); i >= 0 {
			k.Col(j)[i] += noise[j]
		}
	}
	c := w.Product(linalg.TN, a.weights, w.Product(linalg.NN, k, b.weights))
	for r := range total.Rows {
		for s := range total.Cols {
			sum := 0.0
			for j := range b.d {
				ww, uw := c.Col(j), c.Col(j)[(r+1)*a.d:]
				wu, uu := c.Col((s+1)*b.d+j), c.Col((s+1)*b.d + j)[(r+1)*a.d:]
				for i := range a.d {
					sum += ww[i]*uu[i] + wu[i]*uw[i]
				}
			}
			total.Col(s)[r] += weight * sum
			total.Col(r)[s] += weight * sum
		}
	}
}

// draw is a block and the earlier blocks to pair it with.
type draw struct {
	block    int
	partners []partner
}

type partner struct {
	block  int
	weight float64
}

// keptScores is how many of the first blocks' scores are computed only once.
const keptScores = 4096

// CrossCovariance returns the terms i ≠ j of the paper's equation 5, stored by
// columns. Added to [Sums.Information] they give the variance of the estimating
// function. If there are more pairs of blocks than the given number, it is
// estimated without bias from about that many, and exact is false.
func (p *Plan) CrossCovariance(ctx context.Context, request Request, pairs int) (cross []float64, exact bool, err error) {
	n, blocks := len(request.By), len(p.blocks)
	cross = make([]float64, n*n)
	if blocks == 1 || blocks == 2 && request.Restricted && p.restricted {
		return cross, true, nil
	}
	kept, err := p.firstScores(ctx, &request)
	if err != nil {
		return nil, false, err
	}
	var draws []draw
	exact = blocks*(blocks-1)/2 <= pairs
	if exact {
		draws = allPairs(blocks)
	} else {
		draws = p.samplePairs(pairs)
	}
	parts := make([][]float64, len(draws))
	err = parallel.For(ctx, len(p.threads), len(draws), func(thread, index int) error {
		parts[index] = make([]float64, n*n)
		return p.addDraw(&p.threads[thread], square(parts[index], n), draws[index], kept, &request)
	})
	if err != nil {
		return nil, false, err
	}
	for _, part := range parts {
		linalg.Axpy(1, part, cross)
	}
	return cross, exact, nil
}

// firstScores returns those of the first blocks, which are paired most often.
func (p *Plan) firstScores(ctx context.Context, request *Request) ([]*score, error) {
	kept := make([]*score, min(keptScores, len(p.blocks), 1+keptScores*1024/(len(p.blocks[1].set)*p.blocks[1].fresh())))
	return kept, parallel.For(ctx, len(p.threads), len(kept), func(thread, j int) error {
		p.threads[thread].Release(linalg.Mark{})
		s, err := p.scoreOf(&p.threads[thread], j, request)
		if err == nil {
			kept[j] = s.keep()
		}
		return err
	})
}

// addDraw adds the covariances of one block's score with its partners'.
func (p *Plan) addDraw(s *scratch, total linalg.Matrix, d draw, kept []*score, request *Request) error {
	lookUp := func(j int) (*score, error) {
		if j < len(kept) {
			return kept[j], nil
		}
		return p.scoreOf(s, j, request)
	}
	s.Release(linalg.Mark{})
	a, err := lookUp(d.block)
	if err != nil {
		return err
	}
	mark := s.Mark()
	for _, other := range d.partners {
		b, err := lookUp(other.block)
		if err != nil {
			return err
		}
		addCovariance(&s.Workspace, total, other.weight, a, b, request)
		s.Release(mark)
	}
	return nil
}

func allPairs(blocks int) (draws []draw) {
	all := make([]partner, blocks)
	for j := range all {
		all[j] = partner{j, 1}
		draws = append(draws, draw{j, all[:j]})
	}
	return draws
}

// samplePairs is the paper's equation 6 with unequal probabilities. Uniform
// draws would seldom meet the terms that matter most: those between a block and
// its conditioning set, and among the first blocks, which carry the long ranges.
// So each doubling of the sequence gets equally many draws, and partners come
// from the conditioning set, the whole past, or its beginning.
func (p *Plan) samplePairs(pairs int) (draws []draw) {
	const partners = 8
	random := rand.New(rand.NewPCG(p.seed, 2))
	blockOf := make([]int32, p.points.Len())
	for j, b := range p.blocks {
		for _, site := range b.set[b.known:] {
			blockOf[site] = int32(j)
		}
	}
	const fullyPaired = 64
	draws = allPairs(min(fullyPaired, len(p.blocks)))
	perStratum := 1 + pairs/partners/int(1+math.Log2(1+float64(len(p.blocks))/fullyPaired))
	for low := fullyPaired; low < len(p.blocks); low *= 2 {
		spacing, offset := float64(min(2*low, len(p.blocks))-low)/float64(perStratum), random.Float64()
		for step := range perStratum {
			i := low + int((float64(step)+offset)*spacing)
			known, next := p.blocks[i].set[:p.blocks[i].known], draw{block: i}
			for source := range partners {
				var j int
				switch source % 4 {
				case 0:
					j = random.IntN(i)
				case 1:
					j = min(i-1, int(math.Pow(float64(i+1), random.Float64()))-1)
				default:
					j = int(blockOf[known[random.IntN(len(known))]])
				}
				chance := (1/float64(i) + math.Log1p(1/float64(j+1))/math.Log(float64(i+1))) / 4
				for _, site := range known {
					if int(blockOf[site]) == j {
						chance += 0.5 / float64(len(known))
					}
				}
				next.partners = append(next.partners, partner{j, spacing / (partners * chance)})
			}
			draws = append(draws, next)
		}
	}
	return draws
}
