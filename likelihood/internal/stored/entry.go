package stored

import (
	"fmt"
	"slices"
	"strings"

	"github.com/tilegp/tilegp/covariance"
	"github.com/tilegp/tilegp/likelihood/internal/method"
	"github.com/tilegp/tilegp/likelihood/internal/problem"
)

// Entry is one evaluation in a checkpoint.
type Entry struct {
	// Source is a [MethodSource] or a [SweepSource].
	Source string            `json:"source"`
	Params covariance.Params `json:"params"`
	// Terms is nil for rejected parameters.
	Terms *problem.Terms `json:"terms"`
	// Used says that this process's search has asked for it.
	Used bool `json:"-"`
}

func entryKey(source string, params covariance.Params) string { return fmt.Sprint(source, params) }

const looseSuffix = " loose"

// MethodSource names an evaluation of a method without derivatives, at its own accuracy or a loose one.
func MethodSource(name string, loose bool) string {
	if loose {
		return name + looseSuffix
	}
	return name
}

// Loose reports whether the evaluation was at a loose accuracy.
func (e *Entry) Loose() bool { return strings.HasSuffix(e.Source, looseSuffix) }

// SweepSource names a pass over Vecchia's blocks, with the neighbours of a metric.
func SweepSource(metric string, pass method.Pass) string {
	source := fmt.Sprintf("vecchia %s stride=%d plain=%t by", metric, max(1, pass.Stride), pass.Plain)
	if pass.Weighted { // which must not pass for the method's own terms
		source = "weighted " + source
	}
	for _, parameter := range pass.By {
		source += " " + parameter.Name
	}
	return source
}

// complete reports whether stored terms have the shapes that their source implies.
func (e *Entry) complete(coefficients int) bool {
	t := e.Terms
	if t == nil {
		return true
	}
	isSquare := func(m [][]float64, n int) bool {
		return len(m) == n && !slices.ContainsFunc(m, func(row []float64) bool { return len(row) != n })
	}
	_, names, _ := strings.Cut(e.Source, " by")
	n := len(strings.Fields(names))
	return t.Count > 0 && (len(t.Shift) == 0 || len(t.Shift) == coefficients) && isSquare(t.ShiftVariance, len(t.Shift)) &&
		len(t.LogDetSlopes) == n && len(t.QuadraticSlopes) == n && isSquare(t.Information, n)
}
