package posterior

import (
	"math"
	"slices"

	"github.com/tilegp/tilegp/covariance"
	"github.com/tilegp/tilegp/internal/spatial"
	"github.com/tilegp/tilegp/likelihood/internal/problem"
)

// chooseNodes sets the order of the quadrature over the model's blocks, unless it is given. The
// rule's error must be small beside that of kriging. So it has several nodes between
// observations, and enough that a finer one changes a block's own variance by under 1%.
func chooseNodes(p *problem.Problem, params covariance.Params) error {
	const nodesPerSpacing, tolerance = 5, 0.01
	support := &p.Model.Support
	if !support.Given() || support.Nodes != 0 {
		return nil
	}
	block := p.Sites.Points.Select([]int{0})
	covariance.Sites(block).Attribute(covariance.BlockAttribute)[0] = 1
	varianceWith := func(nodes int) (float64, error) {
		support.Nodes = nodes
		function, err := p.Function(params)
		if err != nil {
			return 0, err
		}
		return function.Variances(covariance.Sites(block))[0], nil
	}
	nodes := covariance.FewestNodes
	variance, err := varianceWith(nodes)
	for ; err == nil && nodes < covariance.MostNodes; nodes += nodes / 2 {
		coarser := variance
		if variance, err = varianceWith(min(nodes+nodes/2, covariance.MostNodes)); math.Abs(coarser-variance) <= tolerance*variance {
			break
		}
	}
	nodes = max(nodes, int(math.Ceil(nodesPerSpacing*spacingsAcross(p))))
	if nodes > covariance.MostNodes {
		p.Note("the blocks are so large beside the range, or the spacing of the data, that %d nodes along a side may not resolve them, "+
			"and the sd may be too large", covariance.MostNodes)
	}
	support.Nodes = min(nodes, covariance.MostNodes)
	return err
}

// spacingsAcross estimates how many observations lie along a block's longer side, from
// the median number of distinct places within a disc of the block's area around an observation.
func spacingsAcross(p *problem.Problem) float64 {
	const sample = 15
	width, height := p.Model.Support.Sides()
	plane, n := p.Sites.Embed(p.Sites.Coordinates[:2]), p.Sites.Len()
	counts, squares := make([]int, sample), make([]float64, n)
	for k := range counts {
		plane.SquaredDistances(squares, plane.At((2*k+1)*n/(2*sample)), 1)
		places := map[spatial.Point]bool{}
		for i, square := range squares {
			if square <= width*height/math.Pi {
				places[plane.At(i)] = true
			}
		}
		counts[k] = len(places)
	}
	slices.Sort(counts)
	return math.Sqrt(float64(counts[sample/2]-1) * max(width/height, height/width))
}
