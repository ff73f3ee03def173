package tasks

import (
	"encoding/binary"
	"hash/crc32"
	"reflect"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/tilegp/tilegp/covariance"
	"github.com/tilegp/tilegp/internal/spatial"
	"github.com/tilegp/tilegp/internal/testkit"
	"github.com/tilegp/tilegp/tlr"
)

func sampleMessages() []Message {
	return []Message{
		&Directive{
			Run: 3, Evaluation: &Evaluation{Model: covariance.Model{Kernel: "matern"}, Params: covariance.Params{"range": 0.1}, Tolerance: 1e-9},
			Peers:  []Peer{{1, "A"}},
			Orders: Orders{Rewind: true, Hurry: true, Keep: []ID{2}, Drop: []ID{4}, Assign: []Assignment{{ID: 9, Op: Op{GEMM, Update, Handle{Vectors, 2}}, Inputs: []Input{{4, 1, true}, {1<<32 - 1, 1<<31 - 1, false}}, Args: []float64{2}}}},
			Kinds:  []string{"empty", "lu"},
		},
		&Report{Run: 3, Done: &Completion{ID: 9, Result: Result{Values: []float64{1.5}}, Transfers: []Transfer{{From: 2, Bytes: 64}}}},
		&Report{Ready: true, Abilities: &Abilities{Kinds: []string{"lu"}, Families: []string{"matern"}}},
		&Directive{Claim: &Claim{Number: 2, Bytes: 1 << 33}}, &Report{Stalled: true, Input: Input{Version: 4, Holder: 1}}, &Report{DiskWait: 1 << 35},
		&Segment{"JOB", 2, 1 << 40}, &Ack{true}, &ChunkRequest{Job: "JOB", Count: 5}, &Chunk{Shape: tlr.Shape{Rows: 3, Cols: 2, Rank: tlr.Dense}},
		&WorkerStatus{Name: "node", Threads: 4}, &JobStatus{N: 7},
	}
}

func blank(like Message) Message {
	return reflect.New(reflect.TypeOf(like).Elem()).Interface().(Message)
}

// seal frames any head with a valid checksum, so that it reaches the decoder.
func seal(messageType byte, head, payload []byte) []byte {
	data := binary.LittleEndian.AppendUint32([]byte{'T', 'G', WireVersion, messageType, 0, 0, 0, 0}, uint32(len(head)))
	data = slices.Concat(data, head, payload)
	binary.LittleEndian.PutUint32(data[4:], crc32.ChecksumIEEE(data[8:]))
	return data
}

func TestMessagesSurviveTheWire(t *testing.T) {
	for _, message := range sampleMessages() {
		decoded, values := blank(message), make([]float64, 2)
		payload, err := Decode(Encode(nil, message, nil, []float64{-0.25, 1e300}), decoded)
		testkit.Must(t, err)
		DecodeValues(values, payload)
		if !reflect.DeepEqual(decoded, message) || !slices.Equal(values, []float64{-0.25, 1e300}) {
			t.Errorf("%+v arrived as %+v with %v", message, decoded, values)
		}
	}
}

func TestAnyFlippedBitOrCutIsNoticed(t *testing.T) {
	for _, message := range sampleMessages() {
		data := Encode(nil, message, []byte("payload"))
		for bit := range 8 * len(data) {
			damaged := slices.Clone(data)
			damaged[bit/8] ^= 1 << (bit % 8)
			_, flipped := Decode(damaged, blank(message))
			if _, cut := Decode(data[:bit/8], blank(message)); flipped == nil || cut == nil {
				t.Fatalf("damage at bit %d of a %T went unnoticed", bit, message)
			}
		}
	}
}

func TestAnotherProtocolIsNamed(t *testing.T) {
	data := Encode(nil, &Ack{}, nil)
	data[2]++
	if _, err := Decode(data, &Ack{}); err == nil || !strings.Contains(err.Error(), "one release everywhere") {
		t.Errorf("got %v", err)
	}
}

func TestDeclaredLengthsAllocateNothing(t *testing.T) {
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	for _, code := range []byte{0xdd, 0xdf, 0xdb, 0xc6, 0xc9} { // array, map, string, binary and extension of 2³¹ elements
		if _, err := Decode(seal(1, []byte{0x97, 1, 0xc0, code, 0x7f, 0xff, 0xff, 0xff}, nil), &Directive{}); err == nil {
			t.Errorf("code %#x was accepted", code)
		}
	}
	runtime.ReadMemStats(&after)
	if after.TotalAlloc-before.TotalAlloc > 1<<20 {
		t.Errorf("decoding allocated %d bytes", after.TotalAlloc-before.TotalAlloc)
	}
}

func sampleProblem() *Problem {
	points := spatial.FromAxes([]float64{1, 2, 3}, []float64{4, 5, 6})
	points.Names, points.Attributes = []string{"time", "scale"}, [][]float64{{-1, -2, -3}, {-4, -5, -6}}
	return &Problem{Points: points, Vectors: [][]float64{{7, 8}}, TileSize: 2, Inputs: map[string][]float64{"tree": {9, 10}, "none": {}}}
}

func TestProblemSurvivesTheWire(t *testing.T) {
	for _, problem := range []*Problem{sampleProblem(), {}, {Inputs: map[string][]float64{"a": {1}}}, {Points: sampleProblem().Points}} {
		decoded, err := DecodeProblem(EncodeProblem(problem))
		if err != nil || !reflect.DeepEqual(decoded, problem) {
			t.Errorf("%+v arrived as %+v, %v", problem, decoded, err)
		}
	}
}

func TestAProblemWhosePartsDisagreeIsRefused(t *testing.T) {
	for phrase, spoil := range map[string]func(*Problem){
		"axes of one length": func(p *Problem) { p.Points.Axes[1] = nil },
		"needs a name":       func(p *Problem) { p.Points.Names = p.Points.Names[:1] },
		"a value for each":   func(p *Problem) { p.Points.Attributes[0] = []float64{1} },
		"have one name":      func(p *Problem) { p.Points.Names[1] = "time" },
		"vectors must":       func(p *Problem) { p.Vectors[0] = make([]float64, 4) },
		"tile size":          func(p *Problem) { p.TileSize = -1 },
	} {
		problem := sampleProblem()
		spoil(problem)
		testkit.Refused(t, problem.Check(), phrase)
		if _, err := DecodeProblem(EncodeProblem(problem)); err == nil {
			t.Errorf("the decoder overlooked %q", phrase)
		}
	}
	for _, head := range []problemHead{
		{Points: 1 << 62, Dim: 4}, {Vectors: 1 << 40}, {Dim: 5}, {Dim: -1, Attributes: []string{"a"}}, {Inputs: []inputHead{{"a", 1}, {"b", -1}}},
	} {
		if _, err := DecodeProblem(Encode(nil, &head, nil)); err == nil {
			t.Errorf("%+v was accepted", head)
		}
	}
}

// FuzzDecode requires that a message of any type that is accepted can be sent on and accepted again.
func FuzzDecode(f *testing.F) {
	messages := sampleMessages()
	for _, message := range messages {
		f.Add(Encode(nil, message, nil)[prefixBytes:], []byte{})
	}
	f.Fuzz(func(t *testing.T, head, payload []byte) {
		for _, like := range messages {
			if _, err := Decode(head, blank(like)); err == nil && len(head) < prefixBytes {
				t.Error("a message without a prefix was accepted")
			}
			message := blank(like)
			if _, err := Decode(seal(like.messageType(), head, payload), message); err == nil {
				_, err = Decode(Encode(nil, message, nil), blank(like))
				testkit.Must(t, err)
			}
		}
	})
}

// FuzzDecodeProblem requires the same of a problem.
func FuzzDecodeProblem(f *testing.F) {
	sample := EncodeProblem(sampleProblem())
	headEnd := prefixBytes + binary.LittleEndian.Uint32(sample[8:])
	f.Add(sample[prefixBytes:headEnd], sample[headEnd:])
	f.Fuzz(func(t *testing.T, head, payload []byte) {
		if problem, err := DecodeProblem(seal((&problemHead{}).messageType(), head, payload)); err == nil {
			_, err = DecodeProblem(EncodeProblem(problem))
			testkit.Must(t, err)
		}
	})
}
