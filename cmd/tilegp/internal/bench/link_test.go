package bench

import (
	"net"
	"sync"
	"time"
)

// linkShape is the bytes a second that a link carries in each direction, and the
// time that they then take to arrive.
type linkShape struct {
	Bandwidth float64
	Delay     time.Duration
}

// openLink forwards connections on loopback to the target, each with the given shape.
func openLink(target string, shape linkShape) (net.Listener, error) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		return nil, err
	}
	go func() {
		for near, err := listener.Accept(); err == nil; near, err = listener.Accept() {
			far, err := net.Dial("tcp", target)
			if err != nil {
				near.Close()
				continue
			}
			go shape.forward(near, far)
			go shape.forward(far, near)
		}
	}()
	return listener, nil
}

// packet is some bytes on their way.
type packet struct {
	data    [128 << 10]byte
	length  int
	arrives time.Time
}

var packets = sync.Pool{New: func() any { return new(packet) }}

// forward carries one direction of a connection, first in and first out, until it ends.
// Arrivals are reckoned from the link's own schedule, so late timers do not add up.
func (s linkShape) forward(to, from net.Conn) {
	const mostQueued = 1 << 12
	queued := make(chan *packet, mostQueued)
	defer close(queued)
	go func() {
		defer to.Close()
		for p := range queued {
			time.Sleep(time.Until(p.arrives))
			_, _ = to.Write(p.data[:p.length]) // a broken connection ends the other direction's read
			packets.Put(p)
		}
	}()
	var free time.Time // when the link has sent all that is queued
	for {
		p := packets.Get().(*packet)
		length, err := from.Read(p.data[:])
		if err != nil {
			return
		}
		if now := time.Now(); now.After(free) {
			free = now
		}
		free = free.Add(time.Duration(float64(length) / s.Bandwidth * float64(time.Second)))
		p.length, p.arrives = length, free.Add(s.Delay)
		queued <- p
	}
}
