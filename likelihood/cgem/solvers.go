package cgem

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/tilegp/tilegp/covariance"
	"github.com/tilegp/tilegp/internal/fault"
	"github.com/tilegp/tilegp/internal/linalg"
	"github.com/tilegp/tilegp/internal/memory"
	"github.com/tilegp/tilegp/internal/parallel"
	"github.com/tilegp/tilegp/likelihood/internal/tiled"
	"github.com/tilegp/tilegp/likelihood/vecchia"
)

// solver returns K⁻¹ times each vector, and tr K⁻¹ if the trace is exact.
type solver func(ctx context.Context, function *covariance.Function, logRange float64, vectors [][]float64) (solved [][]float64, trace float64, err error)

// product returns K times each vector.
type product func(ctx context.Context, vectors [][]float64) ([][]float64, error)

// multiplier prepares products with one covariance matrix.
type multiplier func(context.Context, *covariance.Function) (product, error)

func (e *estimator) newSolver() (solver, error) {
	n := e.Sites.Len()
	if e.Settings.ExactTrace || n <= denseLimit {
		if need := 9 * int64(n) * int64(n); need > e.Memory {
			return nil, fault.Input("%w: the exact trace of %d points needs about %s; give a positive --probes", tiled.ErrMemory, n, memory.Format(need))
		}
		return e.solveDense, nil
	}
	if need := 56 * int64(n) * int64(len(e.probes)+10); need > e.Memory {
		return nil, fault.Input("%w: %d probes of %d points need about %s", tiled.ErrMemory, len(e.probes), n, memory.Format(need))
	}
	c := &conjugateGradients{estimator: e}
	var err error
	if grid, regular := findLattice(e.Sites); regular {
		c.multiplier = grid.multiplier(e.Sites.Points, e.Threads)
		if grid.rounding > 1e-6 {
			e.note("the sites are taken as a regular grid whose coordinates were rounded, by up to %.2g of a step", grid.rounding)
		}
	} else {
		c.multiplier, err = tlrMultiplier(e.Sites, e.Threads, e.Memory)
	}
	return c.solve, err
}

// solveDense uses K = L·Lᵀ, and tr K⁻¹ = ‖L⁻¹‖² in the Frobenius norm.
func (e *estimator) solveDense(ctx context.Context, function *covariance.Function, _ float64, vectors [][]float64) (solved [][]float64, trace float64, err error) {
	const strip = 192
	n, workspaces := e.Sites.Len(), make([]linalg.Workspace, e.Threads)
	l := linalg.NewMatrix(n, n)
	function.Fill(&workspaces[0], l, e.Sites.Points, e.Sites.Points)
	function.AddNoise(l.Data, l.Stride+1, covariance.Sites(e.Sites.Points))
	if done := workspaces[0].Potrf(l, linalg.PivotFloor*l.At(0, 0)); done < n {
		return nil, 0, fault.SingularError{Site: done}
	}
	for _, vector := range vectors {
		x := slices.Clone(vector)
		linalg.SolveVector(l, x)
		linalg.SolveTransposedVector(l, x)
		solved = append(solved, x)
	}
	if !e.Settings.ExactTrace {
		return solved, 0, ctx.Err()
	}
	parts := make([]float64, (n+strip-1)/strip) // the squares of L⁻ᵀ, by strips of rows
	err = parallel.For(ctx, e.Threads, len(parts), func(thread, index int) error {
		w, from := &workspaces[thread], index*strip
		w.Release(linalg.Mark{})
		rows := w.Zeros(min(strip, n-from), n-from)
		for i := range rows.Rows {
			rows.Set(i, i, 1)
		}
		w.Trsm(l.View(from, from, n-from, n-from), rows)
		parts[index] = rows.SquaredNorm()
		return nil
	})
	return solved, floats.Sum(parts), err
}

// conjugateGradients is preconditioned by Vecchia's factor, the paper's factored
// sparse approximate inverse. It keeps that and its solutions for the next solve.
type conjugateGradients struct {
	*estimator
	multiplier      multiplier
	factor          *vecchia.Factor
	logRange, noise float64 // of the factor
	solutions       [][]float64
}

// iterate is one system's state.
type iterate struct {
	x, residual, direction []float64
	energy, target         float64 // of the preconditioned residual
}

func (c *conjugateGradients) solve(ctx context.Context, function *covariance.Function, logRange float64, vectors [][]float64) (_ [][]float64, _ float64, err error) {
	if noise := function.Nugget(); c.factor == nil || math.Abs(logRange-c.logRange) > 0.3 || math.Abs(noise-c.noise) > 0.3*noise {
		c.factor, c.logRange, c.noise = nil, logRange, noise
		if c.factor, err = c.plan.Factor(ctx, function); err != nil {
			return nil, 0, err
		}
	}
	multiply, err := c.multiplier(ctx, function)
	if err != nil {
		return nil, 0, err
	}
	active, err := c.begin(ctx, multiply, vectors)
	for iteration := 0; err == nil; iteration++ {
		var directions, images [][]float64
		active = slices.DeleteFunc(active, func(s *iterate) bool { return s.energy <= s.target })
		for _, s := range active {
			directions = append(directions, s.direction)
		}
		if len(active) == 0 {
			return c.solutions, 0, nil
		} else if iteration == 1000 {
			return nil, 0, fault.Input("conjugate gradients do not converge, as the covariance matrix is nearly singular: give a small positive nugget")
		}
		if images, err = multiply(ctx, directions); err == nil {
			err = parallel.For(ctx, c.Threads, len(active), func(_, i int) error { active[i].step(images[i], c.factor); return nil })
		}
	}
	return nil, 0, err
}

// begin starts each system from its last solution, or else from the preconditioner's.
func (c *conjugateGradients) begin(ctx context.Context, multiply product, vectors [][]float64) ([]*iterate, error) {
	for _, vector := range vectors[len(c.solutions):] {
		c.solutions = append(c.solutions, c.factor.Precision(vector))
	}
	images, err := multiply(ctx, c.solutions)
	if err != nil {
		return nil, err
	}
	systems := make([]*iterate, len(vectors))
	return systems, parallel.For(ctx, c.Threads, len(vectors), func(_, i int) error {
		s := &iterate{x: c.solutions[i], residual: floats.SubTo(images[i], vectors[i], images[i])}
		s.direction = c.factor.Precision(s.residual)
		s.energy, s.target = floats.Dot(s.residual, s.direction), precision*precision*floats.Dot(s.x, vectors[i])
		systems[i] = s
		return nil
	})
}

// step is one iteration, given K times the direction.
func (s *iterate) step(image []float64, factor *vecchia.Factor) {
	length, last := s.energy/floats.Dot(s.direction, image), s.energy
	floats.AddScaled(s.x, length, s.direction)
	floats.AddScaled(s.residual, -length, image)
	preconditioned := factor.Precision(s.residual)
	s.energy = floats.Dot(s.residual, preconditioned)
	floats.AddScaledTo(s.direction, preconditioned, s.energy/last, s.direction)
}
