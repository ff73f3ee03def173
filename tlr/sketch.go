package tlr

// sketcher is a SplitMix64 stream.
type sketcher uint64

func (s *sketcher) next() uint64 {
	*s += 0x9e3779b97f4a7c15
	z := uint64(*s)
	z = (z ^ z>>30) * 0xbf58476d1ce4e5b9
	z = (z ^ z>>27) * 0x94d049bb133111eb
	return z ^ z>>31
}

// fill draws uniform values of variance 1. They serve as well as Gaussian ones,
// at a fraction of the cost; signs alone would cancel on duplicate sites.
func (s *sketcher) fill(x []float64) {
	const scale = 1.7320508075688772 / (1 << 31)
	for ; len(x) > 1; x = x[2:] {
		bits := s.next()
		x[0], x[1] = float64(int32(bits))*scale, float64(int32(bits>>32))*scale
	}
	if len(x) == 1 {
		x[0] = float64(int32(s.next())) * scale
	}
}
