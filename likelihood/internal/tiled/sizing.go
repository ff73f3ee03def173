package tiled

import (
	"fmt"
	"math"

	"golang.org/x/sys/unix"

	"github.com/tilegp/tilegp/internal/fault"
	"github.com/tilegp/tilegp/internal/memory"
	"github.com/tilegp/tilegp/tasks"
	"github.com/tilegp/tilegp/tlr"
)

// Need estimates the peak bytes of live tiles and of scratch for one thread.
func Need(plan tasks.Plan, settings tlr.Settings, dimensions int) int64 {
	n, side, tiles := float64(plan.N), float64(plan.TileSize), float64(plan.Tiles())
	tile := 8 * (side + 8) * side
	// A left-looking factorisation holds a quarter of the square, and a column ahead.
	live, siteRows := min(tiles*tiles/4+2*tiles, tiles*(tiles+1)/2), float64(len(plan.SiteRows))
	if plan.Wide && plan.CanWiden() || plan.Use == tasks.Invert {
		live = tiles * (tiles + 1) / 2
	}
	if band := float64(plan.Band); band > 0 && band < tiles {
		// A few super-tiles are under way at a time, unless all are kept.
		live = min(tiles, 4*band) * (band + 1) / 2
		if plan.Use == tasks.Invert {
			live = tiles * (band + 1) / 2
		}
		live += siteRows * band
	} else {
		live += siteRows * tiles
	}
	bytes := live * tile
	if plan.LowRank && tiles > 2 {
		// Touching clusters have ranks that grow with their common boundary; the
		// ranks of distant ones fall quickly to a few.
		digits := -math.Log10(settings.Accuracy)
		touching := digits * 0.7 * math.Pow(side, 1-1/float64(max(2, dimensions)))
		perRank, cut := 16*side, math.Pow(tiles, 1-1/float64(dimensions))
		near := 3 * cut * min(tile, perRank*touching)
		if settings.MaxRank > 0 && float64(settings.MaxRank) < touching {
			near = 3 * cut * tile
		}
		bytes = min(bytes, 4*tile+near+3*siteRows*min(tile, perRank*touching)+live*perRank*digits*float64(dimensions)/2)
	}
	return int64(bytes + 64*n)
}

// Admit refuses a plan that would not fit in the capacity, and names a method that would.
func (s Spec) Admit(plan tasks.Plan, capacity int64) error {
	config, n, dimensions := s.Cluster, plan.N, s.Space.Coordinates
	method, remedy := "exact", "--method vecchia would fit"
	if plan.LowRank {
		method = "tlr"
	} else if plan.Band > 0 {
		method = "dst"
	}
	standard := tlr.Settings{}.ForTLR(n)
	lowRank := Need(tasks.Plan{N: n, TileSize: standard.Size, LowRank: true}, standard, dimensions)
	if lowRank <= capacity {
		remedy = fmt.Sprintf("--method tlr at its default settings needs about %s and would fit", memory.Format(lowRank))
	}
	working := int64(config.Threads*max(1, config.Workers))*tasks.ScratchBytes(plan.TileSize) + 100*int64(n)
	return s.admit(method, Need(plan, s.Settings, dimensions), working, capacity, remedy)
}

// admit lets a need exceed the capacity if tiles may spill, and the working memory, which cannot, fits.
func (s Spec) admit(method string, need, working, capacity int64, remedy string) error {
	if need <= capacity {
		return nil
	}
	if !s.MaySpill || working > capacity {
		return fault.Input("%w: the %s method needs about %s for %d points, and %s is available; %s",
			ErrMemory, method, memory.Format(need), s.Points.Len(), memory.Format(capacity), remedy)
	}
	config := s.Cluster
	var disk unix.Statfs_t
	if config.NATS == "" && unix.Statfs(config.SpillFolder(), &disk) == nil && float64(disk.Bavail)*float64(disk.Bsize) < float64(need-capacity) {
		return fault.Input("%w: the tiles need about %s, %s is available, and the disk of %s lacks room for the rest; --method vecchia would fit",
			ErrMemory, memory.Format(need), memory.Format(capacity), config.SpillFolder())
	}
	config.Log.Info(fmt.Sprintf("the tiles need about %s and %s is available, so some will spill to disk", memory.Format(need), memory.Format(capacity)))
	return nil
}
