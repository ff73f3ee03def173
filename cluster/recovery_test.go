package cluster_test

import (
	"encoding/json"
	"errors"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/tilegp/tilegp/cluster"
	"github.com/tilegp/tilegp/internal/fault"
	"github.com/tilegp/tilegp/internal/testkit"
	"github.com/tilegp/tilegp/tasks"
)

func TestAKilledWorkerCostsOneEvaluation(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	r.broker(cluster.BrokerConfig{})
	r.worker()
	victim := r.worker()
	if outcome := r.sameBits(standard, func(*cluster.Job) { victim.Disconnect() }); outcome.Restarts == 0 {
		t.Error("the loss went unnoticed")
	}
}

func TestTheOnlyWorkerCanBeReplaced(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	r.broker(cluster.BrokerConfig{})
	victim := r.worker()
	r.sameBits(standard, func(*cluster.Job) { victim.Close(); r.worker() })
}

func TestADrainLosesNothing(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	r.broker(cluster.BrokerConfig{})
	r.worker()
	leaver := r.worker()
	if outcome := r.sameBits(standard, func(*cluster.Job) { leaver.Drain() }); outcome.Restarts != 0 {
		t.Errorf("%d restarts", outcome.Restarts)
	}
	testkit.Must(t, <-leaver.Ended())
}

func TestABrokerRestartIsRiddenOut(t *testing.T) {
	t.Parallel()
	for name, store := range map[string]string{"with its store": t.TempDir(), "without": ""} {
		t.Run(name, func(t *testing.T) {
			r := newRig(t)
			config := cluster.BrokerConfig{Listen: r.freeAddress(), Store: store}
			broker := r.broker(config)
			r.worker()
			r.worker()
			r.sameBits(standard, func(*cluster.Job) { broker.Close(); r.broker(config) })
			r.sameBits(standard, nil)
		})
	}
}

// servers starts a cluster of three, and the given number of relays.
func (r *rig) servers(relays int) (brokers []*cluster.Broker, urls []string) {
	routes := []string{r.freeAddress(), r.freeAddress(), r.freeAddress()}
	for i := range 3 + relays {
		config := cluster.BrokerConfig{ClusterListen: r.freeAddress(), Routes: strings.Join(routes, ","), Relay: i >= 3}
		if i < 3 {
			config.ClusterListen = routes[i]
		}
		brokers = append(brokers, r.broker(config))
		urls = append(urls, r.config.NATS)
	}
	return brokers, urls
}

func TestOneOfThreeServersMayBeLost(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	brokers, urls := r.servers(0)
	for _, r.config.NATS = range urls {
		r.worker()
	}
	r.sameBits(standard, func(*cluster.Job) { brokers[2].Close() })
	r.config.NATS = strings.Join(urls, ",")
	r.worker()
	r.sameBits(standard, nil)
}

func TestTilesPassBetweenRelaysAndNotThroughTheServers(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	brokers, urls := r.servers(2)
	for _, r.config.NATS = range urls[3:] {
		r.worker()
	}
	r.config.NATS = urls[0]
	var fetched, served int64
	for _, bytes := range r.sameBits(tasks.Plan{N: 1500, TileSize: 250}, nil).Fetched {
		fetched += bytes
	}
	for _, broker := range brokers[:3] {
		served += broker.Load().Bytes
	}
	if served > fetched/4 {
		t.Errorf("the servers sent %d bytes while the workers exchanged %d", served, fetched)
	}
}

func TestTilesCrossAnyPayloadLimit(t *testing.T) {
	t.Parallel()
	for _, limit := range []string{"1MB", "16KB"} {
		r := newRig(t)
		broker := r.broker(cluster.BrokerConfig{File: r.file("max_payload: " + limit)})
		r.worker()
		r.worker()
		if outcome := r.sameBits(tasks.Plan{N: 1300, TileSize: 500}, nil); outcome.Fetched[1]+outcome.Fetched[2] < 2e6 || broker.Load().SlowConsumers != 0 {
			t.Errorf("fetched %v, with %d slow consumers", outcome.Fetched, broker.Load().SlowConsumers)
		}
	}
}

func TestWorkersServeSeveralJobs(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	r.broker(cluster.BrokerConfig{})
	first := r.worker()
	r.worker()
	r.sameBits(standard, func(*cluster.Job) {
		r.sameBits(tasks.Plan{N: 700, TileSize: 50, Wide: true}, func(*cluster.Job) {
			if status, err := cluster.ReadStatus(t.Context(), r.config); err != nil || len(status.Workers) != 2 || first.Status().Jobs != 2 {
				t.Errorf("status %+v, error %v, %d jobs", status, err, first.Status().Jobs)
			}
		})
	})
}

func TestWorkersFreeADeadDriversTiles(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	r.broker(cluster.BrokerConfig{})
	member := r.worker()
	_, err := r.run(r.config, standard, func(e *cluster.Job) {
		e.Disconnect()
		if member.Status().Held == 0 {
			t.Error("the worker held no tile to free")
		}
	})
	if err == nil {
		t.Error("the driver outlived its connection")
	}
	r.await("the tiles were freed", func() bool { record := member.Status(); return record.Held == 0 && record.Jobs == 0 })
}

func TestTheDriverSaysWhatItWaitsForAndGivesUp(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	r.config.Wait, r.config.NATS = 2*time.Second, r.freeAddress()
	expect := func(notice, failure string) {
		if _, err := r.run(r.config, standard, nil); !errors.Is(err, cluster.ErrAccess) || errors.Is(err, fault.ErrInput) ||
			!strings.Contains(err.Error(), failure) || !r.logged(notice) {
			t.Errorf("got %v; want %q in the log, then %q", err, notice, failure)
		}
	}
	expect("waiting up to 2s for the broker", "no broker")
	r.broker(cluster.BrokerConfig{})
	expect("waiting up to 2s for workers", "only 0 of 1 workers joined")
}

func TestATraceHoldsEveryTaskAndTransfer(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	r.config.Workers, r.config.Trace = 2, r.file("")
	outcome := r.sameBits(standard, nil)
	data, err := os.ReadFile(r.config.Trace)
	testkit.Must(t, err)
	var trace struct{ TraceEvents []struct{ Ph string } }
	testkit.Must(t, json.Unmarshal(data, &trace))
	phases := map[string]int{}
	for _, event := range trace.TraceEvents {
		phases[event.Ph]++
	}
	if phases["X"] < outcome.Tasks || phases["b"] == 0 || phases["b"] != phases["e"] {
		t.Errorf("events %v for %d tasks", phases, outcome.Tasks)
	}
}
