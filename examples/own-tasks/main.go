// Own-tasks registers four task kinds, and with them computes a tiled LU
// factorisation on two workers. It exits with status 1 if L·U is not the matrix.
package main

import (
	"context"
	"fmt"
	"log"
	"math/rand/v2"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/mat"

	"github.com/tilegp/tilegp/cluster"
	"github.com/tilegp/tilegp/tasks"
)

const n, side = 500, 96 // the last tiles are smaller
const tiles = (n + side - 1) / side

// The kinds. A program that starts a worker registers them in the same way.
var (
	// load cuts a tile out of the job's input. Its arguments are the bounds.
	load = tasks.MustRegister("lu-load", func(c *tasks.Context) error {
		a := mat.NewDense(n, n, c.Input("matrix"))
		c.Write(a.Slice(int(c.Args[0]), int(c.Args[1]), int(c.Args[2]), int(c.Args[3])))
		return nil
	})
	// factor overwrites a diagonal tile with its L and U, by elimination without pivoting.
	factor = tasks.MustRegister("lu-factor", func(c *tasks.Context) error {
		a := c.Tile()
		for k := range a.Rows {
			if a.At(k, k) == 0 {
				return fmt.Errorf("pivot %d is zero", k)
			}
			for i := k + 1; i < a.Rows; i++ {
				a.Set(i, k, a.At(i, k)/a.At(k, k))
				for j := k + 1; j < a.Cols; j++ {
					a.Set(i, j, a.At(i, j)-a.At(i, k)*a.At(k, j))
				}
			}
		}
		return nil
	})
	// solve turns a tile A below the diagonal into A·U⁻¹, and one beside it into L⁻¹·A.
	solve = tasks.MustRegister("lu-solve", func(c *tasks.Context) error {
		a, lu := mat.DenseCopyOf(c.Tile().View()), mat.DenseCopyOf(c.Reads[0].View()).RawMatrix()
		from, triangle := blas.Right, blas64.Triangular{Uplo: blas.Upper, Diag: blas.NonUnit, N: lu.Rows, Stride: lu.Stride, Data: lu.Data}
		if c.Op.Tile.Row < c.Op.Tile.Col {
			from, triangle.Uplo, triangle.Diag = blas.Left, blas.Lower, blas.Unit
		}
		blas64.Trsm(from, blas.NoTrans, 1, triangle, a.RawMatrix())
		c.Write(a)
		return nil
	})
	// subtract takes the product of the two tiles that it reads from its own.
	subtract = tasks.MustRegister("lu-subtract", func(c *tasks.Context) error {
		var result mat.Dense
		result.Mul(c.Reads[0].View(), c.Reads[1].View())
		result.Sub(c.Tile().View(), &result)
		c.Write(&result)
		return nil
	})
)

// graph lists the tasks as a sequential program would do them.
func graph() tasks.Graph {
	var b tasks.Builder
	bound := func(tile int) float64 { return float64(min(tile*side, n)) }
	for i := range tiles {
		for j := range tiles {
			b.Create(load, tasks.At(i, j)).Args(bound(i), bound(i+1), bound(j), bound(j+1))
		}
	}
	for k := range tiles {
		b.Update(factor, tasks.At(k, k))
		b.Read(tasks.Collect, tasks.At(k, k))
		for i := k + 1; i < tiles; i++ {
			for _, tile := range []tasks.Handle{tasks.At(i, k), tasks.At(k, i)} {
				b.Update(solve, tile, tasks.At(k, k))
				b.Read(tasks.Collect, tile)
			}
		}
		for i := k + 1; i < tiles; i++ {
			for j := k + 1; j < tiles; j++ {
				b.Update(subtract, tasks.At(i, j), tasks.At(i, k), tasks.At(k, j))
			}
		}
	}
	return b.Graph()
}

func main() {
	// A dominant diagonal makes pivoting unnecessary.
	a, random := mat.NewDense(n, n, nil), rand.New(rand.NewPCG(1, 2))
	a.Apply(func(_, _ int, _ float64) float64 { return random.Float64() }, a)
	for i := range n {
		a.Set(i, i, n)
	}
	problem := &tasks.Problem{Inputs: map[string][]float64{"matrix": a.RawMatrix().Data}}
	outcome, err := cluster.Run(context.Background(), cluster.Config{Workers: 2}, problem, graph())
	if err != nil {
		log.Fatal(err)
	}

	lu := mat.NewDense(n, n, nil)
	for i := range tiles {
		for j := range tiles {
			tile, err := outcome.Matrix(tasks.At(i, j))
			if err != nil {
				log.Fatal(err)
			}
			lu.Slice(i*side, n, j*side, n).(*mat.Dense).Copy(tile)
		}
	}
	l, u := mat.NewTriDense(n, mat.Lower, nil), mat.NewTriDense(n, mat.Upper, nil)
	l.Copy(lu)
	u.Copy(lu)
	for i := range n {
		l.SetTri(i, i, 1)
	}
	var residual mat.Dense
	residual.Mul(l, u)
	residual.Sub(&residual, a)
	relative := mat.Norm(&residual, 2) / mat.Norm(a, 2)
	fmt.Printf("%d tasks on %d workers: ‖L·U − A‖ / ‖A‖ = %.1e\n", outcome.Tasks, len(outcome.Held), relative)
	if !(relative < 1e-13) {
		log.Fatal("the factorisation is wrong")
	}
}
