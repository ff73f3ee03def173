package likelihood_test

import (
	"encoding/json"
	"math"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/tilegp/tilegp/cluster"
	"github.com/tilegp/tilegp/covariance"
	"github.com/tilegp/tilegp/internal/testkit"
	"github.com/tilegp/tilegp/internal/testkit/dense"
	"github.com/tilegp/tilegp/internal/testkit/hardfit"
	"github.com/tilegp/tilegp/likelihood"
	"github.com/tilegp/tilegp/likelihood/vecchia"
)

func noted(notes []string, phrase string) bool {
	return slices.ContainsFunc(notes, func(note string) bool { return strings.Contains(note, phrase) })
}

// The maxima are dense SciPy's, from many starts.
func TestAFitFindsTheHighestOfSeveralPeaks(t *testing.T) {
	for _, c := range []struct {
		file  string
		model covariance.Model
		start params
		want  float64
	}{
		{"fit-wave.csv", covariance.Model{Kernel: "wave"}, nil, -199.494555},
		{"fit-sum.csv", covariance.Model{Kernel: "gaussian+exponential"}, nil, -216.861189},
		{"fit-clusters.csv", covariance.Model{Kernel: "exponential"}, nil, -206.059165},
		{"fit-plots.csv", covariance.Model{}, nil, -142.16497},
		{"fit-streaks.csv", covariance.Model{Kernel: "gaussian", Anisotropy: true}, nil, -136.900898},
		{"fit-spherical.csv", covariance.Model{Kernel: "spherical"}, nil, -130.021134},
		{"fit-start-spherical.csv", covariance.Model{Kernel: "spherical"}, params{"variance": 1.08, "range": 0.54}, -116.830008},
		{"fit-start-summit.csv", covariance.Model{Kernel: "spherical"}, params{"variance": 1.3, "range": 0.665, "nugget": 0.0389}, -148.907643},
		{"fit-start-wave.csv", covariance.Model{Kernel: "wave"}, params{"variance": 1, "range": 0.012}, -257.30452},
	} {
		testkit.Near(t, c.file, fit(t, stored(t, c.file), likelihood.Options{Model: c.model, Start: c.start}).LogLik, c.want, 0.01)
	}
}

func TestHardFitsReachADenseSearchFromManyStarts(t *testing.T) {
	for _, seed := range []uint64{2, 4, 78, 90} {
		c := hardfit.New(t, seed)
		r := fit(t, likelihood.Data{Coordinates: c.Sites, Values: c.Values}, likelihood.Options{Model: c.Model, REML: c.REML})
		if want := c.Maximum(); r.LogLik < want-0.05 {
			t.Errorf("%s: %v at %v, below %v", c.Name, r.LogLik, r.Params, want)
		}
	}
}

func TestAFitNeverEndsBelowItsStart(t *testing.T) {
	data := stored(t, "fit-start-wave.csv")
	for _, method := range []likelihood.Method{likelihood.TLR, likelihood.Vecchia, likelihood.GPP} {
		options := likelihood.Options{Model: covariance.Model{Kernel: "wave"}, Method: method, Knots: 60, Vecchia: vecchia.Design{Neighbors: 8}}
		options.Start = params{"variance": 1, "range": 0.012, "nugget": 0.04}
		r, start := fit(t, data, options), evaluate(t, data, options.Start, options).LogLik
		if r.LogLik < start {
			t.Errorf("%s ends at %v, and started at %v", method, r.LogLik, start)
		}
		options.Start = r.Params
		testkit.Near(t, "a second fit, from the first's end", max(r.LogLik, fit(t, data, options).LogLik), r.LogLik, 1e-3)
	}
}

func TestARivalPeakIsReported(t *testing.T) {
	data, model := stored(t, "fit-spherical.csv"), covariance.Model{Kernel: "spherical"}
	r := fit(t, data, likelihood.Options{Model: model})
	if len(r.Rivals) == 0 || !noted(r.Notes, "rival peak") {
		t.Fatalf("rivals %v, notes %q", r.Rivals, r.Notes)
	}
	rival := r.Rivals[0]
	at := func(factor float64) float64 {
		moved := with(rival.Params, "range", factor*rival.Params["range"])
		return dense.Process{Model: model, Params: moved}.Regress(t, data.Coordinates, data.Values, dense.Ones(r.N)).ML
	}
	testkit.Near(t, "the rival's log-likelihood", rival.LogLik, at(1), 1e-6)
	if max(at(0.99), at(1.01)) > at(1) || rival.LogLik > r.LogLik || rival.LogLik < r.LogLik-2.5 || math.Abs(rival.Params["range"]/r.Params["range"]-1) < 0.05 {
		t.Errorf("%v is no rival of %v", rival, r.Params)
	}
	if single := fit(t, field(t, 1, 200), likelihood.Options{}); single.Rivals != nil || single.Notes != nil {
		t.Errorf("a plain fit has the rivals %v and the notes %q", single.Rivals, single.Notes)
	}
}

func TestNoiseIsSaidToShowNoSpatialDependence(t *testing.T) {
	data := field(t, 1, 150)
	data.Values = testkit.RandomMatrix(testkit.Random(2), 150, 1).Col(0)
	for _, options := range []likelihood.Options{{}, {Method: likelihood.Vecchia, REML: true, Mean: likelihood.LinearMean}} {
		if r := fit(t, data, options); !noted(r.Notes, "no spatial dependence") {
			t.Errorf("%s: the notes are %q", r.Method, r.Notes)
		}
	}
}

func TestASavedVecchiaFitGivesItsOwnLogLikelihood(t *testing.T) {
	for seed := range uint64(8) {
		random := testkit.Random(seed)
		data := likelihood.Data{Coordinates: [][]float64{make([]float64, 120), make([]float64, 120)}}
		for i := range 120 { // on a grid, a new metric changes many neighbours at once
			data.Coordinates[0][i], data.Coordinates[1][i] = float64(i%11)/11, float64(i/11)/11
		}
		data.Values = dense.Process{Params: with(truth, "nugget", 1)}.Draw(t, random, data.Coordinates)
		model := covariance.Model{Kernel: "exponential", Anisotropy: seed%4 > 0, AxisRanges: seed%4 == 0}
		r, err := likelihood.Fit(t.Context(), data, likelihood.Options{Model: model, REML: seed%2 == 1, Vecchia: vecchia.Design{Neighbors: 4}})
		testkit.Must(t, err)
		testkit.Near(t, "the log-likelihood", evaluate(t, data, r.Params, r.Options()).LogLik, r.LogLik, 1e-6)
	}
}

func TestTheSearchDoesNotDependOnThreads(t *testing.T) {
	data, options := stored(t, "fit-sum.csv"), likelihood.Options{Model: covariance.Model{Kernel: "gaussian+exponential"}, Cluster: cluster.Config{Threads: 1}}
	want := fit(t, data, options)
	options.Cluster.Threads = 3
	if got := fit(t, data, options); !reflect.DeepEqual(got, want) {
		t.Errorf("three threads give %+v, and one %+v", got, want)
	}
	if want.Rounds >= want.Evaluations || want.Rounds < 1 {
		t.Errorf("%d evaluations took %d rounds", want.Evaluations, want.Rounds)
	}
}

func TestAutoResumesWithTheMethodOfItsCheckpoint(t *testing.T) {
	data := field(t, 1, 300)
	// Without room for tiles, auto takes Vecchia's method.
	options := likelihood.Options{Fix: params{"smoothness": 0.8}, Cluster: cluster.Config{Threads: 1, Memory: 350_000}}
	want := fit(t, data, options)
	options.Checkpoint = filepath.Join(t.TempDir(), "checkpoint")
	interruptAfter(t, 1, data, options)

	// A checkpoint of the first release has the method, and neither its reason nor this search's entries.
	var file map[string]json.RawMessage
	testkit.Must(t, json.Unmarshal(read(t, options.Checkpoint), &file))
	delete(file, "search")
	delete(file, "method_reason")
	released, err := json.Marshal(file)
	testkit.Must(t, err)

	options.Cluster.Memory = 0
	if got := fit(t, data, options); want.Method != likelihood.Vecchia || !reflect.DeepEqual(got, want) {
		t.Errorf("resumed: %+v, want %+v", got, want)
	}
	options.Checkpoint = write(t, released)
	if got := fit(t, data, options); got.Method != want.Method || got.LogLik != want.LogLik {
		t.Errorf("resumed from a released checkpoint: %+v, want %+v", got, want)
	}
}

func TestASecondFitMayNotUseACheckpointThatIsInUse(t *testing.T) {
	data, options := field(t, 1, 100), likelihood.Options{}
	want := fit(t, data, options)
	options.Checkpoint = filepath.Join(t.TempDir(), "checkpoint")
	second, refusals := options, 0
	options.Progress = func(p likelihood.Progress) {
		if p.Finished || p.Evaluation == 0 { // before the file's first replacement, and after each
			_, err := likelihood.Fit(t.Context(), data, second)
			testkit.Refused(t, err, "in use")
			refusals++
		}
	}
	if got := fit(t, data, options); !reflect.DeepEqual(got, want) || refusals < 2 {
		t.Errorf("after %d refusals: %+v, want %+v", refusals, got, want)
	}
	testkit.Near(t, "a later fit", fit(t, data, second).LogLik, want.LogLik, 0)
	if files, _ := filepath.Glob(filepath.Join(filepath.Dir(options.Checkpoint), "*")); len(files) != 1 {
		t.Errorf("the folder holds %q", files)
	}
}
