package multilevel

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/tilegp/tilegp/tasks"
)

// Result is what a plan's tasks found, for the evaluation's covariance matrix K and
// the problem's vectors Z. Sites are in the problem's order.
type Result struct {
	// LogDet is log|K|, and SmallestPivot the least conditional variance of a contrast.
	LogDet, SmallestPivot float64
	// Gram is ZᵀK⁻¹Z, by columns, if the plan whitens.
	Gram []float64
	// Images holds a result for each vector z. It is L·z for an L with L·Lᵀ = K if
	// the plan colours, and K⁻¹·z if it inverts. Otherwise it is kᵀ·K⁻¹·z at each
	// prediction site, whose covariances are k; Explained then holds kᵀ·K⁻¹·k.
	Images    [][]float64
	Explained []float64
	Skeletons *Skeletons
}

// Skeletons are those that a factorisation chose.
type Skeletons struct {
	plan *Plan
	// byBox holds each elimination's attempt, and then its sites.
	byBox [][]float64
}

// of returns what a step is to hold: nothing unless the skeletons are of that plan.
func (s *Skeletons) of(p *Plan, st *step) []float64 {
	switch {
	case s == nil || s.plan != p:
		return nil
	case st.kind == eliminateKind:
		return s.byBox[st.box]
	case st.kind == sumKind:
		return s.byBox[st.box][:1]
	}
	return nil
}

// Plan returns the plan whose skeletons they are.
func (s *Skeletons) Plan() *Plan { return s.plan }

// Sizes returns the number of sites in each skeleton that is not empty.
func (s *Skeletons) Sizes() (sizes []int32) {
	for _, skeleton := range s.byBox {
		if len(skeleton) > 1 {
			sizes = append(sizes, int32(len(skeleton)-1))
		}
	}
	return sizes
}

// Read takes the values that a whole run of the graph reported. It sums in the order
// of the steps, so that the bits do not depend on when each was done.
func (p *Plan) Read(values map[tasks.Op][]float64) (*Result, error) {
	r := &Result{SmallestPivot: math.Inf(1), Skeletons: &Skeletons{p, make([][]float64, len(p.tree.boxes))}}
	length := len(p.tree.order)
	if p.use == tasks.Whiten {
		length = p.tree.predictions
		r.Gram, r.Explained = make([]float64, p.vectors*p.vectors), make([]float64, length)
	}
	for range p.vectors {
		r.Images = append(r.Images, make([]float64, length))
	}
	for i, s := range p.steps {
		op, wellFormed := p.op(int32(i)), true
		switch s.kind {
		case eliminateKind:
			wellFormed = r.addElimination(s.box, values[op])
		case krigeKind:
			wellFormed = p.readKriged(r, s, values[op])
		case colourKind, invertKind:
			wellFormed = p.readSolution(r, values[op])
		}
		if !wellFormed {
			return nil, fmt.Errorf("the %d values that a worker reported do not fit the task %s", len(values[op]), op.Name())
		}
	}
	return r, nil
}

func (r *Result) addElimination(box int32, values []float64) bool {
	if len(values) < 3+len(r.Gram) {
		return false
	}
	r.LogDet, r.SmallestPivot = r.LogDet+values[0], min(r.SmallestPivot, values[1])
	floats.Add(r.Gram, values[2:][:len(r.Gram)])
	r.Skeletons.byBox[box] = values[2+len(r.Gram):]
	return true
}

func (p *Plan) readKriged(r *Result, s step, values []float64) bool {
	box, observed := &p.tree.boxes[s.box], len(p.tree.order)-p.tree.predictions
	if len(values) != box.Len()*(p.vectors+1) {
		return false
	}
	for v, column := range append(slices.Clone(r.Images), r.Explained) {
		for i, index := range p.tree.order[box.From:box.To] {
			column[index-observed] = -values[v*box.Len()+i]
		}
	}
	return true
}

// readSolution overwrites what the steps higher in the tree found.
func (p *Plan) readSolution(r *Result, values []float64) bool {
	count := len(values) / (p.vectors + 1)
	outside := func(site float64) bool { return !(site >= 0 && site < float64(len(p.tree.order))) }
	if len(values) != count*(p.vectors+1) || slices.ContainsFunc(values[:count], outside) {
		return false
	}
	for i, site := range values[:count] {
		for v, image := range r.Images {
			image[p.tree.order[int(site)]] = values[count+i*p.vectors+v]
		}
	}
	return true
}
