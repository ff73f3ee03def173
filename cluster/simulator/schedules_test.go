package simulator

import (
	"flag"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"
	"time"

	"github.com/tilegp/tilegp/internal/testkit"
	"github.com/tilegp/tilegp/scheduler"
	"github.com/tilegp/tilegp/tasks"
	"github.com/tilegp/tilegp/tlr"
)

var schedules = flag.Uint64("schedules", 1000, "how many seeded schedules of faults to simulate")

// hashing returns kernels whose tile is a hash of the task and of all its inputs.
// Every task reports its hash, so a wrong, stale or freed input shows. An update
// works in place, as a real one does.
func hashing(seed uint64) Kernels {
	random := testkit.Random(seed)
	return func(op tasks.Op, args []float64, inputs []*tlr.Tile) (tile *tlr.Tile, result tasks.Result, _ time.Duration) {
		if op == (tasks.Op{Kind: tasks.Empty}) { // a tile on the move
			return nil, result, 0
		}
		hash := uint64(op.Kind)<<56 ^ uint64(op.Tile.Row)<<24 ^ uint64(op.Tile.Col)
		mix := func(value float64) { hash = (hash ^ hash>>29 ^ math.Float64bits(value)) * 0x9e3779b97f4a7c15 }
		for _, arg := range args {
			mix(arg)
		}
		for _, input := range inputs {
			mix(input.Data[0])
		}
		result.Values = []float64{float64(hash >> 11)}
		switch op.Access {
		case tasks.Create:
			tile = &tlr.Tile{Shape: tlr.Shape{Rows: 16, Cols: 16, Rank: tlr.Dense}, Data: slices.Clone(result.Values)}
		case tasks.Update:
			tile = inputs[0]
			tile.Data[0] = result.Values[0]
		}
		return tile, result, time.Duration(1+random.IntN(400)) * time.Millisecond
	}
}

// randomGraph creates, replaces, updates and reads a few tiles, with any priorities.
func randomGraph(random *rand.Rand) tasks.Graph {
	var builder tasks.Builder
	kinds := []tasks.Kind{tasks.Generate, tasks.GEMM, tasks.SYRK}
	tiles := []tasks.Handle{tasks.At(0, 1)}
	builder.Create(tasks.Load, tiles[0])
	for i := range 20 + random.IntN(200) {
		tile := tiles[random.IntN(len(tiles))]
		var reads []tasks.Handle
		for range random.IntN(4) {
			if read := tiles[random.IntN(len(tiles))]; read != tile {
				reads = append(reads, read)
			}
		}
		var step *tasks.Step
		switch choice := random.IntN(8); choice {
		case 0:
			tiles = append(tiles, tasks.At(len(tiles), 1))
			step = builder.Create(kinds[0], tiles[len(tiles)-1], reads...)
		case 1:
			step = builder.Create(kinds[0], tile, append(reads, tile)...)
		case 2:
			step = builder.Read(kinds[1], append(reads, tile)...)
		default:
			step = builder.Update(kinds[2], tile, reads...)
		}
		step.Args(float64(i)).Priority(random.Int32N(3))
	}
	return builder.Graph()
}

// labelled gives every task a name of its own, so that no report hides another.
// The label takes the place of the kind, which the hashing kernels only mix in.
func labelled(graph tasks.Graph) tasks.Graph {
	list, uses := slices.Collect(graph), map[tasks.Handle]int{}
	for i := range list {
		uses[list[i].Tile]++
		list[i].Kind = tasks.Empty + tasks.Kind(uses[list[i].Tile])
	}
	return slices.Values(list)
}

func randomPlan(random *rand.Rand, mostTiles int) tasks.Plan {
	return tasks.Plan{
		N: 20 + random.IntN(16*(mostTiles-1)), TileSize: 16, LowRank: random.IntN(2) == 0, Wide: random.IntN(2) == 0,
		Use: tasks.Use(random.IntN(3)), Band: random.IntN(5) / 4 * 3,
	}
}

// randomFaults come in bursts, so that many strike during a recovery from another.
func randomFaults(random *rand.Rand) []Fault {
	faults := make([]Fault, 1+random.IntN(8))
	for i := range faults {
		at := time.Duration(random.Int64N(12e9))
		if i > 0 && random.IntN(2) == 0 {
			at = faults[i-1].At + time.Duration(random.Int64N(2e9))
		}
		faults[i] = Fault{FaultKind(random.IntN(int(FaultKinds))), random.IntN(100), at, time.Duration(random.Int64N(4e9))}
		if faults[i].Kind == Cut {
			faults[i].Duration *= 10
		}
	}
	return faults
}

// checkSchedule runs a graph under random faults, and requires the values of running it in order.
func checkSchedule(t *testing.T, seed uint64, graph tasks.Graph, kernels func() Kernels) Outcome {
	t.Helper()
	random := testkit.Random(^seed)
	cluster := Cluster{
		Nodes: 1 + random.IntN(6), Threads: 1 + random.IntN(3), Depth: 1 + random.IntN(40), Lease: time.Second,
		Latency: time.Duration(random.IntN(50)) * time.Millisecond, Bandwidth: 1e5, PerTask: time.Millisecond,
		SnapshotEvery: time.Duration(random.IntN(8)) * 300 * time.Millisecond, NodesPerHost: 1 + int(seed%5),
	}
	faults := randomFaults(random)
	got, err := Run(cluster, scheduler.Work{Graph: graph, Window: 1 + random.IntN(1500)}, kernels(), faults)
	if err != nil || !reflect.DeepEqual(got.Values, inOrder(graph, kernels())) {
		t.Fatalf("seed %d, on %+v with faults %+v: error %v, or other values", seed, cluster, faults, err)
	}
	return got
}

func TestSeededFaultSchedulesGiveTheSameBits(t *testing.T) {
	var restarted uint64
	for seed := range *schedules {
		random := testkit.Random(seed)
		graph := randomGraph(random)
		if seed%2 == 0 {
			graph = randomPlan(random, 10).Graph()
		}
		outcome := checkSchedule(t, seed, labelled(graph), func() Kernels { return hashing(seed) })
		restarted += uint64(min(1, outcome.Restarts))
	}
	t.Logf("%d of %d schedules lost tiles", restarted, *schedules)
	if restarted < *schedules*3/10 {
		t.Error("that is too few")
	}
}

func TestRealKernelsGiveTheSameBitsUnderFaults(t *testing.T) {
	for seed := range uint64(60) {
		plan := randomPlan(testkit.Random(seed), 14)
		checkSchedule(t, seed, plan.Graph(), func() Kernels { return steady(plan, seed) })
	}
}

func TestSplitTilesGiveTheSameBitsUnderFaults(t *testing.T) {
	restarts := 0
	for seed := range uint64(60) {
		random := testkit.Random(seed)
		plan := randomPlan(random, 14)
		plan.PartSize, plan.Lead = 8, random.IntN(5)
		restarts += checkSchedule(t, seed, plan.Graph(), func() Kernels { return steady(plan, seed) }).Restarts
	}
	if restarts < 20 {
		t.Errorf("tiles were lost only %d times", restarts)
	}
}

func TestALossCostsOnlyTheWorkSinceASnapshot(t *testing.T) {
	for _, plan := range []tasks.Plan{{N: 640, TileSize: 16, LowRank: true}, {N: 640, TileSize: 16, Wide: true}} {
		cluster := Cluster{Nodes: 5, Threads: 1, Depth: 8, Bandwidth: 1e9, Lease: time.Second, SnapshotEvery: 2 * time.Second}
		work := scheduler.Work{Graph: labelled(plan.Graph()), Window: 1 << 16}
		calm, err := Run(cluster, work, hashing(1), nil)
		testkit.Must(t, err)
		// The second loss comes before the next snapshot, so it needs the first to have been copied anew.
		for node := range cluster.Nodes {
			first := Fault{Kind: Kill, Node: node, At: calm.Elapsed * 7 / 10, Duration: time.Hour}
			second := Fault{Kind: Kill, Node: node + 1, At: first.At + 2500*time.Millisecond, Duration: time.Hour}
			got, err := Run(cluster, work, hashing(1), []Fault{first, second})
			testkit.Must(t, err)
			if got.Restarts != 2 || got.Repeated > len(calm.Values)/10 || !reflect.DeepEqual(got.Values, calm.Values) {
				t.Errorf("%+v, node %d: %d restarts repeated %d of %d tasks, or the values differ", plan, node, got.Restarts, got.Repeated, len(calm.Values))
			}
		}
	}
}

func TestASnapshotOutlivesAWholeHost(t *testing.T) {
	plan := tasks.Plan{N: 480, TileSize: 16, Wide: true}
	cluster := Cluster{Nodes: 6, NodesPerHost: 3, Threads: 1, Depth: 8, Bandwidth: 1e9, Lease: time.Second, SnapshotEvery: 2 * time.Second}
	work := scheduler.Work{Graph: labelled(plan.Graph()), Window: 1 << 16}
	calm, err := Run(cluster, work, hashing(1), nil)
	testkit.Must(t, err)
	for _, first := range []int{0, 3} {
		var faults []Fault
		for node := first; node < first+3; node++ {
			faults = append(faults, Fault{Kind: Kill, Node: node, At: calm.Elapsed * 7 / 10, Duration: time.Hour})
		}
		got, err := Run(cluster, work, hashing(1), faults)
		testkit.Must(t, err)
		if got.Restarts == 0 || got.Repeated > len(calm.Values)/10 || !reflect.DeepEqual(got.Values, calm.Values) {
			t.Errorf("host %d: %d restarts repeated %d of %d tasks, or the values differ", first/3, got.Restarts, got.Repeated, len(calm.Values))
		}
	}
}
