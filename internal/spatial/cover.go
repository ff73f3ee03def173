package spatial

import (
	"math"

	"github.com/tilegp/tilegp/internal/linalg"
)

// Cover is a farthest-point traversal of a set: each landmark is the point
// farthest from those before it, so corners and outliers come first.
type Cover struct {
	Landmarks []int
	// Radii[m] is the farthest that any point is from the first m+1 landmarks.
	Radii []float64
	// Nearest gives, for each point, the position in Landmarks of the nearest one.
	Nearest []int32
}

// Cover returns count landmarks, or fewer if every point coincides with one.
// The set must not be empty.
func (p Points) Cover(count int) Cover {
	c := Cover{Nearest: make([]int32, p.Len())}
	gaps, fresh := make([]float64, p.Len()), make([]float64, p.Len())
	for i := range gaps {
		gaps[i] = math.Inf(1)
	}
	p.SquaredDistances(fresh, p.Box().Centre(), 1)
	next := linalg.Largest(fresh)
	for m := range int32(count) {
		c.Landmarks = append(c.Landmarks, next)
		p.SquaredDistances(fresh, p.At(next), 1)
		widest := 0.0
		for i, gap := range gaps {
			if fresh[i] < gap {
				gap, gaps[i], c.Nearest[i] = fresh[i], fresh[i], m
			}
			if gap > widest {
				widest, next = gap, i
			}
		}
		c.Radii = append(c.Radii, math.Sqrt(widest))
		if widest == 0 {
			break
		}
	}
	return c
}

// Transform returns the images of the points under a linear map, given by rows
// as a square matrix of order [MaxAxes]. Each product is rounded, so the images
// have the same bits on processors that fuse multiplication and addition.
func (p Points) Transform(matrix []float64) Points {
	images := Points{Dim: p.Dim}
	for d := range p.Dim {
		image := make([]float64, p.Len())
		for e, weight := range matrix[d*MaxAxes:][:p.Dim] {
			for i, v := range p.Axes[e] {
				image[i] += float64(weight * v)
			}
		}
		images.Axes[d] = image
	}
	return images
}
