package vecchia

import (
	"slices"

	"github.com/tilegp/tilegp/internal/fault"
	"github.com/tilegp/tilegp/internal/linalg"
	"github.com/tilegp/tilegp/internal/spatial"
)

// step regresses a site on stations, and then on earlier steps.
type step struct {
	parents  []int32
	weights  []float64
	observed int // how many of the parents are stations
	// innovation is the variance left, and ceiling that given the stations alone.
	innovation, ceiling float64
	// resolution is the variance that rounding error hides.
	resolution float64
	// singular says that the parents' covariance matrix needed a ridge.
	singular bool
}

// redundant is the relative variance below which a neighbour adds nothing to the others.
const redundant = 1e-11

// regress solves K·weights = k for the parents of a step. Stations have noise, and
// earlier sites, which stand for the field itself, have none. It returns the variance
// given the first stations alone, for each of the two counts.
//
// Two ridges keep the weights small where K is nearly singular. Earlier sites get
// the share damping of their own ceilings as noise. All parents get the resolution,
// if a station is redundant or the weights magnify rounding error beyond the innovation.
func (f *Forecast) regress(w *linalg.Workspace, own int, damping float64, counts [2]int) (given [2]float64) {
	defer w.Release(w.Mark())
	s := &f.steps[own]
	size, m := len(s.parents), s.observed
	k := f.covariances(w, own)
	among := k.View(0, 0, size, size)
	s.resolution = redundant * k.At(size, size)
	for j := m; j < size && damping > 0; j++ {
		k.Col(j)[j] += damping * f.steps[s.parents[j]].ceiling
	}
	l := w.Matrix(size, size)
	l.CopyFrom(among)
	done := w.Potrf(l, s.resolution)
	if done >= m {
		if done < size {
			l = w.SemidefiniteCholesky(among, s.resolution)
		}
		given = s.solve(l, k.Col(size), counts)
	}
	s.singular = done < m || roundingShare*s.resolution*linalg.Dot(s.weights, s.weights) > s.innovation+s.resolution
	if s.singular {
		for j := range size + 1 {
			k.Col(j)[j] += s.resolution
		}
		given = s.solve(w.SemidefiniteCholesky(among, s.resolution/2), k.Col(size), counts)
	}
	return given
}

// roundingShare is the part of the resolution that the rounding of values and coordinates is taken to have.
const roundingShare = 0.1

// solve takes the parents' factor L, and the site's covariances k followed by its
// variance. The weights are L⁻ᵀ·L⁻¹·k, and each element of L⁻¹·k explains its square.
func (s *step) solve(l linalg.Matrix, k []float64, counts [2]int) (given [2]float64) {
	size := len(s.parents)
	s.weights = slices.Clone(k[:size])
	linalg.SolveVector(l, s.weights)
	left := func(count int) float64 { return max(0, k[size]-linalg.Dot(s.weights[:count], s.weights[:count])) }
	given, s.ceiling, s.innovation = [2]float64{left(counts[0]), left(counts[1])}, left(s.observed), left(size)
	linalg.SolveTransposedVector(l, s.weights)
	return given
}

// covariances returns the matrix of a step's parents and then its own site.
func (f *Forecast) covariances(w *linalg.Workspace, own int) linalg.Matrix {
	s := &f.steps[own]
	size, m := len(s.parents), s.observed
	set := gatherSites(w, f.stations.points, s.parents[:m], size+1)
	overwriteSites(set.Slice(m, size), f.sites, s.parents[m:])
	overwriteSites(set.Slice(size, size+1), f.sites, []int32{int32(own)})
	k := w.Matrix(size+1, size+1)
	f.function.Fill(w, k, set, set)
	for j, station := range s.parents[:m] {
		k.Col(j)[j] += f.stations.noise[station]
	}
	return k
}

// mostMisfit is the mean square of standardised errors, which should be 1, above
// which values contradict a singular model.
const mostMisfit = 10

// Check returns a [fault.SingularError] if the neighbours' matrices are singular
// and the values are rougher than they allow. Weights are then large, and would
// magnify what the model leaves out. It judges by L⁻¹·values, at a sample of the steps.
func (f *Forecast) Check(values []float64) error {
	const sample = 64
	singular := slices.DeleteFunc(spatial.Identity(len(f.steps)), func(i int) bool { return !f.steps[i].singular })
	if len(singular) == 0 {
		return nil
	}
	values, w := f.stations.means(values), &linalg.Workspace{}
	var squares, count, worst float64
	var worstStation int32
	for at := 0; at < len(singular); at += 1 + len(singular)/sample {
		w.Release(linalg.Mark{})
		s, k := &f.steps[singular[at]], f.covariances(w, singular[at])
		for j := range s.observed {
			k.Col(j)[j] += s.resolution
		}
		z := w.Floats(s.observed)
		gather(z, values, s.parents[:s.observed])
		linalg.SolveVector(w.SemidefiniteCholesky(k.View(0, 0, s.observed, s.observed), s.resolution/2), z)
		squares, count = squares+linalg.Dot(z, z), count+float64(len(z))
		if j := linalg.Largest(z); z[j]*z[j] > worst {
			worst, worstStation = z[j]*z[j], s.parents[j]
		}
	}
	if squares > mostMisfit*count {
		return fault.SingularError{Site: slices.Index(f.stations.of, int(worstStation))}
	}
	return nil
}
