package vecchia

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/tilegp/tilegp/covariance"
	"github.com/tilegp/tilegp/internal/fault"
	"github.com/tilegp/tilegp/internal/linalg"
	"github.com/tilegp/tilegp/internal/parallel"
	"github.com/tilegp/tilegp/internal/spatial"
)

// Patchwork predicts at sites that are much denser than the observations, and at blocks.
// The sites of a patch are kriged from one set of 8m or more stations, which is factored
// once. Patches overlap, and a site takes the average of theirs, with weights that sum
// to 1 and vanish where a patch ends, so the map has no seams. By convexity the average
// of the variances bounds the variance of that average, and it is what a site is given.
type Patchwork struct {
	*Predictor
	// places are the sites in the metric, moved onto the predictor's bounds if they lie beyond.
	sites, places spatial.Points
	patches       []patch
	directions    [2][]spatial.Point
}

// Patchwork divides the sites among patches. It returns nil if that takes more than the given number.
func (p *Predictor) Patchwork(sites covariance.Sites, mostPatches int) *Patchwork {
	w := &Patchwork{Predictor: p, sites: spatial.Points(sites), places: p.layout(spatial.Points(sites))}
	bounds, all := p.bounds(), make([]int32, sites.Len())
	for i := range all {
		all[i] = int32(i)
		for d, axis := range w.places.Axes[:w.places.Dim] {
			axis[i] = max(bounds.Low[d], min(bounds.High[d], axis[i]))
		}
	}
	w.divide(bounds, all, 0, mostPatches)
	if len(w.patches) > mostPatches {
		return nil
	}
	w.directions = spreadDirections(w.places.Dim, p.neighbors)
	return w
}

// Krige returns the simple-kriging predictions from each vector of values at the observations,
// and the field's variances. It returns a [fault.SingularError] if a patch's stations nearly determine each other.
func (w *Patchwork) Krige(ctx context.Context, vectors [][]float64) (images [][]float64, variances []float64, err error) {
	pooled := make([][]float64, len(vectors))
	for v, values := range vectors {
		pooled[v] = w.stations.means(values)
	}
	results, workspaces := make([]linalg.Matrix, len(w.patches)), make([]scratch, w.threads)
	err = parallel.For(ctx, w.threads, len(w.patches), func(thread, i int) (err error) {
		workspaces[thread].Release(linalg.Mark{})
		results[i], err = w.krigePatch(ctx, &workspaces[thread].Workspace, w.patches[i], pooled)
		return err
	})
	if err != nil {
		return nil, nil, err
	}
	n, count := w.sites.Len(), len(vectors)
	sums := slices.Collect(slices.Chunk(make([]float64, n*(count+2)), n))
	for i, p := range w.patches { // in sequence, so that threads change nothing
		weights := results[i].Col(count + 1)
		for j, sum := range sums[:count+1] {
			for k, value := range results[i].Col(j) {
				sum[p.sites[k]] += weights[k] * value
			}
		}
		for k, site := range p.sites {
			sums[count+1][site] += weights[k]
		}
	}
	for _, sum := range sums[:count+1] {
		for site, weight := range sums[count+1] {
			sum[site] /= weight
		}
	}
	return sums[:count], sums[count], nil
}

// leastPivot is the share of a station's variance that the others of a patch must leave.
// Below it, the weights would magnify the rounding of the values.
const leastPivot = 100 * redundant

// neighbourhood is some stations, and the factor L of their covariance matrix K = L·Lᵀ.
type neighbourhood struct {
	points spatial.Points
	factor linalg.Matrix
}

func (w *Patchwork) neighbourhoodOf(space *linalg.Workspace, set []int32) (neighbourhood, error) {
	points, l := gatherSites(space, w.stations.points, set, len(set)), space.Matrix(len(set), len(set))
	w.function.Fill(space, l, points, points)
	for j, station := range set {
		l.Col(j)[j] += w.stations.noise[station]
	}
	if done := space.Potrf(l, leastPivot*min(l.At(0, 0), w.function.Variance())); done < len(set) {
		return neighbourhood{}, fault.SingularError{Site: slices.Index(w.stations.of, int(set[done]))}
	}
	return neighbourhood{points, l}, nil
}

// krigePatch returns a row for each site of a patch: its prediction kᵀ·K⁻¹·z from each vector z, its
// variance k₀ − ‖L⁻¹·k‖², and its weight. The variance costs the square of the number of
// stations, so it takes only those that matter to it.
func (w *Patchwork) krigePatch(ctx context.Context, space *linalg.Workspace, p patch, vectors [][]float64) (result linalg.Matrix, err error) {
	const strip = 96 // sites whose covariances are held at a time
	set := w.conditioningSet(p.box)
	if set == nil {
		return result, fault.Input("a block and its surroundings hold over %d observations, which is too many for the vecchia method: "+
			"use --method multilevel or tlr, or a smaller --support", mostInBlocks)
	}
	all, err := w.neighbourhoodOf(space, set)
	if err != nil {
		return result, err
	}
	count, solved := len(vectors), space.Matrix(len(set), len(vectors))
	for v, values := range vectors {
		gather(solved.Col(v), values, set)
		linalg.SolveVector(all.factor, solved.Col(v))
		linalg.SolveTransposedVector(all.factor, solved.Col(v))
	}
	kept, informative := w.informative(space, p, set, all), all
	if len(kept) < len(set) {
		subset := make([]int32, len(kept))
		for i, j := range kept {
			subset[i] = set[j]
		}
		if informative, err = w.neighbourhoodOf(space, subset); err != nil {
			return result, err
		}
	}
	result = linalg.Matrix{Rows: len(p.sites), Cols: count + 2, Stride: len(p.sites), Data: make([]float64, len(p.sites)*(count+2))}
	for from := 0; from < len(p.sites) && ctx.Err() == nil; from += strip {
		mark, some := space.Mark(), p.sites[from:min(len(p.sites), from+strip)]
		sites, k, rows := gatherSites(space, w.sites, some, len(some)), space.Matrix(len(some), len(set)), result.View(from, 0, len(some), count+2)
		w.function.Fill(space, k, sites, all.points)
		space.Gemm(linalg.NN, 1, k, solved, 0, rows.Columns(0, count))
		for i, j := range kept {
			copy(k.Col(i), k.Col(j))
		}
		w.findVariances(space, rows.Col(count), sites, informative, k.Columns(0, len(kept)))
		for i, site := range some {
			rows.Set(i, count+1, p.weight(w.places.At(int(site)), w.places.Dim))
		}
		space.Release(mark)
	}
	return result, ctx.Err()
}

// findVariances takes each site's covariances k with a neighbourhood as a row, and overwrites them with L⁻¹·k.
func (w *Patchwork) findVariances(space *linalg.Workspace, variances []float64, sites spatial.Points, given neighbourhood, k linalg.Matrix) {
	space.Trsm(given.factor, k)
	k.SquaredRowNorms(variances)
	for i, own := range w.function.Variances(covariance.Sites(sites)) {
		variances[i] = max(0, own-variances[i])
	}
}

// informative lists, in order, the places in a patch's set of the stations that its variances need: those
// within its reach, and all but the least of the others. Each element of L⁻¹·k explains its square of a variance,
// and at sites spread to the patch's corners the stations that are left out explain a negligible share of what remains.
func (w *Patchwork) informative(space *linalg.Workspace, p patch, set []int32, all neighbourhood) []int {
	const sample, negligible = 32, 1e-3
	order := spatial.Identity(len(set))
	if len(p.sites) < 4*sample {
		return order
	}
	defer space.Release(space.Mark())
	chosen := w.landmarks(space, p.sites, sample)
	sites, k, variances := gatherSites(space, w.sites, chosen, len(chosen)), space.Matrix(len(chosen), len(set)), space.Floats(len(chosen))
	w.function.Fill(space, k, sites, all.points)
	w.findVariances(space, variances, sites, all, k)
	shares, reach := make([]float64, len(set)), w.reach(p.box)
	for j, station := range set {
		for i, element := range k.Col(j) {
			shares[j] += element * element / (variances[i] + redundant*w.function.Variance()) / float64(len(chosen))
		}
		if j == 0 || w.observations.layout.At(int(station)).SquaredDistance(p.box.Centre()) <= reach*reach {
			shares[j] = math.Inf(1)
		}
	}
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(shares[a], shares[b]) })
	for lost := shares[order[0]]; lost <= negligible; lost += shares[order[0]] {
		order = order[1:]
	}
	slices.Sort(order)
	return order
}

// landmarks returns up to count of the sites of each variable, as far apart as may be.
func (w *Patchwork) landmarks(space *linalg.Workspace, sites []int32, count int) (chosen []int32) {
	groups := [][]int32{sites}
	if variables := covariance.Sites(w.sites).Attribute(covariance.VariableAttribute); variables != nil {
		groups = nil
		for _, site := range sites {
			variable := int(variables[site])
			groups = append(groups, make([][]int32, max(0, variable+1-len(groups)))...)
			groups[variable] = append(groups[variable], site)
		}
	}
	for _, group := range groups {
		if group == nil {
			continue
		}
		for _, landmark := range gatherSites(space, w.places, group, len(group)).Cover(count).Landmarks {
			chosen = append(chosen, group[landmark])
		}
	}
	return chosen
}
