package simulator

import "time"

// A worker has one connection to its NATS server, and a server passes on only whole
// messages. So a chunk crosses its sender's link and then its receiver's, and
// orders, reports and requests wait behind the chunks that are queued there.

// port is one direction of a link. It carries one message at a time.
type port struct {
	free time.Duration
	// chunks is how many the latest piece stands for.
	chunks time.Duration
}

// carry queues a piece of a tile, and returns when it has passed.
func (p *port) carry(now time.Duration, bytes int64, bandwidth float64) time.Duration {
	p.free, p.chunks = max(p.free, now)+time.Duration(float64(bytes)/bandwidth*1e9), chunksOf(bytes)
	return p.free
}

func chunksOf(bytes int64) time.Duration { return time.Duration(1 + (bytes-1)/chunkBytes) }

// pass returns when a short message has passed. It waits for one chunk of each piece.
func (p *port) pass(now time.Duration) time.Duration {
	if p.free <= now {
		return now
	}
	return now + (p.free-now)/p.chunks
}

// mostPieces bounds the events of one transfer. A large tile's pieces are several chunks each.
const mostPieces = 4

// transfer asks a holder for a tile's bytes piece by piece, from the given time on.
func (n *node) transfer(holder *node, start time.Duration, bytes int64, arrive func()) {
	size := chunkBytes * (1 + (bytes-1)/(mostPieces*chunkBytes))
	var piece int64
	var ask, answer, receive func()
	ask = func() {
		piece = min(size, bytes)
		bytes -= piece
		asked := holder.in.pass(n.out.pass(max(start, n.now)) + n.Latency)
		n.at(asked+(chunksOf(piece)-1)*2*n.Latency, answer) // each further chunk has its own round trip
	}
	answer = func() {
		sent := holder.out.carry(n.now, piece, n.Bandwidth)
		if n.BrokerBandwidth > 0 {
			sent = max(sent, n.broker.carry(n.now, piece, n.BrokerBandwidth))
		}
		n.at(sent+n.Latency, receive)
	}
	receive = func() {
		next := arrive
		if bytes > 0 {
			next = ask
		}
		n.at(n.in.carry(n.now, piece, n.Bandwidth), next)
	}
	ask()
}

// stream delivers messages once and in order. As in a session, they gather until
// the last segment has been acknowledged.
type stream struct {
	node                 *node
	forward, back        *port
	departs, acked, last time.Duration
}

func (m *stream) send(s *simulation, deliver func()) {
	m.last++
	if earliest := max(s.now, s.outageEnds, m.node.resumes); earliest > m.departs || m.acked == 0 {
		m.departs = max(earliest, m.acked)
		m.last = max(m.last, m.forward.pass(m.departs)+s.Latency)
		m.acked = m.back.pass(m.last) + s.Latency
	}
	s.at(m.last, deliver)
}
