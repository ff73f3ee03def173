package catalog

import (
	"fmt"

	"github.com/tilegp/tilegp/likelihood/internal/method"
	"github.com/tilegp/tilegp/likelihood/internal/method/tiles"
	"github.com/tilegp/tilegp/likelihood/internal/method/vecchia"
	"github.com/tilegp/tilegp/likelihood/internal/problem"
)

// The sizes up to which auto prefers the more exact method. An exact evaluation of
// the first, and a TLR or multilevel one of the second or third, take a core a few
// seconds. The last is for a draw, which takes one factorisation where a fit takes many.
const (
	ExactLimit      = 5000
	tlrLimit        = 25_000
	multilevelLimit = 50_000
	tlrDrawLimit    = 100_000
)

// multilevelWins reports whether that method is quicker than TLR, and no size is given
// for TLR's tiles. Smaller draws stay with TLR, so that a seed keeps its field.
func multilevelWins(p *problem.Problem, task method.Task) bool {
	fewest := tlrLimit
	if task == method.Simulating {
		fewest = tlrDrawLimit
	}
	return p.Sites.Len() > fewest && p.Space.Coordinates <= 2 && p.Model.Analytic() && !p.Given("tile")
}

type candidate struct {
	method   method.Method
	reason   string
	maySpill bool
}

// auto lists the methods to try, in turn, until one fits in memory.
func auto(p *problem.Problem, task method.Task) []candidate {
	n := p.Sites.Len()
	try := func(m method.Method, format string, args ...any) candidate {
		return candidate{method: m, reason: fmt.Sprintf(format, args...)}
	}
	lastResort := try(vecchia.Method{}, "the tile methods would not fit in memory")
	switch {
	case n <= ExactLimit:
		return []candidate{
			try(tiles.Exact, "%d points are few enough (up to %d)", n, ExactLimit), try(tiles.TLR, "the exact method would not fit in memory"), lastResort,
		}
	case multilevelWins(p, task) && (p.HasWorkers() || n <= multilevelLimit):
		return []candidate{
			try(tiles.Multilevel, "%d points are too many for exact, and for this covariance multilevel is quicker than TLR", n),
			try(tiles.TLR, "the multilevel method would not fit in memory"), lastResort,
		}
	case p.HasWorkers():
		return []candidate{try(tiles.TLR, "%d points are too many for exact, and there are workers to share the tiles", n), lastResort}
	case n <= tlrLimit || p.Tiles.Size != 0:
		return []candidate{try(tiles.TLR, "%d points are too many for exact, and TLR is as accurate and still quick", n), lastResort}
	case n <= tlrDrawLimit && task == method.Simulating:
		return []candidate{{tiles.TLR, "there are too many points for exact", true}, lastResort}
	}
	limit, better := tlrLimit, tiles.TLR
	if multilevelWins(p, task) {
		limit, better = multilevelLimit, tiles.Multilevel
	}
	return []candidate{try(vecchia.Method{}, "%d points are over %d and there are no workers; --method %s is more exact and slower", n, limit, better.Declaration().Name)}
}

// Quick names the method for incidental work on n points, on this machine: an
// estimator's log-likelihood, or its bootstrap's draws.
func Quick(n int) string {
	if n > ExactLimit {
		return vecchia.Name
	}
	return tiles.Exact.Declaration().Name
}
