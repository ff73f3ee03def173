package tlr

import (
	"math/bits"
	"sync"

	"github.com/tilegp/tilegp/internal/linalg"
)

// Pool recycles tile buffers, so that the footprint follows the live tiles
// and not the garbage collector's pace. The zero value is ready for concurrent use.
type Pool struct {
	mutex sync.Mutex
	free  [sizeClasses][][]float64
	// idle counts the values in free buffers, and owned those in all.
	idle, owned int
	// borrowed is the size of the largest short-lived tile so far, up to idleAllowance.
	borrowed int
}

const (
	classBits   = 4 // sixteen sizes to an octave waste 3% on average
	sizeClasses = 64 << classBits
	// idleAllowance is how many values may wait unused while the pool grows, or
	// those of idleBorrowed short-lived tiles if that is more.
	idleAllowance, idleBorrowed = 4 << 20, 4
	// A large pool lets one value in idleShare wait, so that tiles of many sizes seldom need new buffers.
	idleShare = 24
)

// sizeClass returns the class for n values and the capacity of its buffers.
func sizeClass(n int) (class, capacity int) {
	shift := max(0, bits.Len(uint(n-1))-classBits-1)
	steps := (n-1)>>shift + 1
	return shift<<classBits + steps, steps << shift
}

// New returns a tile with arbitrary contents.
func (p *Pool) New(shape Shape) *Tile { return p.allocate(shape, 2) }

// borrow is New for a tile that is soon freed. It takes a buffer of up to twice
// the size, since the first touch of a new one costs as much as a late update.
func (p *Pool) borrow(shape Shape) *Tile {
	p.mutex.Lock()
	p.borrowed = max(p.borrowed, min(shape.values(), idleAllowance))
	p.mutex.Unlock()
	return p.allocate(shape, 1<<classBits)
}

// allocate accepts a buffer that is up to slack classes too large.
func (p *Pool) allocate(shape Shape, slack int) *Tile {
	n := shape.values()
	if n == 0 {
		return &Tile{Shape: shape}
	}
	class, capacity := sizeClass(n)
	buffer := p.take(class, slack, capacity)
	if buffer == nil {
		buffer = linalg.Aligned(capacity)
	}
	return &Tile{shape, buffer[:n]}
}

// take returns a free buffer of the class or a larger one. Failing
// that, it leaves as much idle memory to the collector as is about to be allocated.
func (p *Pool) take(class, slack, capacity int) []float64 {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	for c := class; c <= class+slack; c++ {
		if len(p.free[c]) > 0 {
			return p.pop(c)
		}
	}
	p.owned += capacity
	for c := sizeClasses - 1; c > 0 && capacity > 0 && p.idle > max(idleAllowance, idleBorrowed*p.borrowed, p.owned/idleShare); {
		if len(p.free[c]) == 0 {
			c--
			continue
		}
		dropped := cap(p.pop(c))
		capacity, p.owned = capacity-dropped, p.owned-dropped
	}
	return nil
}

func (p *Pool) pop(class int) []float64 {
	last := len(p.free[class]) - 1
	buffer := p.free[class][last]
	p.free[class][last], p.free[class] = nil, p.free[class][:last]
	p.idle -= cap(buffer)
	return buffer
}

// Free takes back a tile from New. Nothing may use it afterwards.
func (p *Pool) Free(t *Tile) {
	if cap(t.Data) == 0 {
		return
	}
	class, capacity := sizeClass(cap(t.Data))
	if capacity != cap(t.Data) { // not the pool's: too short for its class
		t.Data = nil
		return
	}
	p.mutex.Lock()
	defer p.mutex.Unlock()
	p.free[class] = append(p.free[class], t.Data)
	p.idle += cap(t.Data)
	t.Data = nil
}
