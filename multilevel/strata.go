package multilevel

import (
	"math"
	"slices"
)

// strata are boxes that cover the far field beyond the ring, where the Schur
// complement is still the covariance itself. Their own sites serve as proxies, which
// suits a sphere, a coastline and any kernel.
type strata struct {
	// sampled are those for which a few sites speak, by the covariance's Across.
	sampled []int
	// whole are the leaves that remain.
	whole []int
	// reach is the distance within which a stratum is close, and so matters most.
	reach float64
}

// negligibleShare of the accuracy is a covariance that needs no explaining.
const negligibleShare = 1e-3

func (e *elimination) strata() (s strata) {
	extents, negligible := e.proxies().extents, negligibleShare*e.Evaluation.Tolerance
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
			case sampled, e.tree.alike[box]:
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
	return e.withCloseRefined(s)
}

// withCloseRefined sets the reach. A full ring asks more of a skeleton than all that lies
// beyond it. Without one, the nearest strata take its part, and are looked at more closely.
func (e *elimination) withCloseRefined(s strata) strata {
	const closeWidths, fullRing, refinements = 2.5, 2, 3
	own, inRing, nearest := e.node(e.box).Box, 0, math.Inf(1)
	s.reach = closeWidths * own.Diameter()
	byBox := e.proxies().landmarks
	for _, box := range e.boxes(ringList) {
		most := 0
		for _, class := range byBox[box] {
			most = max(most, len(class.sites))
		}
		inRing += most
	}
	if inRing >= fullRing*landmarkCount {
		return s
	}
	for _, box := range s.sampled {
		nearest = min(nearest, e.node(box).Box.Gap(own))
	}
	s.reach = max(s.reach, closeWidths*nearest)
	for range refinements {
		s = e.refined(s, s.reach)
	}
	return s
}

// refined halves each sampled stratum within a distance, and takes a leaf whole.
func (e *elimination) refined(s strata, within float64) strata {
	finer := strata{whole: s.whole, reach: s.reach}
	for _, box := range s.sampled {
		switch node := e.node(box); {
		case e.tree.alike[box], node.Box.Gap(e.node(e.box).Box) > within:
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

// add gives a stratum's sites the weights with which they stand for so many, each of its largest scale.
func (s *sample) add(p *proxies, stratum int, sites []int, standFor int) {
	for _, site := range sites {
		weight := math.Sqrt(float64(standFor) / float64(len(sites)))
		if p.scales != nil {
			weight *= p.extents[stratum].Scale() / p.scales[site]
		}
		s.sites, s.weights = append(s.sites, float64(site)), append(s.weights, weight)
	}
}

const (
	// A close stratum has closeSamples, and any other farSamples. So has each
	// class that makes up half of it, and smaller ones have fewer, down to farSamples.
	closeSamples, farSamples = 12, 3
	// There is a probe among the landmarks for every probeShare samples.
	probeShare    = 3
	landmarkCount = closeSamples + closeSamples/probeShare
)

// samples fits the first landmarks of each stratum's classes. The probes are the next
// ones, which lie farthest from those, and a site drawn at random. A close stratum's
// sample stands for as many sites as this box has.
func (e *elimination) samples(s strata, seed uint64) (fit, probes sample) {
	own, p, most := e.node(e.box).Box, e.proxies(), 0
	for _, box := range s.sampled {
		most += closeSamples * len(p.landmarks[box])
	}
	for _, room := range []*sample{&fit, &probes} {
		room.sites, room.weights = e.w.Floats(most)[:0], e.w.Floats(most)[:0]
	}
	var buffer [closeSamples]int
	for _, box := range s.sampled {
		node := e.node(box)
		drawn := append(buffer[:0], node.From+int(mix(seed^uint64(box)<<32)%uint64(node.Len())))
		for _, class := range p.landmarks[box] {
			count, standFor := farSamples, farSamples
			if node.Box.Gap(own) <= s.reach {
				count = min(closeSamples, max(farSamples, 2*closeSamples*class.among/node.Len()))
				standFor = min(class.among, max(1, len(e.sites)*class.among/node.Len()))
			}
			fitted := min(count, len(class.sites))
			fit.add(p, box, class.sites[:fitted], standFor)
			probes.add(p, box, append(drawn, class.sites[fitted:min(count+count/probeShare, len(class.sites))]...), standFor)
			drawn = drawn[:0]
		}
	}
	return fit, probes
}
