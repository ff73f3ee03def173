package tasks

import (
	"fmt"
	"maps"
	"slices"
	"sync"

	"github.com/tilegp/tilegp/covariance"
	"github.com/tilegp/tilegp/internal/fault"
	"github.com/tilegp/tilegp/internal/spatial"
	"github.com/tilegp/tilegp/tlr"
)

// Problem is what stays the same through a job. Every worker gets it once, and
// it must not change while the job is open. Any part may be absent.
type Problem struct {
	// Points are the observations in tile order, as many as a vector is long, and
	// then any prediction sites, which begin a new tile row.
	Points spatial.Points
	// Vectors are those to solve or multiply.
	Vectors  [][]float64
	TileSize int
	// Inputs holds, by name, whatever else the job's kinds need.
	Inputs map[string][]float64

	once     sync.Once
	clusters []func() *tlr.Cluster
	derived  memo
}

// Evaluation is what changes from one run of a graph to the next. A graph that
// computes no covariance needs no model.
type Evaluation struct {
	Model  covariance.Model
	Space  covariance.Space
	Params covariance.Params
	// Tolerance and MaxRank are those of [tlr.Kernels].
	Tolerance float64
	MaxRank   int
	// Args holds up to [MaxArgs] numbers for all of the run's tasks.
	Args []float64
	// Layout, if set, is a [covariance.Function.Layout]. The run's tasks then see the
	// problem's points and vectors in the order that [Problem.Order] gives for it.
	Layout []float64
}

// observed returns how many of the points are observations.
func (p *Problem) observed() int {
	if len(p.Vectors) == 0 {
		return p.Points.Len()
	}
	return len(p.Vectors[0])
}

// tileRows returns, for each tile row, a function that prepares its points once.
func (p *Problem) tileRows() []func() *tlr.Cluster {
	p.once.Do(func() {
		if p.TileSize < 1 || p.Points.Dim == 0 {
			return
		}
		for _, part := range []spatial.Points{p.Points.Slice(0, p.observed()), p.Points.Slice(p.observed(), p.Points.Len())} {
			for from := 0; from < part.Len(); from += p.TileSize {
				points := part.Slice(from, min(from+p.TileSize, part.Len()))
				p.clusters = append(p.clusters, sync.OnceValue(func() *tlr.Cluster { return tlr.NewCluster(points) }))
			}
		}
	})
	return p.clusters
}

// maxNames bounds a problem's attributes and its inputs, and maxNameBytes the name of each.
const maxNames, maxNameBytes = 1 << 15, 256

// Check reports parts of the problem that do not fit each other.
func (p *Problem) Check() error {
	points := p.Points
	allHave := func(length int, columns [][]float64) bool {
		return !slices.ContainsFunc(columns, func(column []float64) bool { return len(column) != length || length == 0 })
	}
	names := slices.AppendSeq(slices.Clone(points.Names), maps.Keys(p.Inputs))
	switch {
	case points.Dim < 0 || points.Dim > spatial.MaxAxes || points.Dim == 0 && points.Len() > 0 || !allHave(points.Len(), points.Axes[:points.Dim]):
		return fault.Input("a problem's points need 1 to %d axes of one length", spatial.MaxAxes)
	case len(points.Names) != len(points.Attributes) || !allHave(points.Len(), points.Attributes):
		return fault.Input("each attribute of a problem needs a name, and a value for each of the %d points", points.Len())
	case len(slices.Compact(slices.Sorted(slices.Values(points.Names)))) != len(points.Names):
		return fault.Input("two attributes of a problem have one name")
	case !allHave(p.observed(), p.Vectors) || points.Dim > 0 && p.observed() > points.Len():
		return fault.Input("a problem's vectors must have one length, from 1 to the number of its points")
	case p.TileSize < 0:
		return fault.Input("a problem's tile size must not be negative")
	case len(names) > maxNames || slices.ContainsFunc(names, func(name string) bool { return len(name) > maxNameBytes }):
		return fault.Input("a problem has at most %d inputs and attributes, with names of at most %d bytes", maxNames, maxNameBytes)
	}
	return nil
}

// problemHead gives the lengths of the columns in a problem's payload: the axes,
// the attributes, the vectors and the inputs.
type problemHead struct {
	Points, Observed, Dim, Vectors, TileSize int
	Attributes                               []string
	Inputs                                   []inputHead
}

type inputHead struct {
	Name   string
	Length int
}

// EncodeProblem returns a problem that passes [Problem.Check] as one message.
func EncodeProblem(p *Problem) []byte {
	head := problemHead{
		Points: p.Points.Len(), Observed: p.observed(), Dim: p.Points.Dim, Vectors: len(p.Vectors), TileSize: p.TileSize,
		Attributes: p.Points.Names,
	}
	columns := slices.Concat(p.Points.Axes[:p.Points.Dim], p.Points.Attributes, p.Vectors)
	for _, name := range slices.Sorted(maps.Keys(p.Inputs)) {
		head.Inputs = append(head.Inputs, inputHead{name, len(p.Inputs[name])})
		columns = append(columns, p.Inputs[name])
	}
	return Encode(nil, &head, nil, columns...)
}

// DecodeProblem reverses EncodeProblem, and allocates in proportion to the size of data.
func DecodeProblem(data []byte) (*Problem, error) {
	var head problemHead
	payload, err := Decode(data, &head)
	if err != nil {
		return nil, err
	}
	if !head.describes(len(payload)) {
		return nil, fmt.Errorf("a problem of %d points on %d axes, with %d attributes, %d vectors and %d inputs, does not match its %d bytes",
			head.Points, head.Dim, len(head.Attributes), head.Vectors, len(head.Inputs), len(payload))
	}
	rest := make([]float64, len(payload)/8)
	DecodeValues(rest, payload)
	take := func(count, length int) (columns [][]float64) {
		for range count {
			columns, rest = append(columns, rest[:length:length]), rest[length:]
		}
		return columns
	}
	p := &Problem{Points: spatial.FromAxes(take(head.Dim, head.Points)...), TileSize: head.TileSize}
	p.Points.Names, p.Points.Attributes = head.Attributes, take(len(head.Attributes), head.Points)
	p.Vectors = take(head.Vectors, head.Observed)
	if len(head.Inputs) > 0 {
		p.Inputs = make(map[string][]float64, len(head.Inputs))
	}
	for _, input := range head.Inputs {
		p.Inputs[input.Name] = take(1, input.Length)[0]
	}
	if err := p.Check(); err != nil {
		return nil, err
	}
	return p, nil
}

// describes reports whether the columns fill a payload exactly. It divides, so no declared size overflows.
func (h problemHead) describes(bytes int) bool {
	left := bytes / 8
	take := func(count, length int) bool {
		if count < 0 || length < 0 || length > 0 && count > left/length {
			return false
		}
		left -= count * length
		return true
	}
	for _, input := range h.Inputs {
		if !take(1, input.Length) {
			return false
		}
	}
	return bytes%8 == 0 && h.Dim >= 0 && h.Dim <= spatial.MaxAxes && (h.Vectors == 0 || h.Observed > 0) &&
		take(h.Dim+len(h.Attributes), h.Points) && take(h.Vectors, h.Observed) && left == 0
}
