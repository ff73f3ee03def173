package transport

import (
	"context"
	"slices"

	"github.com/tilegp/tilegp/scheduler"
	"github.com/tilegp/tilegp/tasks"
)

// driverSession is a driver's side of its link to one worker.
type driverSession struct {
	worker     scheduler.Worker
	record     tasks.WorkerStatus
	out        *sender
	in         receiver
	reports    reportReader
	cancel     context.CancelFunc
	ready      bool
	run        uint32
	peersKnown int
}

// frameElements keeps frames far below the decoder's limits however long a batch is.
const frameElements = 1 << 15

// writeOrders sends the orders in as many frames as they need, the first with the rest of the directive.
func (s *driverSession) writeOrders(directive tasks.Directive, orders tasks.Orders) {
	for keep := range slices.Chunk(orders.Keep, frameElements) {
		directive.Orders = tasks.Orders{Keep: keep}
		s.out.write(&directive)
		directive = tasks.Directive{Run: directive.Run}
	}
	rewind, drop, assign := orders.Rewind, orders.Drop, orders.Assign
	for {
		drops, assigns := min(len(drop), frameElements), 0
		for size := drops; assigns < len(assign) && size < frameElements; assigns++ {
			size += 4 + len(assign[assigns].Inputs) + len(assign[assigns].Args)
		}
		directive.Orders = tasks.Orders{Rewind: rewind, Drop: drop[:drops], Assign: assign[:assigns], Hurry: orders.Hurry}
		s.out.write(&directive)
		rewind, drop, assign = false, drop[drops:], assign[assigns:]
		if len(drop)+len(assign) == 0 {
			return
		}
		directive = tasks.Directive{Run: directive.Run}
	}
}

func (s *driverSession) dismiss() {
	s.ready = false
	s.out.write(&tasks.Directive{End: true})
	s.out.close()
}
