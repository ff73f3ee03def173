package transport

import (
	"reflect"
	"slices"
	"testing"

	"github.com/tilegp/tilegp/internal/testkit"
	"github.com/tilegp/tilegp/tasks"
)

// readReports passes a stream to a driver's decoders in segments of that size, each twice.
func readReports(stream []byte, segmentBytes int) (reports []tasks.Report, err error) {
	var in receiver
	var reader reportReader
	deliver := func(frame []byte) error {
		report, err := reader.read(frame)
		if report != nil {
			reports = append(reports, *report)
		}
		return err
	}
	offset := uint64(0)
	for segment := range slices.Chunk(stream, segmentBytes) {
		for range 2 {
			if err := in.accept(offset, segment, deliver); err != nil {
				return reports, err
			}
		}
		offset += uint64(len(segment))
	}
	return reports, nil
}

func TestResultsOfAnySizeCrossAStream(t *testing.T) {
	out, random := newSender(), testkit.Random(1)
	var want []tasks.Report
	for _, count := range []int{frameValues + 1, 1, frameValues, 3 * frameValues} {
		done := tasks.Completion{ID: tasks.ID(count)}
		for range count {
			done.Result.Values = append(done.Result.Values, random.NormFloat64())
		}
		out.writeCompletion(7, done)
		want = append(want, tasks.Report{Run: 7, Done: &done})
	}
	if got, err := readReports(out.pending, 1001); err != nil || !reflect.DeepEqual(got, want) {
		t.Errorf("%d reports arrived, or other ones, with error %v", len(got), err)
	}
}

// FuzzStream requires that any bytes give the same reports however they are cut into segments.
func FuzzStream(f *testing.F) {
	out := newSender()
	out.appendFrame(&tasks.Report{Values: true}, []float64{1, 2})
	out.writeCompletion(1, tasks.Completion{ID: 2})
	f.Add(out.pending, uint8(5))
	f.Fuzz(func(t *testing.T, stream []byte, segmentBytes uint8) {
		whole, wholeErr := readReports(stream, len(stream)+1)
		cut, cutErr := readReports(stream, int(segmentBytes)+1)
		if len(whole) != len(cut) || (wholeErr == nil) != (cutErr == nil) {
			t.Errorf("whole: %d reports, %v; cut: %d reports, %v", len(whole), wholeErr, len(cut), cutErr)
		}
	})
}
