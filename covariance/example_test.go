package covariance_test

import (
	"fmt"
	"log"

	"github.com/tilegp/tilegp/covariance"
)

func ExampleNew() {
	coordinates := [][]float64{{0, 3}, {0, 4}}
	space, err := covariance.NewSpace(covariance.Euclidean, coordinates)
	if err != nil {
		log.Fatal(err)
	}
	function, err := covariance.New(covariance.Model{Kernel: "exponential"}, space, covariance.Params{"variance": 2, "range": 5})
	if err != nil {
		log.Fatal(err)
	}
	sites := space.Sites(coordinates, nil)
	fmt.Printf("%.4f\n", function.Matrix(sites, sites).At(0, 1)) // 2/e
	// Output: 0.7358
}

// brownian is the covariance of Brownian motion along the first coordinate.
type brownian struct{ variance float64 }

func (b brownian) Fill(dst covariance.Block, rows, cols covariance.Sites) {
	for j, t := range cols.Axes[0] {
		for i, s := range rows.Axes[0] {
			dst.Set(i, j, b.variance*min(s, t))
		}
	}
}

// A program registers its kernels once, as it starts.
var registered = covariance.Register("brownian", covariance.Family{
	Parameters: func(covariance.Form) ([]covariance.Parameter, error) {
		return []covariance.Parameter{{Name: "variance", Role: covariance.Variance}}, nil
	},
	New: func(term covariance.Term) (covariance.Kernel, error) { return brownian{term.Params["variance"]}, nil },
})

func ExampleRegister() {
	if registered != nil {
		log.Fatal(registered)
	}
	times := [][]float64{{1, 4}}
	space, err := covariance.NewSpace(covariance.Euclidean, times)
	if err != nil {
		log.Fatal(err)
	}
	function, err := covariance.New(covariance.Model{Kernel: "brownian"}, space, covariance.Params{"variance": 3})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(function.Variances(space.Sites(times, nil)))
	// Output: [3 12]
}
