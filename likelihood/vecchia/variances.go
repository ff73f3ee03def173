package vecchia

import (
	"context"
	"slices"

	"github.com/tilegp/tilegp/internal/linalg"
	"github.com/tilegp/tilegp/internal/parallel"
	"github.com/tilegp/tilegp/internal/queue"
)

// findVariances finds every step's variance, and damps the steps that are unstable.
//
// Conditioning on earlier sites cannot raise a variance above its ceiling. Where it
// does, large weights magnify the errors of those sites' own approximations, and
// later steps would magnify them again. Later steps depend on the remedy, so from
// the first such step a wave of them is finished in sequence.
func (f *Forecast) findVariances(ctx context.Context) error {
	const wave, part = 2048, 32
	f.variances = make([]float64, len(f.steps))
	ancestries, w := make([]ancestry, f.threads), &linalg.Workspace{}
	for from := 0; from < len(f.steps); from += wave {
		to := min(len(f.steps), from+wave)
		err := parallel.For(ctx, f.threads, (to-from+part-1)/part, func(thread, index int) error {
			for i := from + index*part; i < min(to, from+(index+1)*part); i++ {
				f.variances[i] = ancestries[thread].variance(f, i)
			}
			return nil
		})
		if err != nil {
			return err
		}
		first := from
		for first < to && f.stable(first) {
			first++
		}
		for i := first; i < to; i++ {
			f.stabilise(w, &ancestries[0], i)
		}
	}
	return nil
}

// mostExcess is the ratio of a variance to its ceiling that is put down to the approximation.
const mostExcess = 1.15

func (f *Forecast) stable(i int) bool {
	return f.variances[i] <= mostExcess*f.steps[i].ceiling+f.steps[i].resolution
}

// stabilise damps a step's weights on earlier sites as little as will do, and at worst drops those.
func (f *Forecast) stabilise(w *linalg.Workspace, a *ancestry, i int) {
	f.variances[i] = a.variance(f, i)
	for damping := 1e-6; damping < 2 && !f.stable(i); damping *= 10 {
		f.regress(w, i, damping, [2]int{})
		f.variances[i] = a.variance(f, i)
	}
	if !f.stable(i) {
		s := &f.steps[i]
		s.parents = slices.Clip(s.parents[:s.observed])
		f.regress(w, i, 0, [2]int{})
		f.variances[i] = s.innovation
	}
}

// ancestry unrolls a site's error into the innovations of earlier steps.
type ancestry struct {
	shares  []float64 // by step; 0 between uses
	queued  []bool
	touched []int32
	pending queue.Queue[int32]
	_       [64]byte
}

// negligibleShare is the part of a variance below which an ancestor is not followed.
const negligibleShare = 1e-6

// variance returns Σ share²·innovation over a step and its ancestors, latest first.
// A share is the sum, over the paths from the step, of the products of their weights.
func (a *ancestry) variance(f *Forecast, own int) (variance float64) {
	if a.shares == nil {
		a.shares, a.queued = make([]float64, len(f.steps)), make([]bool, len(f.steps))
	}
	floor := negligibleShare * f.steps[own].innovation
	a.shares[own], a.touched = 1, append(a.touched[:0], int32(own))
	for a.pending.Push(0, int32(own)); a.pending.Len() > 0; {
		latest := a.pending.Pop()
		s, share := &f.steps[latest], a.shares[latest]
		variance += share * share * s.innovation
		floor = max(floor, negligibleShare*variance, negligibleShare*s.resolution)
		for k := s.observed; k < len(s.parents); k++ {
			parent := s.parents[k]
			if a.shares[parent] == 0 {
				a.touched = append(a.touched, parent)
			}
			a.shares[parent] += share * s.weights[k]
			if !a.queued[parent] && a.shares[parent]*a.shares[parent]*f.steps[parent].ceiling > floor {
				a.queued[parent] = true
				a.pending.Push(-int64(parent), parent)
			}
		}
	}
	for _, step := range a.touched {
		a.shares[step], a.queued[step] = 0, false
	}
	return variance
}
