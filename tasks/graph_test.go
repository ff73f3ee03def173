package tasks

import (
	"errors"
	"math"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/tilegp/tilegp/internal/testkit"
	"github.com/tilegp/tilegp/tlr"
)

func TestASurveyNamesEachMistake(t *testing.T) {
	a, b := []Handle{At(0, 0)}, []Handle{At(1, 2)}
	for phrase, task := range map[string]Task{
		"reads tile (1, 2)":     {Reads: b},
		"updates tile (1, 2)":   {Op: Op{Access: Update, Tile: b[0]}},
		"waits for tile (1, 2)": {After: b},
		"releases tile (0, 0)":  {Release: slices.Repeat(a, 2)},
		"among its reads":       {Op: Op{Access: Update}, Reads: a},
		"unknown kind 255":      {Op: Op{Kind: Lookup("unheard")}},
		"unknown access":        {Op: Op{Access: 3}},
		"slot 4096":             {Slot: Slots},
		"impossible cost":       {Cost: math.NaN()},
		"the limits":            {Args: make([]float64, MaxArgs+1)},
	} {
		_, err := Survey(slices.Values([]Task{{Op: Op{Access: Create}}, task}))
		testkit.Refused(t, err, "task 1 of the graph", phrase)
	}
}

func TestABuilderFreesEachTileAtItsLastUse(t *testing.T) {
	testkit.Check(t, func(t *rapid.T) {
		var b Builder
		written := []Handle{At(0, 0)}
		b.Create(Empty, written[0])
		for range rapid.IntRange(0, 40).Draw(t, "tasks") {
			reads := rapid.SliceOfN(rapid.SampledFrom(written), 0, 3).Draw(t, "reads")
			tile := At(0, rapid.IntRange(0, 5).Draw(t, "tile"))
			switch access := Access(rapid.IntRange(0, 2).Draw(t, "access")); {
			case access == None:
				b.Read(Empty, reads...)
			case access == Update && slices.Contains(written, tile) && !slices.Contains(reads, tile):
				b.Update(Empty, tile, reads...)
			default:
				b.Create(Empty, tile, reads...)
				written = append(written, tile)
			}
		}
		live, slots := liveTiles{}, map[Handle]uint16{}
		for task := range b.Graph() {
			if task.Access == Create && live[task.Tile] && !slices.Contains(task.Reads, task.Tile) {
				t.Fatalf("tile %v was kept until it was replaced", task.Tile)
			}
			testkit.Must(t, live.apply(&task))
			if task.Access == None {
				continue
			}
			if slot, placed := slots[task.Tile]; placed && slot != task.Slot {
				t.Fatalf("tile %v has two slots", task.Tile)
			}
			slots[task.Tile] = task.Slot
		}
		if len(live) > 0 {
			t.Fatalf("%v were never freed", live)
		}
	})
}

func TestABuilderDealsGroupsInTurn(t *testing.T) {
	b := Builder{Group: func(tile Handle) int { return int(tile.Row) }}
	for _, tile := range []Handle{At(8, 0), At(4, 0), At(8, 1), At(4, 1)} {
		b.Create(Empty, tile)
	}
	var halves []uint16
	for task := range b.Graph() {
		halves = append(halves, task.Slot/(Slots/2))
	}
	if !slices.Equal(halves, []uint16{0, 1, 0, 1}) {
		t.Errorf("of two workers, the tasks go to %v", halves)
	}
}

func TestRegisterRefusesWhatWouldBeAmbiguous(t *testing.T) {
	for name, phrase := range map[string]string{"potrf": "already registered", "": "cannot name", `a"b`: "cannot name"} {
		_, err := Register(name, generate)
		testkit.Refused(t, err, phrase)
	}
	_, err := Register("fine", nil)
	testkit.Refused(t, err, "no function")
}

// misuse runs the function that a test has put in its place.
var (
	misuseFunction Function
	misuse         = MustRegister("misuse", func(c *Context) error { return misuseFunction(c) })
)

func TestOnlyATileBeyondTheLimitIsOversized(t *testing.T) {
	executor := (&Problem{}).Executor(Evaluation{}, &tlr.Pool{})
	executor.MaxTileBytes = 1 << 20
	misuseFunction = func(c *Context) error { c.NewTile(1000, 1000); return nil }
	_, large := executor.Run(&Scratch{}, Op{Kind: misuse, Access: Create}, nil, nil)
	misuseFunction = func(*Context) error { return errors.New(large.Error) }
	_, sameWords := executor.Run(&Scratch{}, Op{Kind: misuse}, nil, nil)
	if !large.Oversized() || !sameWords.Failed() || sameWords.Oversized() {
		t.Errorf("got %+v for a large tile, and %+v for a task's own error", large, sameWords)
	}
}

func TestAMisusedContextGivesAnError(t *testing.T) {
	executor := (&Problem{}).Executor(Evaluation{}, &tlr.Pool{})
	executor.MaxTileBytes = 1 << 20
	for _, c := range []struct {
		access Access
		use    func(*Context)
		phrase string
	}{
		{Create, func(*Context) {}, "made no tile"},
		{Create, func(c *Context) { c.Tile() }, "no tile of its own"},
		{None, func(c *Context) { c.NewTile(1, 1) }, "only reads"},
		{Create, func(c *Context) { c.NewTile(-1, 1) }, "no tile is -1×1"},
		{Create, func(c *Context) { c.NewTile(1e6, 1e6) }, "exceeds the worker's memory"},
		{Create, func(c *Context) { c.SetTile(c.Reads[0]) }, "cannot become its own"},
		{Create, func(c *Context) { c.SetTile(&tlr.Tile{Shape: c.Reads[0].Shape}) }, "does not match its shape"},
		{None, func(c *Context) { c.Input("x") }, `no input "x"`},
		{None, func(c *Context) { c.Cluster(0) }, "no row 0"},
		{None, func(c *Context) { c.Report(c.Args[0]) }, "panic at graph_test.go:"},
	} {
		misuseFunction = func(context *Context) error { c.use(context); return nil }
		read := new(tlr.Pool).New(tlr.Shape{Rows: 2, Cols: 2, Rank: tlr.Dense})
		tile, result := executor.Run(&Scratch{}, Op{misuse, c.access, At(1, 2)}, nil, []*tlr.Tile{read})
		if tile != nil || !strings.HasPrefix(result.Error, "task misuse on tile (1, 2): ") || !strings.Contains(result.Error, c.phrase) {
			t.Errorf("got %q, want %q", result.Error, c.phrase)
		}
	}
}
