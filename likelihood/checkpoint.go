package likelihood

import (
	"context"
	"crypto/sha256"
	"encoding/binary"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/tilegp/tilegp/covariance"
	"github.com/tilegp/tilegp/internal/atomicfile"
	"github.com/tilegp/tilegp/internal/fault"
	"github.com/tilegp/tilegp/likelihood/internal/tiled"
)

const (
	checkpointFormat  = "tilegp-checkpoint"
	checkpointVersion = 1
)

// checkpoint is the stored form of a journal. The search is deterministic, so
// a resumed fit replays it from the entries and needs no other state.
type checkpoint struct {
	Format  string `json:"format"`
	Version int    `json:"version"`
	// Data is a digest of the observations.
	Data     string            `json:"data"`
	Settings map[string]string `json:"settings"`
	Entries  []*entry          `json:"entries"`
}

// entry is one evaluation.
type entry struct {
	Source string            `json:"source"`
	Params covariance.Params `json:"params"`
	Terms  *terms            `json:"terms"` // null for rejected parameters
	used   bool              // by this process
}

// journal remembers a fit's evaluations, on disk if there is a checkpoint, and
// then on the broker too if there is a cluster.
type journal struct {
	checkpoint
	problem *problem
	byKey   map[string]*entry
	saved   time.Time
	mirror  tiled.Mirror
}

func key(source string, params covariance.Params) string { return fmt.Sprint(source, params) }

func (j *journal) find(source string, params covariance.Params) *entry {
	return j.byKey[key(source, params)]
}

func (j *journal) add(source string, params covariance.Params, t *terms) *entry {
	e := &entry{Source: source, Params: params, Terms: t}
	j.Entries, j.byKey[key(source, params)] = append(j.Entries, e), e
	return e
}

// readJournal refuses a checkpoint of other data before any worker is waited for.
func readJournal(p *problem) (*journal, error) {
	j := &journal{problem: p, byKey: map[string]*entry{}}
	if p.Checkpoint == "" {
		return j, nil
	}
	digest := sha256.New()
	for _, column := range slices.Concat(p.data.Coordinates, [][]float64{p.data.Values}, p.data.Covariates) {
		_ = binary.Write(digest, binary.LittleEndian, column) // a hash takes any write
	}
	j.checkpoint = checkpoint{checkpointFormat, checkpointVersion, hex.EncodeToString(digest.Sum(nil)), map[string]string{
		"coordinates": fmt.Sprint(len(p.data.Coordinates)), "kernel": p.Model.Kernel, "anisotropy": fmt.Sprint(p.Model.Anisotropy),
		"axis-ranges": fmt.Sprint(p.Model.AxisRanges), "distance": string(p.Distance), "mean": string(p.Mean), "reml": fmt.Sprint(p.REML),
		"fix": fmt.Sprint(p.Fix), "start": fmt.Sprint(p.Start), "bounds": fmt.Sprint(p.Bounds),
		"tolerance": fmt.Sprint(p.Tolerance), "seed": fmt.Sprint(p.Seed),
	}, nil}
	data, err := os.ReadFile(p.Checkpoint)
	if errors.Is(err, fs.ErrNotExist) || err == nil && len(data) == 0 {
		return j, atomicfile.Check(p.Checkpoint)
	}
	if err != nil {
		return nil, fault.Input("reading the checkpoint: %w", err)
	}
	return j, j.load(data)
}

func (j *journal) load(data []byte) error {
	var stored checkpoint
	if err := decodeVersioned(j.problem.Checkpoint, data, checkpointFormat, checkpointVersion, &stored); err != nil {
		return err
	}
	if stored.Data != j.Data {
		return j.refusal("other data")
	}
	if err := j.compare(stored.Settings, j.Settings); err != nil {
		return err
	}
	j.Settings = stored.Settings
	for _, e := range stored.Entries {
		if e == nil || e.Terms != nil && !e.Terms.fits(e.Source, len(j.problem.basis)) {
			return fault.Input("the checkpoint %s is damaged: an evaluation is incomplete", j.problem.Checkpoint)
		}
		j.add(e.Source, e.Params, e.Terms)
	}
	return nil
}

// compare checks the settings that both name.
func (j *journal) compare(stored, current map[string]string) error {
	for _, name := range slices.Sorted(maps.Keys(current)) {
		if value, known := stored[name]; known && value != current[name] {
			return j.refusal(fmt.Sprintf("other settings (%s was %s and is now %s)", name, value, current[name]))
		}
	}
	return nil
}

func (j *journal) refusal(what string) error {
	return fault.Input("the checkpoint %s belongs to a fit of %s: repeat that command, or name another file", j.problem.Checkpoint, what)
}

// attach completes the settings with the chosen method's, and looks on the
// broker for a checkpoint that this machine lacks.
func (j *journal) attach(ctx context.Context, m method) error {
	p := j.problem
	if p.Checkpoint == "" {
		return nil
	}
	var s Summary
	m.describe(&s)
	o := s.Options()
	chosen := map[string]string{
		"method": string(p.Method), "tile": fmt.Sprint(o.Tiles.Size), "accuracy": fmt.Sprint(o.Tiles.Accuracy),
		"max-rank": fmt.Sprint(o.Tiles.MaxRank), "neighbors": fmt.Sprint(o.Vecchia.Neighbors), "far": fmt.Sprint(o.Vecchia.Far),
		"block": fmt.Sprint(o.Vecchia.Block), "order": string(o.Vecchia.Order), "band": fmt.Sprint(o.Tiles.Band), "knots": fmt.Sprint(o.Knots),
	}
	if err := j.compare(j.Settings, chosen); err != nil {
		return err
	}
	maps.Copy(j.Settings, chosen)
	if tiles, ok := m.(*tileMethod); ok {
		name := sha256.Sum256(fmt.Append(nil, filepath.Base(p.Checkpoint), j.Data, j.Settings))
		j.mirror = tiles.job.Mirror(hex.EncodeToString(name[:]))
		if j.mirror != nil && len(j.Entries) == 0 {
			if data := j.mirror.Load(ctx); data != nil {
				if err := j.load(data); err != nil {
					return errors.Join(err, j.finish(false))
				}
			}
		}
	}
	if len(j.Entries) > 0 {
		p.Cluster.Log.Info("resuming from the checkpoint " + p.Checkpoint)
	}
	return nil
}

// save writes the checkpoint; for a cheap evaluation, only now and then.
func (j *journal) save(always bool) error {
	if j.problem.Checkpoint == "" || !always && time.Since(j.saved) < time.Second {
		return nil
	}
	data, err := json.Marshal(j.checkpoint)
	if err != nil {
		return err
	}
	if j.saved = time.Now(); j.mirror != nil {
		j.mirror.Save(data)
	}
	return atomicfile.Write(j.problem.Checkpoint, append(data, '\n'))
}

// finish keeps the file, so that the same command gives the same result at once.
func (j *journal) finish(converged bool) error {
	err := j.save(true)
	if j.mirror != nil {
		j.mirror.Close(converged)
	}
	return err
}

// fits reports whether stored terms have the shapes that their source implies.
func (t *terms) fits(source string, coefficients int) bool {
	_, names, _ := strings.Cut(source, " by")
	isSquare := func(m [][]float64, n int) bool {
		return len(m) == n && !slices.ContainsFunc(m, func(row []float64) bool { return len(row) != n })
	}
	n := len(strings.Fields(names))
	return t.Count > 0 && (len(t.Shift) == 0 || len(t.Shift) == coefficients) && isSquare(t.ShiftVariance, len(t.Shift)) &&
		len(t.LogDetSlopes) == n && len(t.QuadraticSlopes) == n && isSquare(t.Information, n)
}
