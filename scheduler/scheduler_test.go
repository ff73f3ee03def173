package scheduler_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/tilegp/tilegp/scheduler"
	"github.com/tilegp/tilegp/tasks"
)

// Tiles a and b live on the first worker, and c on the last.
var a, b, c = tasks.Handle{Col: 0}, tasks.Handle{Col: 1}, tasks.Handle{Col: 2}

func task(access tasks.Access, tile tasks.Handle, reads ...tasks.Handle) tasks.Task {
	return tasks.Task{Op: tasks.Op{Access: access, Tile: tile}, Reads: reads, Slot: uint16(tile.Col/2) * (tasks.Slots - 1)}
}

func release(t tasks.Task, tiles ...tasks.Handle) tasks.Task {
	t.Release = tiles
	return t
}

// play runs lines of the form "event => commands". Tasks are numbered from 1,
// and 3(1@2) is task 3 with the output of task 1, which worker 2 holds.
func play(t *testing.T, window int, graph []tasks.Task, script string) {
	var s scheduler.Scheduler
	defer s.Stop()
	for line := range strings.Lines(strings.TrimSpace(script)) {
		event, want, _ := strings.Cut(line, "=>")
		var verb string
		var worker tasks.WorkerID
		var done tasks.Completion
		run := s.Run()
		_, _ = fmt.Sscan(event, &verb, &worker, &done.ID, &run) // all but the verb are optional
		map[string]func(){
			"start": func() { s.Start(scheduler.Work{Graph: slices.Values(graph), Window: window}) },
			"join":  func() { s.Join(scheduler.Worker{ID: worker, Threads: 1, Memory: 1 << 30, Depth: 2}) },
			"done":  func() { s.Record(worker, run, done) },
			"drain": func() { s.Drain(worker) },
			"lose":  func() { s.Lose(worker) },
		}[verb]()
		if got := describe(&s); got != strings.TrimSpace(want) {
			t.Fatalf("%s: got %q", strings.TrimSpace(line), got)
		}
	}
}

func describe(s *scheduler.Scheduler) string {
	var words []string
	for _, command := range s.Commands() {
		words = append(words, fmt.Sprintf("w%d:", command.Worker))
		if command.Run == 0 {
			words = append(words, map[bool]string{true: "dismiss", false: "clear"}[command.Dismiss])
		}
		for _, id := range command.Orders.Drop {
			words = append(words, fmt.Sprint("-", id))
		}
		for _, assignment := range command.Orders.Assign {
			word := fmt.Sprint(assignment.ID)
			for _, input := range assignment.Inputs {
				word += fmt.Sprintf("(%d@%d)", input.Version, input.Holder)
			}
			words = append(words, word)
		}
	}
	if s.Finished() {
		words = append(words, "finished")
	}
	return strings.Join(words, " ")
}

func TestAWriterWaitsForReadersAndCopiesAreDropped(t *testing.T) {
	play(t, 100, []tasks.Task{task(tasks.Create, a), task(tasks.Create, c, a), release(task(tasks.Update, a), a, c)}, `
		join 1 =>
		join 2 =>
		start => w1: 1
		done 1 1 => w2: 2(1@1)
		done 2 2 => w1: 3(1@1) w2: -2
		done 1 3 => w1: -3 w2: -1 finished`)
}

func TestUrgentTasksGoFirstWithinTheWindow(t *testing.T) {
	graph := slices.Repeat([]tasks.Task{task(tasks.None, a)}, 4)
	graph[2].Priority, graph[3].Priority = -1, -2
	play(t, 3, graph, `
		join 1 =>
		start => w1: 3 1
		done 1 1 => w1: 4
		done 1 3 => w1: 2`)
}

func TestALossRestartsAndStaleReportsAreIgnored(t *testing.T) {
	play(t, 100, []tasks.Task{task(tasks.Create, c), task(tasks.Create, a), task(tasks.Create, b, a, c)}, `
		join 1 =>
		join 2 =>
		start => w1: 2 w2: 1
		done 2 1 =>
		lose 2 => w1: clear w1: 1 2
		done 1 2 1 =>
		done 2 1 =>
		done 1 1 =>
		done 1 1 =>
		done 1 2 => w1: 3(2@1)(1@1)`)
}

func TestADrainingWorkerHandsOverItsTiles(t *testing.T) {
	play(t, 100, []tasks.Task{task(tasks.Create, c), task(tasks.Create, a), task(tasks.Create, b, a, c)}, `
		join 1 =>
		join 2 =>
		start => w1: 2 w2: 1
		done 2 1 =>
		drain 2 => w1: 4(1@2)
		done 1 4 => w2: -1 w2: dismiss
		done 1 2 => w1: 3(2@1)(1@1)`)
}

func TestAGraphWaitsForItsFirstWorker(t *testing.T) {
	play(t, 100, []tasks.Task{task(tasks.Create, a)}, `
		start =>
		join 1 => w1: 1
		lose 1 =>
		join 2 => w2: 1
		done 2 1 => finished`)
}

func TestSharesFollowThreadsAsFarAsMemoryAllows(t *testing.T) {
	var s scheduler.Scheduler
	defer s.Stop()
	for i, worker := range []scheduler.Worker{{Threads: 1, Memory: 9000}, {Threads: 2, Memory: 9000}, {Threads: 64, Memory: 375}} {
		worker.ID, worker.Depth = tasks.WorkerID(i), tasks.Slots
		s.Join(worker)
	}
	graph := make([]tasks.Task, tasks.Slots)
	for slot := range graph {
		graph[slot].Slot = uint16(slot)
	}
	s.Start(scheduler.Work{Graph: slices.Values(graph), Window: tasks.Slots, Bytes: 1000})
	for i, command := range s.Commands() {
		if got, want := len(command.Orders.Assign), []int{1024, 2048, 1024}[i]; got < want-2 || got > want+2 {
			t.Errorf("worker %d has %d tasks, want %d", i, got, want)
		}
	}
}

func TestWorkersOfManyThreadsGetRowsInSuccession(t *testing.T) {
	const rows = 16
	graph := make([]tasks.Task, rows)
	for row := range graph {
		graph[row].Slot = tasks.CyclicSlot(row)
	}
	for _, c := range []struct {
		threads, chained int
		bytes            int64
		owners           string
	}{
		{1, rows, 1, "1212121212121212"}, {16, rows, 1, "1122112211221122"}, {40, rows, 1, "1111222211112222"},
		{40, 0, 1, "1212121212121212"}, {40, rows, 1500, "1122112211221122"},
	} {
		var s scheduler.Scheduler
		s.Join(scheduler.Worker{ID: 1, Threads: c.threads, Memory: 1000, Depth: rows})
		s.Join(scheduler.Worker{ID: 2, Threads: c.threads, Memory: 1000, Depth: rows})
		s.Start(scheduler.Work{Graph: slices.Values(graph), Window: rows, Bytes: c.bytes, Rows: c.chained})
		owners := make([]byte, rows)
		for _, command := range s.Commands() {
			for _, assignment := range command.Orders.Assign {
				owners[assignment.ID-1] = '0' + byte(command.Worker)
			}
		}
		if string(owners) != c.owners {
			t.Errorf("%+v: got %s", c, owners)
		}
		s.Stop()
	}
}
