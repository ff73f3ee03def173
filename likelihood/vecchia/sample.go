package vecchia

import "slices"

// share is the blocks that a thread takes at a time, and how often each counts.
type share struct {
	blocks []int32
	times  int
}

// shares lists the blocks of a pass, as [Request] describes it. Visits follow the
// sites through space, so every so many of them are an even sample.
func (p *Plan) shares(stride int, weighted bool) (shares []share) {
	add := func(blocks []int32, times int) {
		for some := range slices.Chunk(blocks, chunk) {
			shares = append(shares, share{some, times})
		}
	}
	if stride <= 1 {
		add(p.visits, 1)
		return shares
	}
	var first, sampled []int32
	if !weighted {
		for i := 0; i < len(p.visits); i += stride {
			sampled = append(sampled, p.visits[i])
		}
		add(sampled, 1)
		return shares
	}
	inFull, skip := int32(1+len(p.blocks)/stride), 0
	for _, j := range p.visits {
		switch {
		case j < inFull:
			first = append(first, j)
		case skip > 0:
			skip--
		default:
			sampled, skip = append(sampled, j), stride-1
		}
	}
	add(first, 1)
	add(sampled, stride)
	return shares
}

// Predicted lists, by their indices in the input, the sites that a pass predicts, each as often as it counts.
func (p *Plan) Predicted(request Request) (sites []int) {
	for _, s := range p.shares(request.Stride, request.Weighted) {
		for _, j := range s.blocks {
			for _, site := range p.blocks[j].set[p.blocks[j].known:] {
				for range s.times {
					sites = append(sites, p.original[site])
				}
			}
		}
	}
	return sites
}
