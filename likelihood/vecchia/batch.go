package vecchia

import (
	"cmp"
	"slices"

	"github.com/tilegp/tilegp/internal/linalg"
)

// largestBatched is the largest set for which a batch, with its derivatives, fits the
// cache well enough to be quicker than one set at a time.
const largestBatched = 128

// inBatches takes each listed block once. Those that predict one site from sets of one shape
// go to batch, [linalg.Lanes] at a time. The rest go to single, as do those that batch
// refuses, so that single words every failure. Each call finds the scratch empty.
func (p *Plan) inBatches(s *scratch, list []int32, batch func(blocks []int32) bool, single func(j int32) error) error {
	byShape := func(i, j int32) int {
		a, b := &p.blocks[i], &p.blocks[j]
		return cmp.Or(len(a.set)-len(b.set), int(a.known-b.known), int(a.rank-b.rank))
	}
	list = slices.Clone(list)
	slices.SortStableFunc(list, byShape)
	for len(list) > 0 {
		b, count := &p.blocks[list[0]], 1
		if b.known > 0 && b.fresh() == 1 && len(b.set) <= largestBatched && len(list) >= linalg.Lanes && byShape(list[0], list[linalg.Lanes-1]) == 0 {
			count = linalg.Lanes
		}
		s.Release(linalg.Mark{})
		done := count > 1 && batch(list[:count])
		for i := 0; !done && i < count; i++ {
			s.Release(linalg.Mark{})
			if err := single(list[i]); err != nil {
				return err
			}
		}
		list = list[count:]
	}
	return nil
}

// conditionals is the algebra of [linalg.Lanes] blocks that predict one site each, in a
// scratch until it is released. Its vectors are interleaved, and otherwise those of a [conditional].
type conditionals struct {
	contrasts batchContrasts
	sets      []int32
	l         linalg.BatchFactor
	// errors is the last column of L⁻ᵀ, as weights on the set's values.
	errors []float64
	// data holds L⁻¹ times each data column, and slopes the last row of L⁻¹·∂K·L⁻ᵀ for each parameter.
	data, slopes [][]float64
}

// solveBatch is [Plan.solve] for blocks of one shape. It reports whether all their matrices are positive definite.
func (p *Plan) solveBatch(s *scratch, blocks []int32, request *Request, columns [][]float64) (c conditionals, definite bool) {
	w := &s.Workspace
	c.sets, c.contrasts = p.interleave(s, blocks, request.Restricted && p.restricted)
	derivatives := s.derivativesBy(request)
	k := request.Function.AmongEach(w, gatherSites(w, p.points, c.sets, len(c.sets)), request.By, derivatives)
	c.l, definite = c.contrasts.ofCovariance(w, k).Cholesky(*linalg.ElementAt(k.Data, 0))
	if !definite {
		return c, false
	}
	s.vectors = s.vectors[:0]
	for _, column := range columns {
		values := w.Floats(len(c.sets))
		gather(values, column, c.sets)
		s.vectors = append(s.vectors, c.contrasts.ofVector(values))
	}
	if len(derivatives) > 0 {
		c.errors = c.errorWeights(w)
	}
	for _, derivative := range derivatives {
		product := w.Floats(len(c.sets))
		linalg.Batch{Order: k.Order, Data: derivative.Data}.Multiply(product, c.errors)
		s.vectors = append(s.vectors, c.contrasts.ofVector(product))
	}
	c.l.Solve(s.vectors)
	c.data, c.slopes = s.vectors[:len(columns)], s.vectors[len(columns):]
	return c, true
}

// interleave returns the blocks' sets, and for REML their contrasts.
func (p *Plan) interleave(s *scratch, blocks []int32, restricted bool) (sets []int32, c batchContrasts) {
	w, shape := &s.Workspace, &p.blocks[blocks[0]]
	for a := 0; restricted && a < int(shape.rank); a++ {
		c = append(c, w.Floats(linalg.Lanes*(len(shape.set)-int(shape.rank))))
	}
	s.sets = slices.Grow(s.sets[:0], linalg.Lanes*len(shape.set))[:linalg.Lanes*len(shape.set)]
	for lane, j := range blocks {
		set := p.blocks[j].set
		if restricted {
			mark := w.Mark()
			s.set = append(s.set[:0], set...)
			set = s.set
			own, _ := findContrasts(w, p.regressors(), set, int(shape.known))
			for a, weights := range c {
				intoLane(weights, lane, own.weights.Col(a))
			}
			w.Release(mark)
		}
		intoLane(s.sets, lane, set)
	}
	return s.sets, c
}

func intoLane[T int32 | float64](interleaved []T, lane int, values []T) {
	for i, value := range values {
		interleaved[linalg.Lanes*i+lane] = value
	}
}

// fromLane overwrites values with one lane, and returns them.
func fromLane[T int32 | float64](values, interleaved []T, lane int) []T {
	for i := range values {
		values[i] = interleaved[linalg.Lanes*i+lane]
	}
	return values
}

// errorWeights returns the last column of L⁻ᵀ, as weights on the set's values.
func (c *conditionals) errorWeights(w *linalg.Workspace) []float64 {
	unit := w.Floats(linalg.Lanes * c.l.Order())
	clear(unit)
	for lane := range linalg.Lanes {
		lastOf(unit)[lane] = 1
	}
	c.l.SolveBack(unit)
	return c.contrasts.expand(w, unit)
}

func lastOf(vector []float64) *linalg.Element {
	return linalg.ElementAt(vector, len(vector)/linalg.Lanes-1)
}

// batchContrasts holds the columns of the weights W of [contrasts], interleaved.
type batchContrasts [][]float64

// ofVector returns the contrasts of x, overwriting its last elements.
func (c batchContrasts) ofVector(x []float64) []float64 {
	rest := x[linalg.Lanes*len(c):]
	for a, weights := range c {
		linalg.AxpyLanes(linalg.ElementAt(x, a), weights, rest)
	}
	return rest
}

// ofCovariance returns the covariance matrix of the contrasts. With the pivots
// first, it is K₂₂ + W·Bᵀ + B·Wᵀ, where B = K₂₁ + ½·W·K₁₁.
func (c batchContrasts) ofCovariance(w *linalg.Workspace, k linalg.Batch) linalg.Batch {
	r := len(c)
	if r == 0 {
		return k
	}
	rest, column := w.Batch(k.Order-r), w.Floats(linalg.Lanes*k.Order)
	for i := range rest.Order {
		copy(rest.Row(i), k.Row(r + i)[linalg.Lanes*r:])
	}
	for a, weights := range c {
		for i := range k.Order {
			*linalg.ElementAt(column, i) = *linalg.ElementAt(k.Row(max(i, a)), min(i, a))
		}
		linalg.Scale(0.5, column[:linalg.Lanes*r])
		b := c.ofVector(column)
		for i := range rest.Order {
			row := rest.Row(i)
			linalg.AxpyLanes(linalg.ElementAt(weights, i), b[:len(row)], row)
			linalg.AxpyLanes(linalg.ElementAt(b, i), weights[:len(row)], row)
		}
	}
	return rest
}

// expand turns weights on the contrasts into weights on the set's values.
func (c batchContrasts) expand(w *linalg.Workspace, x []float64) []float64 {
	if len(c) == 0 {
		return x
	}
	full := w.Floats(linalg.Lanes*len(c) + len(x))
	for a, weights := range c {
		*linalg.ElementAt(full, a) = linalg.DotLanes(weights, x)
	}
	copy(full[linalg.Lanes*len(c):], x)
	return full
}
