package transport

import (
	"errors"
	"slices"

	"github.com/tilegp/tilegp/tasks"
)

// frameValues is the most of a task's values that one frame carries. More go
// ahead of its completion in frames of their own, so a result has no size limit.
const frameValues = 1 << 15

// writeCompletion queues a completion and its values, with no other frame between them.
func (s *sender) writeCompletion(run uint32, done tasks.Completion) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	if len(done.Result.Values) > frameValues {
		for piece := range slices.Chunk(done.Result.Values, frameValues) {
			s.appendFrame(&tasks.Report{Values: true}, piece)
		}
		done.Result.Values = nil
	}
	s.appendFrame(&tasks.Report{Run: run, Done: &done}, nil)
}

// reportReader reverses writeCompletion.
type reportReader struct{ values []float64 }

// read returns nil for a frame that only holds values.
func (r *reportReader) read(frame []byte) (*tasks.Report, error) {
	var report tasks.Report
	payload, err := tasks.Decode(frame, &report)
	switch {
	case err != nil:
		return nil, err
	case report.Values && len(payload)%8 != 0:
		return nil, errors.New("a piece of a result is not whole numbers")
	case report.Values:
		start := len(r.values)
		r.values = append(r.values, make([]float64, len(payload)/8)...)
		tasks.DecodeValues(r.values[start:], payload)
		return nil, nil
	case report.Done != nil && r.values != nil:
		report.Done.Result.Values, r.values = r.values, nil
	}
	return &report, nil
}
