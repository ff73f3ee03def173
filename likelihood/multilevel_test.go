package likelihood_test

import (
	"context"
	"errors"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/tilegp/tilegp/cluster"
	"github.com/tilegp/tilegp/covariance"
	"github.com/tilegp/tilegp/internal/testkit"
	"github.com/tilegp/tilegp/likelihood"
	"github.com/tilegp/tilegp/tlr"
)

// At so loose an accuracy, free skeletons would put jumps into the differences.
func TestAMultilevelFitHasTheExactEstimatesAndErrors(t *testing.T) {
	data := field(t, 1, 1500)
	want := fit(t, data, likelihood.Options{Method: likelihood.Exact})
	got := fit(t, data, likelihood.Options{Method: likelihood.Multilevel, Tiles: tlr.Settings{Size: 40, Accuracy: 1e-5}})
	testkit.Near(t, "the maximum", got.LogLik, want.LogLik, 0.02)
	for name, stderr := range want.StdErr {
		testkit.Near(t, name, got.Params[name], want.Params[name], stderr/20)
		testkit.Near(t, "the error of "+name, got.StdErr[name], stderr, stderr/20)
	}
}

// A resumed search has lost the skeletons of its stencil's centre, and must find them again.
func TestAMultilevelFitResumesToTheSameBitsOnAnyWorkers(t *testing.T) {
	data := field(t, 1, 500)
	options := likelihood.Options{Method: likelihood.Multilevel, Tiles: tlr.Settings{Size: 30, Accuracy: 1e-5}, Cluster: cluster.Config{Threads: 1}}
	want := fit(t, data, options)
	options.Checkpoint = filepath.Join(t.TempDir(), "checkpoint")
	for run := range want.Evaluations + 1 {
		ctx, cancel := context.WithCancel(t.Context())
		options.Cluster.Workers = run % 3
		options.Progress = func(p likelihood.Progress) {
			if p.Finished {
				cancel()
			}
		}
		got, err := likelihood.Fit(ctx, data, options)
		cancel()
		if !errors.Is(err, context.Canceled) {
			if err != nil || run < 3 || !reflect.DeepEqual(got, want) {
				t.Errorf("run %d: %+v and %v, want %+v", run, got, err, want)
			}
			return
		}
	}
	t.Error("the fit never ended")
}

func TestAMultilevelLikelihoodOutlivesAWorker(t *testing.T) {
	data := stored(t, "rough_3600.csv")
	options := likelihood.Options{Method: likelihood.Multilevel, Tiles: tlr.Settings{Size: 60, Accuracy: 1e-6}}
	want := evaluate(t, data, truth, options)
	broker, err := cluster.StartBroker(cluster.BrokerConfig{Listen: "127.0.0.1:0"})
	testkit.Must(t, err)
	defer broker.Close()
	options.Cluster = cluster.Config{NATS: broker.URL(), MinWorkers: 3, Threads: 1, Lease: 2 * time.Second, SnapshotEvery: 20 * time.Millisecond}
	var victim *cluster.Worker
	for range options.Cluster.MinWorkers {
		victim, err = cluster.StartWorker(t.Context(), options.Cluster, "")
		testkit.Must(t, err)
		defer victim.Close()
	}
	options.Progress = func(p likelihood.Progress) {
		if 2*p.TasksDone > p.Tasks {
			victim.Close()
		}
	}
	if got := evaluate(t, data, truth, options); got.LogLik != want.LogLik || got.Restarts == 0 {
		t.Errorf("%v after %d restarts, want %v", got.LogLik, got.Restarts, want.LogLik)
	}
}

func TestAMultilevelJobSpillsOrIsRefusedWithItsNeed(t *testing.T) {
	data, folder := stored(t, "rough_3600.csv"), t.TempDir()
	options := likelihood.Options{Method: likelihood.Multilevel, Tiles: tlr.Settings{Accuracy: 1e-7}}
	want := evaluate(t, data, truth, options)
	options.Cluster = cluster.Config{Threads: 1, Memory: 8 << 20, Spill: folder}
	got := evaluate(t, data, truth, options)
	if left, _ := os.ReadDir(folder); got.LogLik != want.LogLik || got.SpilledBytes == 0 || len(left) > 0 {
		t.Errorf("%v for %v, with %d bytes spilled and %d files left", got.LogLik, want.LogLik, got.SpilledBytes, len(left))
	}
	options.Cluster.Spill = cluster.NoSpill
	_, err := likelihood.Evaluate(t.Context(), data, truth, options)
	testkit.Refused(t, err, "not enough memory", "multilevel method needs about")

	// No estimate foresees that a kernel with a kink hardly compresses.
	options.Cluster.Spill, options.Model.Kernel = folder, "spherical"
	_, err = likelihood.Evaluate(t.Context(), data, params{"variance": 1, "range": 0.5, "nugget": 0.1}, options)
	if err == nil || !strings.Contains(err.Error(), "need of about") {
		t.Errorf("boxes beyond the memory gave %v", err)
	}
}

func TestAutoTakesMultilevelWhereItBeatsTLR(t *testing.T) {
	const n = 25_001
	line := likelihood.Data{Coordinates: testkit.RandomSites(testkit.Random(1), 1, n), Values: testkit.RandomSites(testkit.Random(2), 1, n)[0]}
	for _, c := range []struct {
		options likelihood.Options
		want    likelihood.Method
	}{
		{likelihood.Options{}, likelihood.Multilevel},
		{likelihood.Options{Cluster: cluster.Config{Workers: 2}}, likelihood.Multilevel},
		{likelihood.Options{Tiles: tlr.Settings{Accuracy: 1e-6}}, likelihood.TLR},
		{likelihood.Options{Tiles: tlr.Settings{Size: 400}}, likelihood.TLR},
		{likelihood.Options{Model: covariance.Model{Kernel: "spherical"}}, likelihood.Vecchia},
	} {
		if c.options.Model.Kernel == "" {
			c.options.Model.Kernel = "exponential"
		}
		if e := evaluate(t, line, params{"variance": 1, "range": 0.01, "nugget": 0.1}, c.options); e.Method != c.want || e.Reason == "" {
			t.Errorf("%+v: it chose %s, because %q", c.options, e.Method, e.Reason)
		}
	}
}
