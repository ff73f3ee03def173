package multilevel

import (
	"math"
	"slices"

	"github.com/tilegp/tilegp/covariance"
	"github.com/tilegp/tilegp/tasks"
)

// strata are boxes that cover the far field beyond the ring, where the Schur
// complement is still the covariance itself. Their own sites serve as proxies, which
// suits a sphere, a coastline and any kernel.
type strata struct {
	// sampled are those for which a few sites speak, by [covariance.Function.Across].
	sampled []int
	// whole are the leaves that remain.
	whole []int
}

// negligibleShare of the accuracy is a covariance that needs no explaining.
const negligibleShare = 1e-3

func (e *elimination) strata() (s strata) {
	extents := tasks.PerRun(e.Context, "", func() []covariance.Extent { return e.tree.extents(e.covariance) })
	negligible := negligibleShare * e.Evaluation.Tolerance
	var visit func(box int, taken []int)
	visit = func(box int, taken []int) {
		node := e.node(box)
		if len(taken) > 0 && taken[0] == box {
			return
		}
		if len(taken) == 0 {
			switch bound, sampled := e.covariance.Across(extents[e.box], extents[box], negligible); {
			case bound <= negligible:
				return
			case sampled, len(e.tree.landmarks[box]) == 1 && len(e.points.Attributes) == 0: // its sites coincide
				s.sampled = append(s.sampled, box)
				return
			case node.Leaf():
				s.whole = append(s.whole, box)
				return
			}
		}
		left, _ := slices.BinarySearch(taken, node.Right)
		visit(box+1, taken[:left])
		visit(node.Right, taken[left:])
	}
	taken := slices.Concat(e.boxes(nearList), e.boxes(ringList))
	slices.Sort(taken)
	predictions, _ := slices.BinarySearch(taken, e.tree.root)
	if e.tree.root > 0 {
		visit(0, taken[:predictions])
	}
	visit(e.tree.root, taken[predictions:])
	return s
}

// refined halves each sampled stratum, and takes a leaf whole.
func (t *tree) refined(s strata) strata {
	finer := strata{whole: s.whole}
	for _, box := range s.sampled {
		switch node := &t.boxes[box]; {
		case len(t.landmarks[box]) == 1: // its sites coincide
			finer.sampled = append(finer.sampled, box)
		case node.Leaf():
			finer.whole = append(finer.whole, box)
		default:
			finer.sampled = append(finer.sampled, box+1, node.Right)
		}
	}
	return finer
}

// sample is some sites of the strata, in any order, each with a weight.
type sample struct{ sites, weights []float64 }

// add gives the sites equal weights, with which they stand for so many.
func (s *sample) add(sites []int, standFor int) {
	for _, site := range sites {
		s.sites, s.weights = append(s.sites, float64(site)), append(s.weights, math.Sqrt(float64(standFor)/float64(len(sites))))
	}
}

const (
	// A stratum within closeWidths diameters of the box has closeSamples, and any other farSamples.
	closeWidths              = 2.5
	closeSamples, farSamples = 12, 3
	// There is a probe among the landmarks for every probeShare samples.
	probeShare = 3
)

// samples fits each stratum's first landmarks. The probes are the next ones, which lie
// farthest from those, and a site drawn at random. A close stratum's sample stands for
// as many sites as this box has.
func (e *elimination) samples(sampled []int, seed uint64) (fit, probes sample) {
	own := e.node(e.box).Box
	reach := closeWidths * own.Diameter()
	for _, s := range []*sample{&fit, &probes} {
		s.sites, s.weights = e.w.Floats(closeSamples * len(sampled))[:0], e.w.Floats(closeSamples * len(sampled))[:0]
	}
	var buffer [closeSamples]int
	for _, box := range sampled {
		node, landmarks, count, standFor := e.node(box), e.tree.landmarks[box], farSamples, farSamples
		if node.Box.Gap(own) <= reach {
			count, standFor = closeSamples, min(node.Len(), len(e.sites))
		}
		fitted := min(count, len(landmarks))
		fit.add(landmarks[:fitted], standFor)
		drawn := node.From + int(mix(seed^uint64(box)<<32)%uint64(node.Len()))
		probes.add(append(append(buffer[:0], drawn), landmarks[fitted:min(count+count/probeShare, len(landmarks))]...), standFor)
	}
	return fit, probes
}
