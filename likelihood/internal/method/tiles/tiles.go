// Package tiles holds the methods that factor the covariance matrix by tile
// tasks: exactly, with tile low-rank (TLR) compression, as independent diagonal
// super-tiles (DST), or by a multilevel skeletonisation. Hong et al. describe and
// compare TLR and DST.
package tiles

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/tilegp/tilegp/covariance"
	"github.com/tilegp/tilegp/likelihood/internal/method"
	"github.com/tilegp/tilegp/likelihood/internal/problem"
	"github.com/tilegp/tilegp/likelihood/internal/tiled"
	"github.com/tilegp/tilegp/tasks"
	"github.com/tilegp/tilegp/tlr"
)

// Cholesky is one variant of the factorisation.
type Cholesky struct {
	declaration method.Declaration
	// At most one is set.
	lowRank, multilevel bool
}

// The variants.
var (
	Exact = &Cholesky{declaration: method.Declaration{
		Name: "exact", Tiles: tlr.Settings.ForExact, Tasks: allTasks("tile", "precision"), Distributed: true, Faithful: true,
		Implied: []string{"precision"}, Because: "mixed precision is asked for",
		Describe: func(s problem.Settings) string {
			if s.Tiles.Precision == tlr.Mixed {
				return fmt.Sprintf("tiles of %d, mixed precision, accuracy %g", s.Tiles.Size, s.Tiles.Accuracy)
			}
			return fmt.Sprintf("tiles of %d", s.Tiles.Size)
		},
	}}
	TLR = &Cholesky{lowRank: true, declaration: method.Declaration{
		Name: "tlr", Tiles: tlr.Settings.ForTLR, Tasks: allTasks("tile", "accuracy", "max-rank", "preset"), Distributed: true, Faithful: true,
		Implied: []string{"accuracy", "max-rank"}, Because: "an accuracy or a maximum rank is given",
		Describe: func(s problem.Settings) string {
			return fmt.Sprintf("tiles of %d, accuracy %g", s.Tiles.Size, s.Tiles.Accuracy)
		},
	}}
	DST = &Cholesky{declaration: method.Declaration{
		Name: "dst", Tiles: tlr.Settings.ForDST, Tasks: allTasks("tile", "band"), Distributed: true,
		Implied: []string{"band"}, Because: "a band is given",
		Describe: func(s problem.Settings) string {
			return fmt.Sprintf("super-tiles of %d tiles of %d", s.Tiles.Band, s.Tiles.Size)
		},
	}}
)

func allTasks(settings ...string) map[method.Task][]string {
	return map[method.Task][]string{
		method.Evaluating: settings, method.Fitting: method.SearchSettings(settings...), method.Predicting: settings, method.Simulating: settings,
	}
}

// Declaration implements [method.Method].
func (c *Cholesky) Declaration() method.Declaration { return c.declaration }

// factoriser is a variant applied to a problem.
type factoriser struct {
	*problem.Problem
	// spec lacks only the vectors, their use and any prediction sites.
	spec tiled.Spec
}

func (c *Cholesky) on(r method.Request) factoriser {
	// A dense factor on disk is so slow that the user must ask for it.
	maySpill := r.Cluster.SpillFolder() != "" && (r.Cluster.Spill != "" || (c.lowRank || c.multilevel) && r.MaySpill)
	return factoriser{r.Problem, tiled.Spec{
		Points: r.Sites.Points, Space: r.Space, Model: r.Model, LowRank: c.lowRank, Multilevel: c.multilevel, Settings: c.declaration.Tiles(r.Tiles, r.Sites.Len()),
		Cluster: r.Cluster, MaySpill: maySpill, Progress: r.ReportTasks,
	}}
}

func (f factoriser) Settings() problem.Settings { return problem.Settings{Tiles: f.spec.Settings} }

// apply returns L·z or K⁻¹·z for each vector z, as the use says.
func (f factoriser) apply(ctx context.Context, params covariance.Params, use tasks.Use, vectors [][]float64) ([][]float64, error) {
	f.spec.Vectors, f.spec.Use = vectors, use
	job, err := tiled.Open(ctx, f.spec)
	if err != nil {
		return nil, err
	}
	factorisation, err := job.Factor(ctx, params)
	if err == nil {
		f.noteAccuracy(factorisation.Accuracy, math.Inf(1))
	}
	return factorisation.Images, errors.Join(err, job.Close())
}

// noteAccuracy tells of an accuracy that had to be tightened, or that is barely enough.
func (f factoriser) noteAccuracy(accuracy, smallestPivot float64) {
	if accuracy < f.spec.Settings.Accuracy {
		f.Note("accuracy %.3g was too coarse to keep this covariance matrix safely positive definite, so it was tightened to %.3g",
			f.spec.Settings.Accuracy, accuracy)
	}
	if accuracy > 1e-3*smallestPivot {
		f.Note("the accuracy is %.2g of the smallest conditional variance, so the log-likelihood may be off by 0.01 or more: "+
			"tighten --accuracy to be sure", accuracy/smallestPivot)
	}
}

// Simulate implements [method.Method].
func (c *Cholesky) Simulate(ctx context.Context, r method.Request, params covariance.Params, noise [][]float64) (draws [][]float64, err error) {
	for vectors := range slices.Chunk(noise, tiled.MaxVectors) {
		part, err := c.on(r).apply(ctx, params, tasks.Colour, vectors)
		if err != nil {
			return nil, err
		}
		draws = append(draws, part...)
	}
	return draws, nil
}
