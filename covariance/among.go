package covariance

import (
	"github.com/tilegp/tilegp/internal/linalg"
	"github.com/tilegp/tilegp/internal/spatial"
)

// Among returns the covariance matrix of observations at the points, nugget
// included, and overwrites derivatives with its derivative by each listed
// parameter. All are taken from the workspace. The derivatives of a power law
// hold for contrasts only.
func (f *Function) Among(w *linalg.Workspace, points spatial.Points, by []Parameter, derivatives []linalg.Matrix) linalg.Matrix {
	k := w.Zeros(points.Len(), points.Len())
	f.among(Block{matrix: k, workspace: w}, Sites(points), by, derivatives)
	return k
}

// AmongEach is [Function.Among] for [linalg.Lanes] sets of one size, whose points are
// interleaved. The data of each derivative are those of a batch like the result.
func (f *Function) AmongEach(w *linalg.Workspace, points spatial.Points, by []Parameter, derivatives []linalg.Matrix) linalg.Batch {
	k := w.Batch(points.Len() / linalg.Lanes)
	clear(k.Data)
	f.among(Block{matrix: linalg.Column(k.Data), workspace: w, batchOrder: k.Order}, Sites(points), by, derivatives)
	return k
}

// among takes a block of zeros.
func (f *Function) among(k Block, sites Sites, by []Parameter, derivatives []linalg.Matrix) {
	w := k.workspace
	for i := range by {
		derivatives[i] = k.blank()
	}
	mark := w.Mark()
	for index := range f.terms {
		t, part := &f.terms[index], k
		if index > 0 {
			part.matrix = k.blank()
		}
		if own := (Derivatives{by, derivatives, index, t.suffix}); k.batchOrder == 0 || t.family.builtIn {
			t.differentiable.Differentiate(part, sites, own)
		} else {
			differentiateEach(t.differentiable, part, sites, own)
		}
		if index > 0 {
			linalg.Axpy(1, part.matrix.Data, k.matrix.Data)
		}
		w.Release(mark)
	}
	if f.scale != nil {
		f.scale.scaleAmong(k, sites, by, derivatives)
	}
	noise := w.Floats(sites.Len())
	for i, parameter := range by {
		if parameter.Role == Nugget {
			clear(noise)
			f.addNoiseOf(parameter, 1, noise, 1, sites)
			k.addToDiagonal(derivatives[i].Data, noise)
		}
	}
	clear(noise)
	f.AddNoise(noise, 1, sites)
	k.addToDiagonal(k.matrix.Data, noise)
	w.Release(mark)
}

// differentiateEach fills a batch for a user's kernel, which takes one set at a time.
func differentiateEach(kernel Differentiable, dst Block, sites Sites, derivatives Derivatives) {
	w, n := dst.workspace, dst.batchOrder
	batches := derivatives.where(derivatives.concerns)
	single := batches
	single.matrices = make([]linalg.Matrix, len(batches.matrices))
	for lane := range linalg.Lanes {
		mark, k := w.Mark(), w.Zeros(n, n)
		for i := range single.matrices {
			single.matrices[i] = w.Zeros(n, n)
		}
		kernel.Differentiate(Block{matrix: k, workspace: w}, sitesInLane(w, sites, lane), single)
		dst.batch(dst.matrix.Data).SetLane(lane, k)
		for i, derivative := range single.matrices {
			dst.batch(batches.matrices[i].Data).SetLane(lane, derivative)
		}
		w.Release(mark)
	}
}

// sitesInLane copies one of the interleaved sets into the workspace.
func sitesInLane(w *linalg.Workspace, sites Sites, lane int) Sites {
	pick := func(interleaved []float64) []float64 {
		values := w.Floats(len(interleaved) / linalg.Lanes)
		for i := range values {
			values[i] = interleaved[linalg.Lanes*i+lane]
		}
		return values
	}
	set := Sites{Dim: sites.Dim, Names: sites.Names}
	for d := range sites.Dim {
		set.Axes[d] = pick(sites.Axes[d])
	}
	for _, values := range sites.Attributes {
		set.Attributes = append(set.Attributes, pick(values))
	}
	return set
}
