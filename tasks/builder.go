package tasks

import "slices"

// Builder collects a graph in the order of a sequential program. The zero value
// is an empty graph. It chooses what a [Task] otherwise has to state: tiles are
// dealt to the workers in turn, each is freed after its last use, and of the
// tasks that are ready the earliest runs first.
type Builder struct {
	// Group, if set, keeps the tiles of one number on one worker. The groups, not
	// the tiles, are then dealt in turn.
	Group func(tile Handle) int

	steps []*Step
}

// Step is a task in a [Builder]. Its setters return it, so that they chain.
type Step struct {
	task     Task
	position int
}

// Create adds a task that writes a new tile. It replaces any of that handle.
func (b *Builder) Create(kind Kind, tile Handle, reads ...Handle) *Step {
	return b.add(Op{kind, Create, tile}, reads)
}

// Update adds a task that reads and overwrites a tile.
func (b *Builder) Update(kind Kind, tile Handle, reads ...Handle) *Step {
	return b.add(Op{kind, Update, tile}, reads)
}

// Read adds a task that writes no tile, and only reports values. It is named
// for the first tile that it reads, and runs where that is.
func (b *Builder) Read(kind Kind, reads ...Handle) *Step {
	op := Op{Kind: kind}
	if len(reads) > 0 {
		op.Tile = reads[0]
	}
	return b.add(op, reads)
}

func (b *Builder) add(op Op, reads []Handle) *Step {
	step := &Step{Task{Op: op, Reads: slices.Clone(reads), Cost: 1}, len(b.steps)}
	b.steps = append(b.steps, step)
	return step
}

// Args sets the task's own arguments.
func (s *Step) Args(args ...float64) *Step {
	s.task.Args = slices.Clone(args)
	return s
}

// Priority puts the task ahead of ready ones with a higher number. It is 0 by default.
func (s *Step) Priority(priority int32) *Step {
	s.task.Priority = priority
	return s
}

// Cost sets the task's weight in progress reports. It is 1 by default.
func (s *Step) Cost(cost float64) *Step {
	s.task.Cost = cost
	return s
}

// Position returns how many tasks come before this one in the graph.
func (s *Step) Position() int { return s.position }

// Graph returns the tasks added so far. [Survey] finds any mistake in them.
func (b *Builder) Graph() Graph {
	list := make([]Task, len(b.steps))
	for i, step := range b.steps {
		list[i] = step.task
	}
	b.place(list)
	releaseAfterLastUse(list)
	return slices.Values(list)
}

// place gives each group of tiles, and each task that uses no tile, the next slot of a cycle.
func (b *Builder) place(list []Task) {
	slots, dealt := map[int64]uint16{}, 0
	for i := range list {
		task := &list[i]
		usesTile := task.Access != None || len(task.Reads) > 0
		group := int64(task.Tile.Row)<<32 | int64(uint32(task.Tile.Col))
		if b.Group != nil && usesTile {
			group = int64(b.Group(task.Tile))
		}
		slot, placed := slots[group]
		if !placed || !usesTile {
			slot = CyclicSlot(dealt)
			dealt++
		}
		if usesTile {
			slots[group] = slot
		}
		task.Slot = slot
	}
}

// releaseAfterLastUse walks backwards, so the first use of a tile that it meets is the last.
func releaseAfterLastUse(list []Task) {
	usedLater := map[Handle]bool{}
	for i := len(list) - 1; i >= 0; i-- {
		task := &list[i]
		use := func(tile Handle) {
			if !usedLater[tile] {
				task.Release = append(task.Release, tile)
			}
			usedLater[tile] = true
		}
		if task.Access != None {
			use(task.Tile)
		}
		for _, tile := range task.Reads {
			use(tile)
		}
		if task.Access == Create && !slices.Contains(task.Reads, task.Tile) {
			delete(usedLater, task.Tile)
		}
	}
}
