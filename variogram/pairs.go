package variogram

import (
	"context"
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"

	"github.com/tilegp/tilegp/covariance"
	"github.com/tilegp/tilegp/internal/parallel"
	"github.com/tilegp/tilegp/internal/spatial"
)

// counter walks a bisection tree against itself to find the pairs within the cutoff.
type counter struct {
	Settings
	space  covariance.Space
	points spatial.Points // in the tree's order
	values []float64      // in multiples of unit, a power of two
	unit   float64
	// axes holds each direction's unit vector, and cosine that of the tolerance.
	axes   [][2]float64
	cosine float64

	blocks     []block
	candidates float64
	rate       float64
}

// node is a run of points.
type node struct {
	from, to int
	box      spatial.Box
	halves   *[2]node
}

// block is all pairs between two nodes, or within one.
type block [2]*node

func (b block) pairs() float64 {
	rows, cols := float64(b[0].to-b[0].from), float64(b[1].to-b[1].from)
	if b[0] == b[1] {
		return rows * (rows - 1) / 2
	}
	return rows * cols
}

// sum is a bin's totals of distances and of powers of the differences.
type sum struct{ pairs, distances, roots, squares, fourths float64 }

const leafSize = 64

func newCounter(space covariance.Space, points spatial.Points, values []float64, settings Settings) *counter {
	order := spatial.TileOrder(points, leafSize)
	c := &counter{Settings: settings, space: space, points: points.Select(order), values: spatial.Gather(values, order)}
	_, exponent := math.Frexp(floats.Max(values) - floats.Min(values))
	c.unit = math.Ldexp(1, max(-500, exponent))
	floats.Scale(1/c.unit, c.values)
	for _, azimuth := range c.Directions {
		east, north := math.Sincos(azimuth * math.Pi / 180)
		c.axes = append(c.axes, [2]float64{east, north})
	}
	c.cosine = math.Cos(c.Tolerance*math.Pi/180) - 1e-12
	root := c.grow(0, points.Len())
	c.descend(&root, &root)
	c.rate = 1
	if c.candidates > c.MaxPairs {
		c.rate = c.MaxPairs / 5 / c.candidates
	}
	return c
}

// grow splits until a node is small beside the cutoff.
func (c *counter) grow(from, to int) node {
	n := node{from: from, to: to, box: c.points.Slice(from, to).Box()}
	if leaves := (to - from + leafSize - 1) / leafSize; leaves > 1 && (n.box.Diameter() > c.Cutoff/8 || leaves > 256) {
		middle := from + leaves/2*leafSize
		n.halves = &[2]node{c.grow(from, middle), c.grow(middle, to)}
	}
	return n
}

func (c *counter) descend(a, b *node) {
	switch {
	case a.box.Gap(b.box) > c.Cutoff*(1+1e-12):
	case a.halves == nil && b.halves == nil:
		c.blocks = append(c.blocks, block{a, b})
		c.candidates += block{a, b}.pairs()
	case a == b:
		c.descend(&a.halves[0], &a.halves[0])
		c.descend(&a.halves[0], &a.halves[1])
		c.descend(&a.halves[1], &a.halves[1])
	case a.halves == nil || b.halves != nil && b.to-b.from > a.to-a.from:
		c.descend(b, a)
	default:
		c.descend(&a.halves[0], b)
		c.descend(&a.halves[1], b)
	}
}

// count returns the sums of all directions, and then those of each.
func (c *counter) count(ctx context.Context, seed uint64, threads int) ([]sum, error) {
	parts := make([][]sum, 64)
	err := parallel.For(ctx, threads, len(parts), func(_, part int) error {
		parts[part] = make([]sum, c.Bins*(1+len(c.axes)))
		random := rand.New(rand.NewPCG(seed, uint64(part)))
		for i := part; i < len(c.blocks) && ctx.Err() == nil; i += len(parts) {
			c.visit(c.blocks[i], parts[part], random)
		}
		return ctx.Err()
	})
	for p := 1; err == nil && p < len(parts); p++ {
		for i, s := range parts[p] {
			parts[0][i].add(s)
		}
	}
	return parts[0], err
}

func (s *sum) add(other sum) {
	*s = sum{s.pairs + other.pairs, s.distances + other.distances, s.roots + other.roots, s.squares + other.squares, s.fourths + other.fourths}
}

// visit gives every pair of a block the same chance.
func (c *counter) visit(b block, sums []sum, random *rand.Rand) {
	rows, cols := b[0], b[1]
	if c.rate == 1 {
		for i := rows.from; i < rows.to; i++ {
			for j := cols.from; j < cols.to && (rows != cols || j < i); j++ {
				c.add(sums, i, j)
			}
		}
		return
	}
	for wanted := int(c.rate*b.pairs() + random.Float64()); wanted > 0; {
		if i, j := rows.from+random.IntN(rows.to-rows.from), cols.from+random.IntN(cols.to-cols.from); i != j {
			c.add(sums, i, j)
			wanted--
		}
	}
}

func (c *counter) add(sums []sum, i, j int) {
	squared := 0.0
	for _, axis := range c.points.Axes[:c.points.Dim] {
		squared += float64((axis[i] - axis[j]) * (axis[i] - axis[j]))
	}
	chord := math.Sqrt(squared)
	distance := c.space.Length(chord)
	if distance == 0 || distance > c.Cutoff {
		return
	}
	width := c.Cutoff / float64(c.Bins)
	bin := int(distance / width)
	if distance <= float64(bin)*width || bin == c.Bins {
		bin--
	}
	gap := math.Abs(c.values[i] - c.values[j])
	pair := sum{1, distance, math.Sqrt(gap), gap * gap, gap * gap * gap * gap}
	sums[bin].add(pair)
	for d, axis := range c.axes {
		if along := axis[0]*(c.points.Axes[0][i]-c.points.Axes[0][j]) + axis[1]*(c.points.Axes[1][i]-c.points.Axes[1][j]); math.Abs(along) >= c.cosine*chord {
			sums[(d+1)*c.Bins+bin].add(pair)
		}
	}
}
