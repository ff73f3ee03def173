package transport

import (
	"encoding/binary"
	"math"

	"github.com/tilegp/tilegp/tasks"
)

// A chunk leaves out long runs of zeros, such as the upper triangle of a factored
// tile. Its payload is a table, and then the other values. The table gives its own
// number of entries, and each entry a count of zeros and of the values after them.

const (
	// runUnit is the number of values in which zeros are looked for.
	runUnit = 32
	// entryBytes is the size of one value, so the values stay aligned.
	entryBytes = 8
)

// runs is a stretch of values in that form. It refers to them, and is reused.
type runs struct {
	table  []byte
	values [][]float64
}

// cut takes as much of data as fits in room values besides the table's first entry,
// and returns how much that is.
func (r *runs) cut(data []float64, room int) (covered int) {
	clear(r.values)
	r.table, r.values = append(r.table[:0], make([]byte, entryBytes)...), r.values[:0]
	for covered < len(data) && room > 0 {
		from := covered
		for beginsWithZeros(data[from:]) {
			from += runUnit
		}
		to, limit := from, min(len(data), from+room)
		for to < limit && !beginsWithZeros(data[to:]) {
			to = min(to+runUnit, limit)
		}
		r.table = binary.LittleEndian.AppendUint32(r.table, uint32(from-covered))
		r.table = binary.LittleEndian.AppendUint32(r.table, uint32(to-from))
		r.values = append(r.values, data[from:to])
		covered, room = to, room-(to-from)-1
	}
	binary.LittleEndian.PutUint64(r.table, uint64(len(r.values)))
	return covered
}

// bytes returns the size of the payload.
func (r *runs) bytes() int {
	size := len(r.table)
	for _, run := range r.values {
		size += 8 * len(run)
	}
	return size
}

// beginsWithZeros reports whether there are runUnit values with no bit set.
func beginsWithZeros(data []float64) bool {
	if len(data) < runUnit {
		return false
	}
	for _, value := range data[:runUnit] {
		if math.Float64bits(value) != 0 {
			return false
		}
	}
	return true
}

// expandRuns fills the start of dst from a payload, and returns how many values that gave.
// It reports false if the payload is inconsistent, or too long for dst.
func expandRuns(dst []float64, payload []byte) (filled int, ok bool) {
	if len(payload) < entryBytes {
		return 0, false
	}
	entries, payload := binary.LittleEndian.Uint64(payload), payload[entryBytes:]
	if entries > uint64(len(payload)/entryBytes) {
		return 0, false
	}
	table, values := payload[:entryBytes*entries], payload[entryBytes*entries:]
	for ; len(table) > 0; table = table[entryBytes:] {
		zeros, count := int(binary.LittleEndian.Uint32(table)), int(binary.LittleEndian.Uint32(table[4:]))
		if zeros+count > len(dst)-filled || 8*count > len(values) {
			return 0, false
		}
		clear(dst[filled : filled+zeros])
		tasks.DecodeValues(dst[filled+zeros:][:count], values)
		filled, values = filled+zeros+count, values[8*count:]
	}
	return filled, len(values) == 0
}
