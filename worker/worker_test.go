package worker

import (
	"os"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/tilegp/tilegp/tasks"
	"github.com/tilegp/tilegp/tlr"
)

func TestALedgerIgnoresRedeliveryAndFetchesEachTileOnce(t *testing.T) {
	freed := 0
	ledger, tile := NewLedger(func(*tlr.Tile) { freed++ }), &tlr.Tile{Shape: tlr.Shape{Rows: 8, Cols: 1, Rank: tlr.Dense}}
	orders := tasks.Orders{Assign: []tasks.Assignment{{ID: 2, Inputs: []tasks.Input{{Version: 1}}}, {ID: 3, Priority: -1, Inputs: []tasks.Input{{Version: 1}}}}}
	ledger.Accept(orders)
	ledger.Accept(orders)
	input, _ := ledger.NextFetch()
	if _, again := ledger.NextFetch(); again || ledger.Take() != nil {
		t.Fatal("a tile is wanted twice, or a task is ready without it")
	}
	ledger.Arrive(input.Version, tile, tasks.Transfer{})
	if first, second := ledger.Take(), ledger.Take(); first.ID != 3 || second.ID != 2 || ledger.Take() != nil {
		t.Fatalf("tasks came as %d, %d, or again", first.ID, second.ID)
	}
	ledger.Accept(tasks.Orders{Drop: []tasks.ID{1, 1}})
	if freed != 1 || ledger.Held() != 0 {
		t.Errorf("freed %d times, and %d bytes are held", freed, ledger.Held())
	}
}

func TestEveryFourthFetchIsOneThatASnapshotWaitsFor(t *testing.T) {
	const copied, overdue = 100, 101 // versions
	reader := func(version tasks.ID, priority int32) tasks.Assignment {
		return tasks.Assignment{ID: 1000 + version, Priority: priority, Inputs: []tasks.Input{{Version: version, Kept: version == copied}}}
	}
	ledger := NewLedger(func(*tlr.Tile) {})
	ledger.Accept(tasks.Orders{Assign: []tasks.Assignment{reader(copied, 0), reader(overdue, 9)}, Hurry: true})
	for version := range tasks.ID(8) {
		ledger.Accept(tasks.Orders{Assign: []tasks.Assignment{reader(version, 0)}})
	}
	var order []tasks.ID
	for input, ok := ledger.NextFetch(); ok; input, ok = ledger.NextFetch() {
		order = append(order, input.Version)
	}
	if want := []tasks.ID{0, 1, 2, overdue, 3, 4, 5, copied, 6, 7}; !slices.Equal(order, want) {
		t.Errorf("fetched %v, want %v", order, want)
	}
}

func TestAFullDiskIsNamedAndTheTileKept(t *testing.T) {
	full, err := os.OpenFile("/dev/full", os.O_RDWR, 0)
	if err != nil {
		t.Skip("this system has no device that is always full")
	}
	var pool tlr.Pool
	s, tile := &spill{folder: "scratch", file: full, free: map[int][]extent{}, unused: extent{data: make([]byte, 1<<20)}}, pool.New(tlr.Shape{Rows: 64, Cols: 64, Rank: tlr.Dense})
	if err := s.evict(tile, &pool, new(sync.Mutex)); err == nil || !strings.Contains(err.Error(), "scratch: the disk is full") || len(tile.Data) != 64*64 {
		t.Errorf("got %v, and %d values", err, len(tile.Data))
	}
}
