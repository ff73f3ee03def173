// Package stored reads and writes the files of a fit: its result and its checkpoint.
package stored

import (
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/binary"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/tilegp/tilegp/covariance"
	"github.com/tilegp/tilegp/internal/atomicfile"
	"github.com/tilegp/tilegp/internal/fault"
	"github.com/tilegp/tilegp/internal/fileformat"
	"github.com/tilegp/tilegp/likelihood/internal/method"
	"github.com/tilegp/tilegp/likelihood/internal/problem"
	"github.com/tilegp/tilegp/likelihood/internal/tiled"
)

var checkpointFormat = fileformat.Format{Name: "tilegp-checkpoint", Version: 1}

// searchRevision rises with every change to the path of a search, or to a value on it.
const searchRevision = 6

// checkpointFile is the stored form. The search is deterministic, so a resumed
// fit replays it from the entries and needs no other state.
type checkpointFile struct {
	Format  string `json:"format"`
	Version int    `json:"version"`
	// Data is a digest of the observations.
	Data     string            `json:"data"`
	Settings map[string]string `json:"settings"`
	Entries  []*Entry          `json:"entries"`
	// Reason says why auto chose the method in the settings.
	Reason string `json:"method_reason,omitempty"`
	// Search is the revision of the search that made the entries. Those of any other
	// are off this one's path, and may be of a likelihood that has since been
	// corrected. They move to Inherited, of which the best is a start.
	Search    int      `json:"search,omitempty"`
	Inherited []*Entry `json:"inherited,omitempty"`
}

// Checkpoint remembers a fit's evaluations: on disk if the problem names a file,
// and then on the broker too if there is a cluster.
type Checkpoint struct {
	file    checkpointFile
	problem *problem.Problem
	byKey   map[string]*Entry
	held    *atomicfile.Held
	saved   time.Time
	mirror  tiled.Mirror
}

// OpenCheckpoint refuses a checkpoint of other data, or one that another fit is
// using, before any worker is waited for. The caller closes it.
func OpenCheckpoint(p *problem.Problem) (*Checkpoint, error) {
	c := &Checkpoint{problem: p, byKey: map[string]*Entry{}}
	if p.Checkpoint == "" {
		return c, nil
	}
	c.file = checkpointFile{Format: checkpointFormat.Name, Version: checkpointFormat.Version, Data: digest(p), Settings: modelSettings(p), Search: searchRevision}
	var data []byte
	var err error
	if c.held, data, err = atomicfile.Hold(p.Checkpoint); err != nil {
		return nil, fmt.Errorf("the checkpoint: %w", err)
	}
	if c.held.Unguarded != nil {
		p.Cluster.Log.Warn(fmt.Sprintf("%s cannot be locked (%v), so take care that no other fit uses it", p.Checkpoint, c.held.Unguarded))
	}
	if len(data) == 0 {
		return c, nil
	}
	if err := c.load(data); err != nil {
		c.Close()
		return nil, err
	}
	return c, nil
}

// Close lets another fit use the file.
func (c *Checkpoint) Close() {
	if c.held != nil {
		c.held.Release()
	}
}

func digest(p *problem.Problem) string {
	hash := sha256.New()
	for _, column := range slices.Concat(p.Data.Coordinates, [][]float64{p.Data.Values}, p.Data.Covariates, p.Sites.Points.Attributes) {
		_ = binary.Write(hash, binary.LittleEndian, column) // a hash takes any write
	}
	return hex.EncodeToString(hash.Sum(nil))
}

func modelSettings(p *problem.Problem) map[string]string {
	return map[string]string{
		"coordinates": fmt.Sprint(p.Space.Coordinates), "kernel": p.DescribeModel(), "anisotropy": fmt.Sprint(p.Model.Anisotropy),
		"axis-ranges": fmt.Sprint(p.Model.AxisRanges), "distance": string(p.Distance), "mean": string(p.Mean), "reml": fmt.Sprint(p.REML),
		"fix": fmt.Sprint(p.Fix), "start": fmt.Sprint(p.Start), "bounds": fmt.Sprint(p.Bounds),
		"tolerance": fmt.Sprint(p.Tolerance), "seed": fmt.Sprint(p.Seed),
	}
}

func (c *Checkpoint) load(data []byte) error {
	stored, err := fileformat.DecodeJSON[checkpointFile](checkpointFormat, c.problem.Checkpoint, data)
	if err != nil {
		return err
	}
	if stored.Data != c.file.Data {
		return c.refusal("other data")
	}
	if err := c.compare(stored.Settings, c.file.Settings); err != nil {
		return err
	}
	maps.Copy(c.file.Settings, stored.Settings)
	if slices.ContainsFunc(slices.Concat(stored.Entries, stored.Inherited), func(e *Entry) bool { return e == nil || !e.complete(len(c.problem.Basis)) }) {
		return fault.Input("the checkpoint %s is damaged: an evaluation is incomplete", c.problem.Checkpoint)
	}
	c.file.Reason, c.file.Inherited = stored.Reason, stored.Inherited
	if stored.Search != searchRevision {
		c.file.Inherited = append(c.file.Inherited, stored.Entries...)
		return nil
	}
	for _, e := range stored.Entries {
		c.Add(e.Source, e.Params, e.Terms)
	}
	return nil
}

// compare checks the settings that both name.
func (c *Checkpoint) compare(stored, current map[string]string) error {
	for _, name := range slices.Sorted(maps.Keys(current)) {
		if value, known := stored[name]; known && value != current[name] {
			return c.refusal(fmt.Sprintf("other settings (%s was %s and is now %s)", name, value, current[name]))
		}
	}
	return nil
}

func (c *Checkpoint) refusal(what string) error {
	return fault.Input("the checkpoint %s belongs to a fit of %s: repeat that command, or name another file", c.problem.Checkpoint, what)
}

// Attach completes the settings with the chosen method's, and looks on the
// broker for a checkpoint that this machine lacks.
func (c *Checkpoint) Attach(ctx context.Context, name, reason string, likelihood method.Likelihood) error {
	p := c.problem
	if p.Checkpoint == "" {
		return nil
	}
	chosen := likelihood.Settings().ByName()
	chosen["method"] = name
	if err := c.compare(c.file.Settings, chosen); err != nil {
		return err
	}
	maps.Copy(c.file.Settings, chosen)
	c.file.Reason = cmp.Or(c.file.Reason, reason)
	if tiles, ok := likelihood.(method.Tiled); ok {
		key := sha256.Sum256(fmt.Append(nil, filepath.Base(p.Checkpoint), c.file.Data, c.file.Settings))
		c.mirror = tiles.Mirror(hex.EncodeToString(key[:]))
	}
	if c.mirror != nil && c.empty() {
		if data := c.mirror.Load(ctx); data != nil {
			if err := c.load(data); err != nil {
				return errors.Join(err, c.Finish(false))
			}
		}
	}
	if !c.empty() {
		p.Cluster.Log.Info("resuming from the checkpoint " + p.Checkpoint)
	}
	return nil
}

// Inherited returns the method's own evaluations on all the data, by an earlier search.
func (c *Checkpoint) Inherited() []*Entry {
	return slices.DeleteFunc(slices.Clone(c.file.Inherited), func(e *Entry) bool {
		name, _, _ := strings.Cut(e.Source, " ")
		return name != c.file.Settings["method"] || e.Terms == nil || e.Terms.Count < c.problem.Sites.Len()-len(c.problem.Basis)
	})
}

func (c *Checkpoint) empty() bool { return len(c.file.Entries)+len(c.file.Inherited) == 0 }

// Method returns the method that a stored checkpoint was made by, or "" for a new
// one, and why auto chose it, if that is known.
func (c *Checkpoint) Method() (name, reason string) { return c.file.Settings["method"], c.file.Reason }

// Find returns an evaluation, or nil.
func (c *Checkpoint) Find(source string, params covariance.Params) *Entry {
	return c.byKey[entryKey(source, params)]
}

// Add records an evaluation. The terms are nil for rejected parameters.
func (c *Checkpoint) Add(source string, params covariance.Params, t *problem.Terms) *Entry {
	e := &Entry{Source: source, Params: params, Terms: t}
	c.file.Entries, c.byKey[entryKey(source, params)] = append(c.file.Entries, e), e
	return e
}

// Save writes the checkpoint; unless always is set, only now and then.
func (c *Checkpoint) Save(always bool) error {
	if c.problem.Checkpoint == "" || !always && time.Since(c.saved) < time.Second {
		return nil
	}
	data, err := json.Marshal(c.file)
	if err != nil {
		return err
	}
	c.saved = time.Now()
	if c.mirror != nil {
		c.mirror.Save(data)
	}
	return c.held.Write(append(data, '\n'))
}

// Finish keeps the file, so that the same command gives the same result at once.
func (c *Checkpoint) Finish(converged bool) error {
	err := c.Save(true)
	if c.mirror != nil {
		c.mirror.Close(converged)
	}
	return err
}
