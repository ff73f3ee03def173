// Package plan projects the time and the memory of a likelihood, and of a fit, on
// clusters of several sizes. It times real tasks on a corner of the problem, and
// runs the real scheduler with those times on a simulated cluster.
package plan

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/tilegp/tilegp/cluster"
	"github.com/tilegp/tilegp/cluster/simulator"
	"github.com/tilegp/tilegp/covariance"
	"github.com/tilegp/tilegp/internal/fault"
	"github.com/tilegp/tilegp/internal/memory"
	"github.com/tilegp/tilegp/likelihood"
	"github.com/tilegp/tilegp/tlr"
)

// Hardware describes a node and its link. Zero fields take defaults.
type Hardware struct {
	// Threads is the number of cores, each as fast as one of this machine's: 32 by default.
	Threads int `json:"threads"`
	// Bandwidth is the bytes a second that a node can send, and receive: 25 Gbit/s by default.
	Bandwidth float64 `json:"bandwidth_bytes_per_second"`
	// Latency is that of a message, in seconds: 50 µs by default.
	Latency float64 `json:"latency_seconds"`
	// Memory bounds the bytes of tiles on a node. By default there is no bound.
	Memory int64 `json:"memory_bytes,omitempty"`
}

func (h Hardware) withDefaults() Hardware {
	return Hardware{cmp.Or(h.Threads, 32), cmp.Or(h.Bandwidth, 25e9/8), cmp.Or(h.Latency, 50e-6), h.Memory}
}

// The time of the driver's loop for a task and for each of its inputs, which the
// benchmark Driver bounds, and for waking to a batch of reports.
const driverPerTask, driverPerInput, driverPerBatch = 5 * time.Microsecond, 600 * time.Nanosecond, 25 * time.Microsecond

// Cluster returns so many nodes, each with its own NATS server.
func (h Hardware) Cluster(nodes int) simulator.Cluster {
	h = h.withDefaults()
	return simulator.Cluster{
		Nodes: nodes, Threads: h.Threads, Memory: h.Memory, Bandwidth: h.Bandwidth, Latency: time.Duration(math.Round(h.Latency * 1e9)),
		PerTask: driverPerTask, PerInput: driverPerInput, PerBatch: driverPerBatch,
	}
}

// room is the bytes of tiles that a node may hold.
func (h Hardware) room() float64 { return cmp.Or(float64(h.Memory), math.Inf(1)) }

func (h Hardware) holds(bytes float64) bool { return bytes <= h.room() }

// Request is a job, and the clusters to project it on.
type Request struct {
	// Data holds the observations. If it has no coordinates, there are N sites in the unit square.
	Data likelihood.Data
	N    int
	// Params may be nil: those of data are then estimated from a sample, and those
	// of the unit square are typical ones.
	Params covariance.Params
	// Options gives the model, the method, its tiles and the parameters that a fit fixes.
	Options likelihood.Options
	// Nodes lists the sizes of cluster: 4, 16 and 64 by default.
	Nodes    []int
	Hardware Hardware
}

// Projection is what one size of cluster is expected to do.
type Projection struct {
	Nodes int `json:"nodes"`
	// Seconds is the time of one likelihood, and Efficiency the share of all the
	// cores' time that it spends in tasks.
	Seconds    float64 `json:"seconds"`
	Efficiency float64 `json:"efficiency"`
	// PeakBytes is the most that the tiles of one likelihood take on any node.
	PeakBytes int64 `json:"peak_bytes"`
	// FitSeconds includes the start on the driver.
	FitSeconds   float64 `json:"fit_seconds"`
	FitPeakBytes int64   `json:"fit_peak_bytes"`
	// Fits says that a node's memory holds PeakBytes. If not, the times are those with memory enough.
	Fits bool `json:"fits_in_memory"`
}

// Result holds the projections, and all that they rest on.
type Result struct {
	// Projected is always true: no figure here was measured on a cluster.
	Projected bool              `json:"projected"`
	N         int               `json:"n"`
	Method    likelihood.Method `json:"method"`
	Tiles     tlr.Settings      `json:"tiles"`
	Params    covariance.Params `json:"params"`
	Hardware  Hardware          `json:"hardware"`
	// WorkSeconds is the sum of the times of one likelihood's tasks, and SpanSeconds their longest chain.
	WorkSeconds float64 `json:"work_seconds"`
	SpanSeconds float64 `json:"span_seconds"`
	// StartSeconds is the part of a fit that the driver does alone.
	StartSeconds float64 `json:"start_seconds"`
	// RoundEvaluations counts the evaluations in each round of a fit.
	RoundEvaluations []int `json:"round_evaluations"`
	// Extrapolated says that the whole graph was too large to simulate.
	Extrapolated   bool           `json:"extrapolated"`
	Projections    []Projection   `json:"projections"`
	Recommendation Recommendation `json:"recommendation"`
	Assumptions    []string       `json:"assumptions"`
	Notes          []string       `json:"notes,omitempty"`
}

// Run calibrates on this machine and projects the job. It tells log of each stage as it begins.
func Run(ctx context.Context, request Request, log func(stage string)) (*Result, error) {
	if err := request.resolve(); err != nil {
		return nil, err
	}
	j, err := newJob(request)
	if err != nil {
		return nil, err
	}
	log("timing a Vecchia fit of a sample")
	start, err := j.calibrateStart(ctx)
	if err != nil {
		return nil, err
	}
	log("timing the tasks of a corner of the matrix")
	model, err := j.calibrate(ctx)
	if err != nil {
		return nil, err
	}
	log("simulating the clusters")
	curve, err := model.scaling(ctx, j.Hardware, j.Nodes)
	if err != nil {
		return nil, err
	}
	return j.result(model, curve, start), nil
}

// MethodNames lists the methods that can be projected.
func MethodNames() []string {
	return slices.DeleteFunc(likelihood.MethodNames(likelihood.Evaluating), func(name string) bool { return !Covers(likelihood.Method(name)) })
}

// Covers reports whether a method computes the model's own likelihood on workers.
func Covers(m likelihood.Method) bool { return m.Distributed() && m.Faithful() }

// Limits beyond which a request is a mistake, and would overflow the simulated clock.
const mostNodes, leastBandwidth, mostLatency = 1024, 1e5, 10

func (r *Request) resolve() error {
	if r.Options.Method == "" || r.Options.Method == likelihood.Auto {
		r.Options.Method = likelihood.TLR
	}
	if r.Nodes == nil {
		r.Nodes = []int{4, 16, 64}
	}
	r.Nodes, r.Hardware = slices.Compact(slices.Sorted(slices.Values(r.Nodes))), r.Hardware.withDefaults()
	switch h := r.Hardware; {
	case !Covers(r.Options.Method):
		return fault.Input("there is no projection for the method %q: choose from %s", r.Options.Method, listed(MethodNames()))
	case len(r.Nodes) == 0 || r.Nodes[0] < 1 || slices.Max(r.Nodes) > mostNodes:
		return fault.Input("a cluster must have between 1 and %d nodes", mostNodes)
	case h.Threads < 1 || h.Threads > cluster.MaxThreads:
		return fault.Input("threads must be between 1 and %d, not %d", cluster.MaxThreads, h.Threads)
	case !(h.Bandwidth >= leastBandwidth) || math.IsInf(h.Bandwidth, 1):
		return fault.Input("the bandwidth must be finite and at least %s/s, not %g bytes a second: write it like 25Gbit/s or 700MB/s",
			memory.Format(leastBandwidth), h.Bandwidth)
	case !(h.Latency > 0 && h.Latency <= mostLatency):
		return fault.Input("the latency must be positive and at most %d s, not %g s", mostLatency, h.Latency)
	}
	return r.Options.Tiles.Check()
}

func (j *job) result(model projector, curve scaling, start startCost) *Result {
	whole, rounds, basis := curve.at(j.Nodes[0]), j.rounds(), model.basis(curve)
	r := &Result{
		Projected: true, N: j.N, Method: j.Options.Method, Tiles: j.Options.Tiles, Params: j.Params, Hardware: j.Hardware,
		WorkSeconds: whole.work, SpanSeconds: whole.span, StartSeconds: start.seconds(j.Hardware.Threads), RoundEvaluations: rounds,
		Extrapolated: basis.extrapolated, Notes: j.notes,
	}
	for _, nodes := range j.Nodes {
		one := curve.at(nodes)
		search, peak := curve.search(rounds, nodes, j.Hardware)
		r.Projections = append(r.Projections, Projection{
			Nodes: nodes, Seconds: one.elapsed, Efficiency: one.work / one.elapsed / float64(nodes*j.Hardware.Threads), PeakBytes: int64(one.peak),
			FitSeconds: r.StartSeconds + search, FitPeakBytes: int64(peak), Fits: j.Hardware.holds(one.peak),
		})
	}
	r.Recommendation, r.Assumptions = recommend(r.Projections, j.Hardware), j.assumptions(r, basis)
	if last := r.Projections[len(r.Projections)-1]; r.StartSeconds > last.FitSeconds/2 {
		r.Notes = append(r.Notes, fmt.Sprintf("the Vecchia start on the driver is %.0f%% of a fit on %s, and more nodes do not shorten it",
			100*r.StartSeconds/last.FitSeconds, countNodes(last.Nodes)))
	}
	return r
}
