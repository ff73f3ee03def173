package engine

import (
	"encoding/json"
	"fmt"
	"time"

	"github.com/tilegp/tilegp/internal/atomicfile"
	"github.com/tilegp/tilegp/tasks"
)

// trace streams a timeline in the Trace Event format, which Perfetto opens: a
// process per worker, a track per thread, and transfers as asynchronous spans.
// Times are the workers' clocks. A nil trace records nothing.
type trace struct {
	file      *atomicfile.File
	origin    int64
	transfers int
}

func newTrace(path string) (*trace, error) {
	if path == "" {
		return nil, nil
	}
	file, err := atomicfile.Create(path)
	if err != nil {
		return nil, err
	}
	t := &trace{file: file, origin: time.Now().UnixNano()}
	t.write(`{"displayTimeUnit":"ms","traceEvents":[` + "\n" + `{"ph":"M","name":"process_name","pid":0,"args":{"name":"driver"}}`)
	return t, nil
}

// write leaves errors to commit, which reports the first.
func (t *trace) write(format string, args ...any) { _, _ = fmt.Fprintf(t.file, format, args...) }

func (t *trace) microseconds(clock int64) float64 { return float64(max(0, clock-t.origin)) / 1e3 }

func (t *trace) nameWorker(id tasks.WorkerID, name string) {
	if t != nil {
		quoted, _ := json.Marshal(name)
		t.write(",\n"+`{"ph":"M","name":"process_name","pid":%d,"args":{"name":%s}}`, id, quoted)
	}
}

func (t *trace) record(id tasks.WorkerID, op tasks.Op, done tasks.Completion) {
	if t == nil {
		return
	}
	if done.Ended != 0 { // a copy or a delivery takes no thread
		t.write(",\n"+`{"ph":"X","cat":"task","name":"%v","pid":%d,"tid":%d,"ts":%.3f,"dur":%.3f,"args":{"row":%d,"col":%d,"rank":%d,"flops":%.0f}}`,
			op.Kind, id, done.Thread+1, t.microseconds(done.Started), float64(done.Ended-done.Started)/1e3,
			op.Tile.Row, op.Tile.Col, done.Result.Rank, done.Flops)
	}
	for _, transfer := range done.Transfers {
		t.transfers++
		const span = ",\n" + `{"ph":"%s","cat":"transfer","name":"fetch","id2":{"local":"%#x"},"pid":%d,"tid":0,"ts":%.3f,"args":{"from":%d,"bytes":%d}}`
		t.write(span, "b", t.transfers, id, t.microseconds(transfer.Started), transfer.From, transfer.Bytes)
		t.write(span, "e", t.transfers, id, t.microseconds(transfer.Ended), transfer.From, transfer.Bytes)
	}
}

func (t *trace) commit() error {
	if t == nil {
		return nil
	}
	t.write("\n]}\n")
	return t.file.Commit()
}

func (t *trace) discard() {
	if t != nil {
		t.file.Discard()
	}
}
