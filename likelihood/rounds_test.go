package likelihood_test

import (
	"context"
	"errors"
	"path/filepath"
	"reflect"
	"testing"
	"time"

	"github.com/tilegp/tilegp/cluster"
	"github.com/tilegp/tilegp/internal/testkit"
	"github.com/tilegp/tilegp/likelihood"
	"github.com/tilegp/tilegp/tlr"
)

// roundsCase is a TLR fit, its result on one thread, and the tasks of one evaluation.
// A progress report of more tasks than that is of several evaluations.
func roundsCase(t *testing.T) (data likelihood.Data, options likelihood.Options, want *likelihood.Result, tasks int) {
	data = field(t, 1, 400)
	options = likelihood.Options{Method: likelihood.TLR, Tiles: tlr.Settings{Size: 40}, Cluster: cluster.Config{Threads: 1}}
	return data, options, fit(t, data, options), evaluate(t, data, truth, options).Tasks
}

func TestAFitThatIsInterruptedWithinRoundsResumesToTheSameResult(t *testing.T) {
	data, options, want, tasks := roundsCase(t)
	options.Checkpoint = filepath.Join(t.TempDir(), "checkpoint")
	computed, withinRounds := 0, 0
	// Each run stops at its first result, and the next has another number of workers.
	for run := range want.Evaluations + 1 {
		ctx, cancel := context.WithCancel(t.Context())
		several := false
		options.Cluster.Workers = 2 + run%3
		options.Progress = func(p likelihood.Progress) {
			several = several || p.Tasks > tasks
			if p.Finished {
				computed++
				cancel()
			}
		}
		got, err := likelihood.Fit(ctx, data, options)
		cancel()
		if err == nil {
			if !reflect.DeepEqual(got, want) || computed != want.Evaluations || withinRounds == 0 {
				t.Errorf("after %d evaluations and %d stops within rounds: %+v, want %+v", computed, withinRounds, got, want)
			}
			return
		}
		if !errors.Is(err, context.Canceled) || got == nil || got.Converged {
			t.Fatalf("run %d gave %+v, %v", run, got, err)
		}
		testkit.Near(t, "the value at the best parameters so far", evaluate(t, data, got.Params, got.Options()).LogLik, got.LogLik, 1e-8)
		if several {
			withinRounds++
		}
	}
	t.Error("the fit never ended")
}

func TestAWorkerThatIsLostWithinARoundChangesNoBit(t *testing.T) {
	data, options, want, tasks := roundsCase(t)
	broker, err := cluster.StartBroker(cluster.BrokerConfig{Listen: "127.0.0.1:0"})
	testkit.Must(t, err)
	defer broker.Close()
	options.Cluster = cluster.Config{NATS: broker.URL(), MinWorkers: 3, Threads: 1, Lease: 2 * time.Second}
	var victim *cluster.Worker
	for range options.Cluster.MinWorkers {
		victim, err = cluster.StartWorker(t.Context(), options.Cluster, "")
		testkit.Must(t, err)
		defer victim.Close()
	}
	lost := false
	options.Progress = func(p likelihood.Progress) {
		if p.Tasks == options.Cluster.MinWorkers*tasks && p.TasksDone > 0 {
			victim.Close()
			lost = true
		}
	}
	if got := fit(t, data, options); !reflect.DeepEqual(got, want) || !lost {
		t.Errorf("got %+v, want %+v; the worker was lost: %v", got, want, lost)
	}
}
