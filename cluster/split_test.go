package cluster_test

import (
	"testing"

	"github.com/tilegp/tilegp/cluster"
	"github.com/tilegp/tilegp/tasks"
)

// splitPlans cut their diagonal tiles as [tasks.Plan.Split] cuts large ones. Their parts are
// large enough to spill, and the low-rank one has every stage of an update.
var splitPlans = map[string]tasks.Plan{
	"split, low rank": {N: 2200, TileSize: 200, LowRank: true, PartSize: 64, Lead: 5},
	"split, dense":    {N: 1500, TileSize: 200, PartSize: 64},
	"split, wide":     {N: 1500, TileSize: 200, PartSize: 64, Wide: true},
	"split, mixed":    {N: 1500, TileSize: 200, PartSize: 64, Mixed: true},
}

func TestSplitTilesSpillWithTheSameBits(t *testing.T) {
	t.Parallel()
	for name, plan := range splitPlans {
		t.Run(name, func(t *testing.T) {
			r := newRig(t)
			r.broker(cluster.BrokerConfig{})
			for range 2 {
				r.smallWorker(func() error { return nil })
			}
			if outcome := r.sameBits(plan, nil); outcome.Spilled == 0 || outcome.Restarts != 0 {
				t.Errorf("%d bytes were spilled, with %d restarts", outcome.Spilled, outcome.Restarts)
			}
		})
	}
}
