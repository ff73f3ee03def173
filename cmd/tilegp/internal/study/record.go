package study

import (
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"maps"
	"reflect"
	"slices"
	"time"

	"github.com/tilegp/tilegp/internal/atomicfile"
	"github.com/tilegp/tilegp/internal/fault"
	"github.com/tilegp/tilegp/internal/fileformat"
	"github.com/tilegp/tilegp/likelihood"
)

var recordFormat = fileformat.Format{Name: "tilegp-study-checkpoint", Version: 1}

// record holds the finished replicates, on disk if it has a file.
type record struct {
	Format  string `json:"format"`
	Version int    `json:"version"`
	// Spec is the study's, less what may change, and Sites a digest of the layout.
	Spec       Spec                 `json:"spec"`
	Sites      string               `json:"sites"`
	Replicates map[string][]Outcome `json:"replicates"`

	// file is nil without a checkpoint.
	file  *atomicfile.Held
	saved time.Time
}

func key(c, replicate int) string { return fmt.Sprintf("%d/%d", c, replicate) }

// openRecord refuses a checkpoint that another study is using. The caller closes it.
func openRecord(path string, spec *Spec, sites likelihood.Data) (*record, error) {
	digest := sha256.New()
	columns := slices.Clone(sites.Coordinates)
	for _, name := range slices.Sorted(maps.Keys(sites.Attributes)) {
		columns = append(columns, sites.Attributes[name])
	}
	for _, column := range columns {
		for _, x := range column {
			fmt.Fprintf(digest, "%.10g ", x) // the last digits may differ between processors
		}
	}
	r := &record{recordFormat.Name, recordFormat.Version, *spec, hex.EncodeToString(digest.Sum(nil)), map[string][]Outcome{}, nil, time.Now()}
	r.Spec.Title, r.Spec.Replicates, r.Spec.Layout.File = "", 0, ""
	if path == "" {
		return r, nil
	}
	file, data, err := atomicfile.Hold(path)
	if err != nil {
		return nil, fmt.Errorf("the checkpoint: %w", err)
	}
	r.file = file
	if err := r.load(path, data); err != nil {
		r.close()
		return nil, err
	}
	return r, nil
}

func (r *record) load(path string, data []byte) error {
	if len(data) == 0 {
		return nil
	}
	stored, err := fileformat.DecodeJSON[record](recordFormat, path, data)
	if err != nil {
		return err
	}
	if stored.Sites != r.Sites || !reflect.DeepEqual(stored.Spec, r.Spec) {
		return fault.Input("the checkpoint %s belongs to another study: only the title and the number of replicates may change", path)
	}
	for name, outcomes := range stored.Replicates {
		if len(outcomes) == len(r.Spec.Estimators) {
			r.Replicates[name] = outcomes
		}
	}
	return nil
}

func (r *record) close() {
	if r.file != nil {
		r.file.Release()
	}
}

func (r *record) add(name string, outcomes []Outcome) error {
	r.Replicates[name] = outcomes
	if time.Since(r.saved) < 2*time.Second {
		return nil
	}
	return r.save()
}

func (r *record) save() error {
	r.saved = time.Now()
	if r.file == nil {
		return nil
	}
	data, err := json.Marshal(r)
	if err != nil {
		return err
	}
	return r.file.Write(append(data, '\n'))
}
