package plan

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/tilegp/tilegp/internal/memory"
)

// Recommendation names the sizes of cluster to ask for. They are 0 if none has memory enough.
type Recommendation struct {
	// Nodes is for a fit, and LikelihoodNodes for one likelihood.
	Nodes           int    `json:"nodes"`
	LikelihoodNodes int    `json:"likelihood_nodes"`
	Reason          string `json:"reason"`
}

// worthwhileGain is the ratio of times below which more nodes are not worth asking for.
const worthwhileGain = 1.25

// recommend takes projections in order of size.
func recommend(projections []Projection, h Hardware) Recommendation {
	usable := slices.DeleteFunc(slices.Clone(projections), func(p Projection) bool { return !p.Fits })
	if len(usable) == 0 {
		least := slices.MinFunc(projections, func(a, b Projection) int { return cmp.Compare(a.PeakBytes, b.PeakBytes) })
		return Recommendation{Reason: fmt.Sprintf("none of these: on %s the tiles need %s a node, and there is %s. Try more nodes, more memory or a cheaper method",
			countNodes(least.Nodes), memory.Format(least.PeakBytes), memory.Format(h.Memory))}
	}
	fewest := func(seconds func(Projection) float64) int {
		fastest := slices.MinFunc(usable, func(a, b Projection) int { return cmp.Compare(seconds(a), seconds(b)) })
		return usable[slices.IndexFunc(usable, func(p Projection) bool { return seconds(p) <= worthwhileGain*seconds(fastest) })].Nodes
	}
	r := Recommendation{
		Nodes:           fewest(func(p Projection) float64 { return p.FitSeconds }),
		LikelihoodNodes: fewest(func(p Projection) float64 { return p.Seconds }),
	}
	r.Reason = fmt.Sprintf("%s for a fit, and %d for one likelihood: the fewest that hold the tiles and come within %.0f%% of the best time",
		countNodes(r.Nodes), r.LikelihoodNodes, 100*(worthwhileGain-1))
	return r
}

// assumptions words what a result rests on.
func (j *job) assumptions(r *Result, b basis) []string {
	h, room := r.Hardware, "memory enough"
	if h.Memory > 0 {
		room = memory.Format(h.Memory) + " for tiles"
	}
	evaluations := 0
	for _, count := range r.RoundEvaluations {
		evaluations += count
	}
	return []string{
		fmt.Sprintf("A node has %d cores as fast as this machine's, and %s. Its threads' working memory, up to %s, comes on top",
			h.Threads, room, memory.Format(int64(h.Threads)*b.scratchBytes)),
		fmt.Sprintf("Each node has a NATS server, and a link of %.3g Gbit/s (%s/s) and %v. The driver takes %v a task, %v an input and %v a batch of reports",
			8*h.Bandwidth/1e9, memory.Format(int64(h.Bandwidth)), h.Cluster(1).Latency, driverPerTask, driverPerInput, driverPerBatch),
		j.origin,
		b.times,
		b.graph,
		fmt.Sprintf("A fit is a Vecchia start on a driver like a node, and then %d evaluations in %d rounds, as when that start is good. "+
			"Those of a round run at once, as memory allows", evaluations, len(r.RoundEvaluations)),
		"No worker is lost. Snapshots, reading the data and sending it to the workers are not counted",
	}
}

func countNodes(nodes int) string {
	if nodes == 1 {
		return "1 node"
	}
	return fmt.Sprint(nodes, " nodes")
}

func listed(names []string) string { return strings.Join(names, ", ") }
