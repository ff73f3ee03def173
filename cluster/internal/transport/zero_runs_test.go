package transport

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/tilegp/tilegp/internal/testkit"
	"github.com/tilegp/tilegp/tasks"
)

// send passes values through chunks of so much room, and returns what arrives and the bytes that it took.
func send(t *testing.T, values []float64, room int) (arrived []float64, bytes int) {
	t.Helper()
	arrived = slices.Repeat([]float64{math.NaN()}, len(values))
	var r runs
	for offset := 0; offset < len(values); {
		covered := r.cut(values[offset:], room)
		payload, err := tasks.Decode(tasks.Encode(nil, &tasks.Chunk{}, r.table, r.values...), &tasks.Chunk{})
		testkit.Must(t, err)
		filled, ok := expandRuns(arrived[offset:], payload)
		if !ok || filled != covered || filled == 0 || len(payload) != r.bytes() || len(payload) > 8*(room+2) {
			t.Fatalf("%d values at %d became %d bytes, and then %d values (%v)", covered, offset, len(payload), filled, ok)
		}
		_, cut := expandRuns(slices.Clone(arrived[offset:]), payload[:len(payload)-1])
		if _, overran := expandRuns(make([]float64, covered-1), payload); cut || overran {
			t.Fatal("a payload was accepted that is cut short, or too long for its tile")
		}
		offset, bytes = offset+covered, bytes+len(payload)
	}
	return arrived, bytes
}

func TestRunsKeepEveryBit(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 300 {
		var values []float64
		for range random.IntN(12) {
			value := []float64{0, 0, math.Copysign(0, -1), math.NaN(), random.NormFloat64()}[random.IntN(5)]
			values = append(values, slices.Repeat([]float64{value}, random.IntN(4*runUnit))...)
		}
		arrived, _ := send(t, values, 1+random.IntN(300))
		if !slices.EqualFunc(values, arrived, func(a, b float64) bool { return math.Float64bits(a) == math.Float64bits(b) }) {
			t.Fatalf("%v arrived as %v", values, arrived)
		}
	}
}

func TestATriangleTakesAboutHalfASquare(t *testing.T) {
	const order = 900
	values := make([]float64, order*order)
	for i := range values {
		if i%order >= i/order {
			values[i] = 1
		}
	}
	if _, bytes := send(t, values, chunkBytes/8); bytes > 8*len(values)*55/100 {
		t.Errorf("%d values took %d bytes", len(values), bytes)
	}
}
