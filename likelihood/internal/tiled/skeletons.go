package tiled

import (
	"slices"

	"github.com/tilegp/tilegp/cluster"
	"github.com/tilegp/tilegp/covariance"
	"github.com/tilegp/tilegp/multilevel"
	"github.com/tilegp/tilegp/tasks"
)

// skeletons is the scheme of package multilevel.
type skeletons struct {
	spec  Spec
	sites *tasks.Problem
	// plans are those of the latest layouts, the newest last.
	plans []*multilevel.Plan
	// estimate is for the coordinates as they are, since the job opens before any covariance is known.
	estimate *multilevel.Estimate
}

// keptPlans covers a search that goes back and forth between two roundings of the metric.
const keptPlans = 3

func newSkeletons(spec Spec) (*skeletons, error) {
	s := &skeletons{spec: spec, sites: &tasks.Problem{Points: spec.Points, Vectors: spec.Vectors, TileSize: spec.Settings.Size}}
	if spec.At.Len() > 0 {
		s.sites.Points = spec.Points.Join(spec.At)
	}
	plan, err := s.planFor(nil)
	if err != nil {
		return nil, err
	}
	s.estimate = plan.Estimate(spec.Settings.Accuracy)
	return s, nil
}

func (s *skeletons) planFor(layout []float64) (*multilevel.Plan, error) {
	for _, plan := range s.plans {
		if slices.Equal(plan.Layout(), layout) {
			return plan, nil
		}
	}
	plan, err := multilevel.NewPlan(s.sites, s.spec.Use, layout, s.spec.Space.Coordinates)
	if err == nil {
		s.plans = append(slices.Delete(s.plans, 0, max(0, len(s.plans)+1-keptPlans)), plan)
	}
	return plan, err
}

func (s *skeletons) problem() *tasks.Problem { return s.sites }

func (s *skeletons) kinds() []tasks.Kind { return multilevel.Kinds() }

func (s *skeletons) need() int64 { return s.estimate.TileBytes }

func (s *skeletons) seconds() float64 {
	const flopsPerSecond = 5e10
	return s.estimate.Flops / flopsPerSecond
}

func (s *skeletons) admit(capacity int64) error {
	config := s.spec.Cluster
	working := s.estimate.PlanBytes + int64(config.Threads*max(1, config.Workers))*s.estimate.ScratchBytes
	return s.spec.admit("multilevel", s.need()+working, working, capacity, "a looser --accuracy needs less, and --method vecchia would fit")
}

func (s *skeletons) begin(function *covariance.Function, _ *tasks.Evaluation, centre *Factorisation) (trial, error) {
	if centre != nil {
		return skeletonTrial{s, centre.Skeletons.Plan(), centre.Skeletons}, nil
	}
	plan, err := s.planFor(function.Layout())
	return skeletonTrial{s, plan, nil}, err
}

type skeletonTrial struct {
	*skeletons
	plan *multilevel.Plan
	held *multilevel.Skeletons
}

func (t skeletonTrial) work(int, float64) cluster.Work {
	work := cluster.Work{Graph: t.plan.Graph(t.held), Evaluation: tasks.Evaluation{Args: t.plan.Args()}, Bytes: t.need(), Window: t.plan.Window()}
	if config := t.spec.Cluster; config.NATS == "" && config.Workers == 0 {
		// A single sweep needs only enough tasks ahead for its threads.
		work.Window = min(work.Window, config.Threads<<15)
	}
	return work
}

func (t skeletonTrial) site(position int) (index int, exact bool) { return position, false }

func (t skeletonTrial) read(f *Factorisation) error {
	r, err := t.plan.Read(f.Values)
	if err == nil {
		f.LogDet, f.SmallestPivot, f.Gram, f.Images, f.Explained, f.Skeletons = r.LogDet, r.SmallestPivot, r.Gram, r.Images, r.Explained, r.Skeletons
	}
	return err
}
