package likelihood

import (
	"cmp"
	"context"
	"maps"
	"slices"

	"github.com/tilegp/tilegp/covariance"
	"github.com/tilegp/tilegp/likelihood/internal/tiled"
	"github.com/tilegp/tilegp/tasks"
	"github.com/tilegp/tilegp/tlr"
)

// tileMethod is the exact, TLR or DST Cholesky factorisation.
type tileMethod struct {
	*problem
	job      *tiled.Job
	settings tlr.Settings
	last     tiled.Factorisation
}

func (p *problem) tileSettings(m Method) tlr.Settings {
	switch m {
	case DST:
		return p.Tiles.ForDST(p.sites.Len())
	case TLR:
		return p.Tiles.ForTLR(p.sites.Len())
	}
	return p.Tiles.ForExact(p.sites.Len())
}

func tileOpener(m Method) opener {
	return func(ctx context.Context, p *problem) (method, error) {
		return openTiles(ctx, p, m, tiled.Spec{Vectors: p.columns()})
	}
}

// tileSpec completes a spec that has the vectors and their use.
func (p *problem) tileSpec(method Method, spec tiled.Spec) tiled.Spec {
	spec.Points, spec.Space, spec.Model, spec.LowRank, spec.Settings = p.sites.Points, p.sites.Space, p.Model, method == TLR, p.tileSettings(method)
	spec.Cluster, spec.Progress = p.Cluster, p.reportTasks
	// Auto would rather take a method that fits.
	spec.MaySpill = p.Cluster.SpillFolder() != "" && (p.Cluster.Spill != "" || method == TLR && (p.Method == TLR || len(p.candidates()) == 1))
	return spec
}

func openTiles(ctx context.Context, p *problem, method Method, spec tiled.Spec) (m *tileMethod, err error) {
	spec = p.tileSpec(method, spec)
	m = &tileMethod{problem: p, settings: spec.Settings}
	m.job, err = tiled.Open(ctx, spec)
	return m, err
}

func (m *tileMethod) evaluate(ctx context.Context, params covariance.Params) (*terms, error) {
	gram, f, err := m.job.Solve(ctx, params)
	if err != nil {
		return nil, err
	}
	m.last = f
	t, err := m.termsOf(f.LogDet, gram)
	if err == nil {
		t.Accuracy, t.SmallestPivot = f.Accuracy, f.SmallestPivot
	}
	return t, err
}

// noteAccuracy tells of an accuracy that had to be tightened, or that is barely enough.
func (m *tileMethod) noteAccuracy(accuracy, smallestPivot float64) {
	if accuracy < m.settings.Accuracy {
		m.note("accuracy %.3g was too coarse to keep this covariance matrix safely positive definite, so it was tightened to %.3g",
			m.settings.Accuracy, accuracy)
	}
	if accuracy > 1e-3*smallestPivot {
		m.note("the accuracy is %.2g of the smallest conditional variance, so the log-likelihood may be off by 0.01 or more: "+
			"tighten --accuracy to be sure", accuracy/smallestPivot)
	}
}

func (m *tileMethod) describe(s *Summary) { s.Tiles = &m.settings }

func (m *tileMethod) close() error { return m.job.Close() }

// TileStats describes one factorisation.
type TileStats struct {
	Ranks Ranks `json:"ranks"`
	// TileRanks holds, for TLR, the ranks left of the diagonal in each tile row; −1 is dense.
	TileRanks [][]int `json:"-"`
	// PeakTileBytes is the most that any one worker held, and
	// WorkerPeakTileBytes the same for each. The driver holds no tile.
	PeakTileBytes       int64   `json:"peak_tile_bytes"`
	WorkerPeakTileBytes []int64 `json:"worker_peak_tile_bytes"`
	// BytesSent counts the tile data that passed between workers.
	BytesSent int64 `json:"bytes_sent"`
	// SpilledBytes is the most of its tiles that any worker had on disk.
	SpilledBytes int64 `json:"spilled_bytes"`
	Tasks        int   `json:"tasks"`
	// Restarts counts the attempts that were lost with a worker.
	Restarts int `json:"restarts"`
	// AccuracyUsed is tighter than the one asked for if that was too coarse.
	AccuracyUsed float64 `json:"accuracy_used,omitempty"`
}

// Ranks describes the tiles below the diagonal.
type Ranks struct {
	// Mean and Max are over the Compressed tiles; the others are Dense.
	Mean       float64 `json:"mean"`
	Max        int     `json:"max"`
	Compressed int     `json:"compressed"`
	Dense      int     `json:"dense"`
}

// ranksOf takes the number of tiles below the diagonal.
func ranksOf(written map[tasks.Handle]int32, below int) (r Ranks) {
	sum := 0
	for _, rank := range written {
		if rank != tlr.Dense {
			r.Compressed, r.Max, sum = r.Compressed+1, max(r.Max, int(rank)), sum+int(rank)
		}
	}
	r.Mean, r.Dense = float64(sum)/float64(max(1, r.Compressed)), below-r.Compressed
	return r
}

func (m *tileMethod) stats() *TileStats {
	f, rows := m.last, (m.sites.Len()+m.settings.Size-1)/m.settings.Size
	band := cmp.Or(m.settings.Band, rows)
	below := (rows/band*band*(band-1) + rows%band*(rows%band-1)) / 2
	s := &TileStats{
		Ranks: ranksOf(f.Ranks, below),
		Tasks: f.Tasks, SpilledBytes: f.Spilled, Restarts: f.Restarts, AccuracyUsed: f.Accuracy,
	}
	for i := 0; m.Method == TLR && i < rows; i++ {
		s.TileRanks = append(s.TileRanks, make([]int, i))
		for k := range i {
			s.TileRanks[i][k] = int(f.Ranks[tasks.Handle{Row: int32(i), Col: int32(k)}])
		}
	}
	for _, worker := range slices.Sorted(maps.Keys(f.Held)) {
		s.WorkerPeakTileBytes = append(s.WorkerPeakTileBytes, f.Held[worker])
		s.PeakTileBytes, s.BytesSent = max(s.PeakTileBytes, f.Held[worker]), s.BytesSent+f.Fetched[worker]
	}
	return s
}
