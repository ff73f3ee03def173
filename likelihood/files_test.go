package likelihood_test

import (
	"bytes"
	"os"
	"path/filepath"
	"reflect"
	"testing"

	"github.com/tilegp/tilegp/dataset"
	"github.com/tilegp/tilegp/internal/testkit"
	"github.com/tilegp/tilegp/kriging"
	"github.com/tilegp/tilegp/likelihood"
)

func read(t *testing.T, path string) []byte {
	data, err := os.ReadFile(path)
	testkit.Must(t, err)
	return data
}

func write(t *testing.T, data []byte) string {
	path := filepath.Join(t.TempDir(), "file")
	testkit.Must(t, os.WriteFile(path, data, 0o600))
	return path
}

// countEvaluations has the options count those that are really computed.
func countEvaluations(options *likelihood.Options) *int {
	count := new(int)
	options.Progress = func(p likelihood.Progress) {
		if p.Finished {
			*count++
		}
	}
	return count
}

func TestAResumedFitRepeatsNothingAndEndsTheSame(t *testing.T) {
	// A survey of fewer sites sees them all, and leaves Vecchia's search a single evaluation.
	sites, err := kriging.Sites(kriging.Jittered, 6400, 1)
	testkit.Must(t, err)
	large := likelihood.Data{Coordinates: sites}
	draw, err := kriging.Simulate(t.Context(), large, truth, likelihood.Options{Method: likelihood.Vecchia})
	testkit.Must(t, err)
	large.Values = draw.Values
	for method, data := range map[likelihood.Method]likelihood.Data{likelihood.TLR: field(t, 1, 300), likelihood.Vecchia: large} {
		options := likelihood.Options{Method: method}
		want := fit(t, data, options)
		options.Checkpoint = filepath.Join(t.TempDir(), "checkpoint")
		interruptAfter(t, 2, data, options)
		computed := countEvaluations(&options)
		if got := fit(t, data, options); !reflect.DeepEqual(got, want) || *computed != want.Evaluations-2 {
			t.Errorf("after %d more evaluations: %+v, want %+v", *computed, got, want)
		}
	}
}

func TestACheckpointOfAnotherFitIsRefusedAndKept(t *testing.T) {
	data, path := field(t, 1, 100), filepath.Join(t.TempDir(), "checkpoint")
	fit(t, data, likelihood.Options{Checkpoint: path})
	before := read(t, path)
	_, err := likelihood.Fit(t.Context(), field(t, 2, 100), likelihood.Options{Checkpoint: path})
	testkit.Refused(t, err, "other data")
	_, err = likelihood.Fit(t.Context(), data, likelihood.Options{Checkpoint: path, REML: true})
	testkit.Refused(t, err, "reml was false")
	_, err = likelihood.Fit(t.Context(), data, likelihood.Options{Checkpoint: path, Method: likelihood.TLR})
	testkit.Refused(t, err, "other settings")
	if !bytes.Equal(read(t, path), before) {
		t.Error("the checkpoint changed")
	}
	_, err = likelihood.Fit(t.Context(), data, likelihood.Options{Checkpoint: write(t, before[:len(before)/2])})
	testkit.Refused(t, err, "damaged")
}

// The fixtures are what `tilegp fit rough_3600.csv --method tlr --fix smoothness=0.5 --checkpoint … -o …` wrote.
func TestVersion1FilesOpenWhole(t *testing.T) {
	want := openWhole(t, "testdata/fit-v1.json")
	data, options := stored(t, "rough_3600.csv"), want.Options()
	testkit.Near(t, "the stored model's log-likelihood", evaluate(t, data, want.Params, options).LogLik, want.LogLik, 1e-5)

	options.Fix, options.Checkpoint = params{"smoothness": 0.5}, write(t, read(t, "testdata/checkpoint-v1.json"))
	computed := countEvaluations(&options)
	testkit.Near(t, "the resumed fit", fit(t, data, options).LogLik, want.LogLik, 2e-4)
	if *computed >= want.Evaluations {
		t.Errorf("the checkpoint saved none of %d evaluations", want.Evaluations)
	}
}

// openWhole reads a fit, and requires that saving it again changes nothing.
func openWhole(t *testing.T, path string) *likelihood.Result {
	r, err := likelihood.ReadResult(path)
	testkit.Must(t, err)
	saved := filepath.Join(t.TempDir(), "fit.json")
	testkit.Must(t, r.Save(saved))
	if !bytes.Equal(read(t, saved), read(t, path)) {
		t.Error("reading and saving the fit changed it")
	}
	return r
}

// The fixture is what `tilegp fit model_noise.csv --noise-sd sd --variance-covariates x,y
// --range-covariates x --fix smoothness=0.63 --method vecchia -o …` wrote.
func TestAVersion2FitOpensWholeAndAPlainFitStaysAtVersion1(t *testing.T) {
	want := openWhole(t, "testdata/fit-v2.json")
	table, err := dataset.Read("../testdata/model_noise.csv", dataset.Selection{NoiseSD: want.NoiseSD})
	testkit.Must(t, err)
	testkit.Near(t, "the stored model's log-likelihood", evaluate(t, table.Data(), want.Params, want.Options()).LogLik, want.LogLik, 1e-7)
	if plain := fit(t, field(t, 1, 30), likelihood.Options{}); want.Version != 2 || plain.Version != 1 {
		t.Errorf("the versions are %d and %d", want.Version, plain.Version)
	}
}

func TestAFitFileOfALaterVersionIsRefused(t *testing.T) {
	_, err := likelihood.ReadResult(write(t, []byte(`{"format": "tilegp-fit", "version": 99}`)))
	testkit.Refused(t, err, "version 99", "upgrade")
}
