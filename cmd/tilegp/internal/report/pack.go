package report

import (
	"bytes"
	"compress/zlib"
	"encoding/binary"
	"math"
	"slices"
)

// packed is numbers as the page's script reads them: multiples of Step, whose successive
// differences are signed varints, compressed by zlib. JSON writes the bytes in base64.
type packed struct {
	Step  float64 `json:"step"`
	Bytes []byte  `json:"bytes"`
}

// pack rounds finite values to a power of ten that is no coarser than the resolution,
// unless the multiples would then be too large for a script to hold exactly.
func pack(values []float64, resolution float64) *packed {
	const mostSteps = 1e14
	largest := max(slices.Max(values), -slices.Min(values))
	p := &packed{Step: math.Pow(10, math.Floor(math.Log10(max(resolution, 10*(largest/mostSteps), 1e-290))))}
	var varints []byte
	previous := int64(0)
	for _, value := range values {
		steps := int64(math.Round(value / p.Step))
		varints, previous = binary.AppendVarint(varints, steps-previous), steps
	}
	var buffer bytes.Buffer
	writer := zlib.NewWriter(&buffer)
	_, _ = writer.Write(varints) // a buffer takes everything
	_ = writer.Close()
	p.Bytes = buffer.Bytes()
	return p
}
