package tiles

import (
	"fmt"

	"github.com/tilegp/tilegp/covariance"
	"github.com/tilegp/tilegp/likelihood/internal/method"
	"github.com/tilegp/tilegp/likelihood/internal/problem"
	"github.com/tilegp/tilegp/multilevel"
)

// Multilevel is the variant of package multilevel, whose tile size is the most sites in a leaf.
var Multilevel = &Cholesky{multilevel: true, declaration: method.Declaration{
	Name: "multilevel", Tiles: multilevel.Defaults, Tasks: allTasks("tile", "accuracy", "preset"), Distributed: true, Faithful: true,
	Describe: func(s problem.Settings) string {
		return fmt.Sprintf("leaves of up to %d, accuracy %g", s.Tiles.Size, s.Tiles.Accuracy)
	},
}}

// skeletonised is the multilevel likelihood.
type skeletonised struct{ compressed }

var _ method.Anchored = skeletonised{}

func (s skeletonised) Anchor(centre covariance.Params) { s.job.Hold(centre) }

// Stats gives the skeletons' sizes as the ranks.
func (s skeletonised) Stats() method.TileStats {
	stats, sizes := runStats(s.last), s.last.Skeletons.Sizes()
	stats.Ranks = ranksOf(sizes, len(sizes))
	return stats
}

// skeletonBatch is how many prediction sites to take at a time: enough that factoring
// again for the next batch is the lesser cost, as far as half of the memory allows.
func (p *predictor) skeletonBatch() int {
	const fewest, enough, bytesPerSite = 1 << 10, 1 << 16, 24 << 10
	return max(fewest, min(max(enough, p.Sites.Len()), int(p.Cluster.Memory/2/bytesPerSite)))
}
