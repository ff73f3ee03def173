package cluster_test

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"os/exec"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"go.uber.org/zap"

	"github.com/tilegp/tilegp/cluster"
	"github.com/tilegp/tilegp/covariance"
	"github.com/tilegp/tilegp/internal/spatial"
	"github.com/tilegp/tilegp/internal/testkit"
	"github.com/tilegp/tilegp/internal/testkit/workload"
	"github.com/tilegp/tilegp/tasks"
)

// functions are registered by TestMain, in an order that differs between processes.
var functions = map[string]tasks.Function{
	// count makes a tile of the given shape whose elements count up from the third argument.
	"count": func(c *tasks.Context) error {
		tile := c.NewTile(int(c.Args[0]), int(c.Args[1]))
		for j := range tile.Cols {
			for i := range tile.Rows {
				tile.Set(i, j, c.Args[2]+float64(i+j*tile.Rows))
			}
		}
		return nil
	},
	"sum": func(c *tasks.Context) error {
		sum := 0.0
		for _, tile := range c.Reads {
			for j := range tile.Cols {
				for _, v := range tile.Col(j) {
					sum += v
				}
			}
		}
		c.Report(sum)
		return nil
	},
	"echo": func(c *tasks.Context) error {
		c.Report(slices.Concat(c.Args, c.Evaluation.Args, c.Input("input"), c.Problem.Points.Attributes[0])...)
		return nil
	},
	"panic": func(*tasks.Context) error { panic("out of order") },
	"fail":  func(*tasks.Context) error { return errors.New("no such luck") },
}

// Variables that make the test binary a worker, with the listed kinds in that order.
const brokerVariable, kindsVariable = "TEST_WORKER_BROKER", "TEST_WORKER_KINDS"

func registerKinds(names ...string) {
	for _, name := range names {
		tasks.MustRegister(name, functions[name])
	}
}

// otherProgram starts a worker process that has only these of the tests' kinds. It
// ends with its standard input, and its log is complete once stop has returned.
func (r *rig) otherProgram(kinds ...string) (stop func() (log string)) {
	process := exec.Command(os.Args[0])
	process.Env = append(os.Environ(), brokerVariable+"="+r.config.NATS, kindsVariable+"="+strings.Join(kinds, " "))
	var log strings.Builder
	process.Stderr = &log
	input, err := process.StdinPipe()
	testkit.Must(r, err)
	testkit.Must(r, process.Start())
	stop = sync.OnceValue(func() string {
		testkit.Must(r, errors.Join(input.Close(), process.Wait()))
		return log.String()
	})
	r.Cleanup(func() { stop() })
	r.config.MinWorkers++
	return stop
}

func serveAsOtherProgram(broker string) {
	registerKinds(strings.Fields(os.Getenv(kindsVariable))...)
	worker := must(cluster.StartWorker(context.Background(), cluster.Config{NATS: broker, Threads: 1, Log: must(zap.NewDevelopment())}, "other"))
	defer worker.Close()
	must(io.Copy(io.Discard, os.Stdin))
}

// sums makes tiles of varying shapes, empty ones too, and adds up each pair of neighbours.
func sums(tiles int) (graph tasks.Graph, want map[int]float64) {
	var b tasks.Builder
	want = map[int]float64{}
	total := func(i int) float64 { size := float64(i * (i%5 + 1)); return size * (size + 1) / 2 }
	for i := range tiles {
		b.Create(tasks.Lookup("count"), tasks.At(0, i)).Args(float64(i), float64(i%5+1), 1)
		if i > 0 {
			want[b.Read(tasks.Lookup("sum"), tasks.At(0, i), tasks.At(0, i-1)).Position()] = total(i) + total(i-1)
		}
	}
	return b.Graph(), want
}

func (r *rig) open(problem *tasks.Problem) *cluster.Job {
	job, err := cluster.Open(r.Context(), r.config, problem)
	testkit.Must(r, err)
	r.Cleanup(func() { testkit.Must(r, job.Close()) })
	return job
}

// rightSums runs sums, and calls disturb once when a third of the tasks are done.
func (r *rig) rightSums(job *cluster.Job, disturb func()) *cluster.Outcome {
	r.Helper()
	graph, want := sums(200)
	outcome, err := job.Run(r.Context(), cluster.Work{Graph: graph, Window: 40, Progress: func(done, total int, _ float64) {
		if disturb != nil && 3*done > total {
			disturb()
			disturb = nil
		}
	}})
	testkit.Must(r, err)
	for position, sum := range want {
		if got := outcome.Reported(position); !slices.Equal(got, []float64{sum}) {
			r.Fatalf("task %d reported %v, want %v", position, got, sum)
		}
	}
	return outcome
}

// everywhere runs a test on threads, on embedded workers and on a cluster.
func everywhere(t *testing.T, test func(r *rig)) {
	t.Parallel()
	for name, setUp := range map[string]func(*rig){
		"threads":  func(r *rig) { r.config.Threads = 3 },
		"embedded": func(r *rig) { r.config.Workers = 2 },
		"cluster":  func(r *rig) { r.broker(cluster.BrokerConfig{}); r.worker(); r.worker() },
	} {
		t.Run(name, func(t *testing.T) {
			r := newRig(t)
			setUp(r)
			test(r)
		})
	}
}

func TestInputsArgumentsAndAttributesReachATask(t *testing.T) {
	everywhere(t, func(r *rig) {
		problem := &tasks.Problem{Points: spatial.FromAxes([]float64{0}), Inputs: map[string][]float64{"input": {4}}}
		problem.Points.Names, problem.Points.Attributes = []string{"time"}, [][]float64{{5}}
		var b tasks.Builder
		echo, most := tasks.Lookup("echo"), slices.Repeat([]float64{math.Pi}, tasks.MaxArgs)
		b.Read(echo).Args(most...)
		b.Read(echo).Args(1, 2)
		outcome, err := r.open(problem).Run(r.Context(), cluster.Work{Graph: b.Graph(), Evaluation: tasks.Evaluation{Args: []float64{3}}})
		testkit.Must(r, err)
		if last := outcome.Values[tasks.Op{Kind: echo}]; !slices.Equal(last, []float64{1, 2, 3, 4, 5}) || !slices.Equal(outcome.Reported(0), append(most, 3, 4, 5)) {
			r.Errorf("the tasks reported %d and %d values, or the wrong ones", len(outcome.Reported(0)), len(last))
		}
	})
}

func TestAResultMayExceedAnyMessage(t *testing.T) {
	everywhere(t, func(r *rig) {
		const rows, cols = 1100001, 2 // above the limits on a head's bytes and elements
		var b tasks.Builder
		b.Create(tasks.Lookup("count"), tasks.At(3, 4)).Args(rows, cols, 0)
		b.Read(tasks.Collect, tasks.At(3, 4))
		outcome, err := cluster.Run(r.Context(), r.config, nil, b.Graph())
		testkit.Must(r, err)
		got := must(outcome.Matrix(tasks.At(3, 4)))
		for index := range rows * cols {
			if got.At(index%rows, index/rows) != float64(index) {
				r.Fatalf("element %d is wrong", index)
			}
		}
		_, err = outcome.Matrix(tasks.At(4, 3))
		if err == nil {
			r.Error("a tile that nobody collected was returned")
		}
	})
}

func TestAFailedTaskIsNamedAndTheWorkersServeOn(t *testing.T) {
	everywhere(t, func(r *rig) {
		job := r.open(nil)
		for kind, cause := range map[string]string{"panic": "out of order", "fail": "no such luck"} {
			var b tasks.Builder
			b.Create(tasks.Lookup(kind), tasks.At(1, 2))
			_, err := job.Run(r.Context(), cluster.Work{Graph: b.Graph()})
			var failure *tasks.Error
			if !errors.As(err, &failure) || !strings.Contains(err.Error(), "task "+kind+" on tile (1, 2)") || !strings.Contains(err.Error(), cause) {
				r.Errorf("got %v", err)
			}
			r.rightSums(job, nil)
		}
		r.rightSums(r.open(nil), nil)
	})
}

func TestAFaultyGraphIsRefused(t *testing.T) {
	r := newRig(t)
	job := r.open(nil)
	var b tasks.Builder
	b.Read(tasks.Lookup("sum"), tasks.At(7, 7))
	_, err := job.Run(t.Context(), cluster.Work{Graph: b.Graph()})
	testkit.Refused(t, err, "reads tile (7, 7)")

	// A graph that changes once it has been checked gives an error too.
	for _, second := range [][]tasks.Task{nil, {{Reads: []tasks.Handle{{}}}}} {
		list := []tasks.Task{{}}
		changing := func(yield func(tasks.Task) bool) {
			slices.Values(list)(yield)
			list = second
		}
		if _, err := job.Run(t.Context(), cluster.Work{Graph: changing}); err == nil {
			t.Errorf("a graph that turned into %v was accepted", second)
		}
	}
	r.rightSums(job, nil)
	testkit.Must(t, job.Close())
	if _, err := job.Run(t.Context(), cluster.Work{Graph: new(tasks.Builder).Graph()}); err == nil {
		t.Error("a closed job ran")
	}
}

func TestAProgramsOwnGraphRecoversAndIsTraced(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	r.broker(cluster.BrokerConfig{})
	r.worker()
	victim := r.worker()
	r.config.Trace = r.file("")
	job := r.open(nil)
	if r.rightSums(job, victim.Disconnect).Restarts == 0 {
		t.Error("the loss went unnoticed")
	}
	testkit.Must(t, job.Close())
	if count := strings.Count(string(must(os.ReadFile(r.config.Trace))), `"name":"count"`); count < 200 {
		t.Errorf("the trace has %d of the 200 tasks", count)
	}
}

func TestKindsTravelByName(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	r.broker(cluster.BrokerConfig{})
	r.otherProgram("panic", "fail", "sum", "count")
	r.worker()
	if outcome := r.rightSums(r.open(nil), nil); len(outcome.Held) != 2 {
		t.Errorf("%d workers took part", len(outcome.Held))
	}
}

func TestAWorkerThatLacksAKindDeclinesAndTheOthersGoOn(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	r.broker(cluster.BrokerConfig{})
	stop := r.otherProgram("count")
	r.worker()
	job := r.open(nil)
	if outcome := r.rightSums(job, nil); len(outcome.Held) != 1 || outcome.Restarts != 0 {
		t.Errorf("%d workers took part, with %d restarts", len(outcome.Held), outcome.Restarts)
	}
	// It serves the same job's next graph, whose kinds it has.
	outcome, err := job.Run(t.Context(), cluster.Work{Graph: workload.Empty(100)})
	if err != nil || len(outcome.Held) != 2 {
		t.Errorf("got %+v, %v", outcome, err)
	}
	const reason = `lacks the task kind "sum"`
	if log := stop(); !strings.Contains(log, reason) || r.logs.FilterMessageSnippet("worker other declines the job: it "+reason).Len() != 1 {
		t.Errorf("the kind is not named at both ends; the worker's log is %s", log)
	}
}

func TestAJobThatNoWorkerCanServeFailsWithoutItsWait(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	r.config.Wait = time.Hour
	r.broker(cluster.BrokerConfig{})
	r.otherProgram("count")
	graph, _ := sums(3)
	_, err := r.open(nil).Run(t.Context(), cluster.Work{Graph: graph, Evaluation: tasks.Evaluation{Model: covariance.Model{Kernel: "matern+unheard"}}})
	if want := `worker other lacks the task kind "sum" and the covariance family "unheard"`; !strings.Contains(fmt.Sprint(err), want) {
		t.Errorf("got %v", err)
	}
}
